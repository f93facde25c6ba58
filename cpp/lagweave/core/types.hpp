// The array types of all kernels. Matrices are row-major, as NumPy's are.
#pragma once

#include <Eigen/Core>
#include <stdexcept>
#include <vector>

#include "lagweave/core/assignments.hpp"
#include "lagweave/core/products.hpp"

namespace lagweave {

using Index = Eigen::Index;
using Indices = std::vector<Index>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using VectorView = Eigen::Ref<const Vector>;
using MatrixView = Eigen::Ref<const Matrix>;
using VectorRef = Eigen::Ref<Vector>;
using MatrixRef = Eigen::Ref<Matrix>;

// A variable whose residual variance is below this share of its variance is a linear function of
// the others, as far as cross-products in double precision can tell.
constexpr double kExplained = 1e-11;

// Transposes work on square tiles of this side, so that reads and writes both stay in cache.
constexpr Index kCacheTile = 32;

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

template <class Container>
Index length(const Container& items) {
  return static_cast<Index>(items.size());
}

}  // namespace lagweave
