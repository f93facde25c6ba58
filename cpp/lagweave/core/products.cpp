#include "lagweave/core/products.hpp"

#include "lagweave/core/blas.hpp"
#include "lagweave/core/types.hpp"

namespace lagweave {
namespace {

constexpr Index kBlasFromTerms = 100;  // below this, a call costs more than the arithmetic

void multiply_by_loops(double scale, const Operand& a, const Operand& b, bool add, double* out,
                       Index stride) {
  const Index a_down = a.is_row_major ? a.stride : 1, a_across = a.is_row_major ? 1 : a.stride;
  const Index b_down = b.is_row_major ? b.stride : 1, b_across = b.is_row_major ? 1 : b.stride;
  for (Index j = 0; j < b.cols; ++j) {
    for (Index i = 0; i < a.rows; ++i) {
      double sum = 0;
      for (Index k = 0; k < a.cols; ++k) {
        sum += a.data[i * a_down + k * a_across] * b.data[k * b_down + j * b_across];
      }
      out[i + j * stride] = scale * sum + (add ? out[i + j * stride] : 0);
    }
  }
}

Operand transposed(Operand matrix) {
  std::swap(matrix.rows, matrix.cols);
  matrix.is_row_major = !matrix.is_row_major;
  return matrix;
}

}  // namespace

void multiply_matrices(double scale, const Operand& a, const Operand& b, bool add,
                       const Operand& out) {
  require(a.rows == out.rows && a.cols == b.rows && b.cols == out.cols,
          "a product's shapes do not match");
  if (out.is_row_major)
    return multiply_matrices(scale, transposed(b), transposed(a), add, transposed(out));
  double* result = const_cast<double*>(out.data);
  if (a.rows * a.cols * b.cols < kBlasFromTerms)
    return multiply_by_loops(scale, a, b, add, result, out.stride);
  blas_gemm(a.is_row_major, b.is_row_major, int(a.rows), int(b.cols), int(a.cols), scale, a.data,
            int(a.stride), b.data, int(b.stride), add ? 1 : 0, result, int(out.stride));
}

}  // namespace lagweave
