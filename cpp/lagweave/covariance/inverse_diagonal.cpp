#include "lagweave/covariance/inverse_diagonal.hpp"

#include <Eigen/SparseCholesky>

#include "lagweave/core/dense.hpp"

namespace lagweave {
namespace {

constexpr Index kDenseUpTo = 4000;
constexpr Index kFillsInFrom = 12;  // with this many entries a row, the factor is nearly dense

Vector dense_inverse_diagonal(const SparseMatrix& matrix) {
  const Pattern& pattern = matrix.pattern;
  Matrix dense = Matrix::Zero(pattern.rows(), pattern.rows());
  for (Index i = 0; i < pattern.rows(); ++i) {
    for (Index s = pattern.starts[i]; s < pattern.starts[i + 1]; ++s) {
      dense(i, pattern.columns[s]) = matrix.values[s];
    }
  }
  require(cholesky(dense), "the information matrix is not positive definite");
  invert_from_cholesky(dense);
  return dense.diagonal();
}

}  // namespace

// With A = L D L' and Z = inv(A), Z = inv(D) inv(L) + (I - L') Z. Taken from the last column to the
// first, that needs only the entries of Z on the pattern of L.
Vector inverse_diagonal(const SparseMatrix& matrix, Workers& workers) {
  using Sparse = Eigen::SparseMatrix<double, Eigen::ColMajor, Index>;
  const Pattern& pattern = matrix.pattern;
  const Index n = pattern.rows();
  matrix.check(n, 0, n);
  if (n <= kDenseUpTo && pattern.slots() >= kFillsInFrom * n) return dense_inverse_diagonal(matrix);

  const Eigen::SimplicialLDLT<Sparse> ldl(Sparse(Eigen::Map<const Sparse>(
      n, n, pattern.slots(), pattern.starts.data(), pattern.columns.data(), matrix.values.data())));
  require(ldl.info() == Eigen::Success && (ldl.vectorD().array() > 0).all(),
          "the information matrix is not positive definite");
  const Sparse& lower = ldl.matrixL().nestedExpression();  // strictly below the diagonal
  const Index *starts = lower.outerIndexPtr(), *rows = lower.innerIndexPtr();
  const double* factor = lower.valuePtr();

  Vector diagonal = ldl.vectorD().cwiseInverse(), below(lower.nonZeros());
  Vector column = Vector::Zero(n), product = Vector::Zero(n);  // L[:, j] and Z L[:, j], scattered
  for (Index j = n - 1; j >= 0; --j) {
    for (Index s = starts[j]; s < starts[j + 1]; ++s) {
      column[rows[s]] = factor[s];
      product[rows[s]] = diagonal[rows[s]] * factor[s];
    }
    for (Index s = starts[j]; s < starts[j + 1]; ++s) {
      const Index k = rows[s];
      double sum = 0;
      for (Index t = starts[k]; t < starts[k + 1]; ++t) {
        sum += below[t] * column[rows[t]];
        product[rows[t]] += below[t] * factor[s];
      }
      product[k] += sum;
    }
    for (Index s = starts[j]; s < starts[j + 1]; ++s) {
      below[s] = -product[rows[s]];
      diagonal[j] += factor[s] * product[rows[s]];
      column[rows[s]] = 0;
    }
    workers.checkpoint();
  }
  return diagonal(ldl.permutationP().indices());
}

}  // namespace lagweave
