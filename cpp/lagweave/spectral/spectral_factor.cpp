#include "lagweave/spectral/spectral_factor.hpp"

#include "lagweave/core/dense.hpp"
#include "lagweave/spectral/toeplitz_slots.hpp"

namespace lagweave {

Matrix spectral_factor(MatrixView coefficients, Workers& workers) {
  constexpr int kMostDoublings = 40;
  constexpr const char* kMessage =
      "The inverse spectrum is not positive definite at every frequency.";
  const Index d = coefficients.cols(), m = std::max(coefficients.rows() - d, d);
  require(d > 0 && coefficients.rows() >= d && m % d == 0, "expected a stack of square blocks");

  // In blocks of m rows the Toeplitz matrix is tridiagonal.
  Matrix padded = Matrix::Zero(2 * m, d);
  padded.topRows(coefficients.rows()) = coefficients;
  const Matrix two_blocks = block_toeplitz(padded);
  Matrix middle = two_blocks.topLeftCorner(m, m), coupling = two_blocks.topRightCorner(m, m);
  Matrix limit = middle;  // the Schur complement that eliminating all earlier blocks leaves

  for (int count = 0;; ++count) {
    Matrix root = middle, forward = coupling, backward = coupling.transpose();
    require(count < kMostDoublings && cholesky(root), kMessage);
    divide_by_upper(forward, root);
    divide_by_upper(backward, root);
    const Matrix from_before = backward * backward.transpose();
    if ((from_before.diagonal().array() <= 1e-18 * middle.diagonal().array()).all()) break;
    limit -= from_before;
    middle -= from_before + forward * forward.transpose();
    coupling.noalias() = -forward * backward.transpose();
    workers.checkpoint();
  }
  Matrix first_row(d, 2 * m), precision = limit.topLeftCorner(d, d);
  require(cholesky(precision), kMessage);
  first_row << limit.topRows(d), two_blocks.topRightCorner(d, m);
  return first_row.leftCols(coefficients.rows());
}

}  // namespace lagweave
