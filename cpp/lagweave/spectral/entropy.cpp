#include "lagweave/spectral/entropy.hpp"

#include "lagweave/core/dense.hpp"

namespace lagweave {

bool Entropy::evaluate(const Matrix& toeplitz, Index n_series) {
  d_ = n_series;
  const Index past = toeplitz.rows() - d_;
  root_.resize(past + d_, past + d_);
  root_.topLeftCorner(past, past) = toeplitz.bottomRightCorner(past, past);
  root_.bottomLeftCorner(d_, past) = toeplitz.topRightCorner(d_, past);
  root_.bottomRightCorner(d_, d_) = toeplitz.topLeftCorner(d_, d_);
  variances_ = toeplitz.diagonal().head(d_);
  if (!cholesky(root_)) return false;
  value_ = log_determinant(root_.bottomRightCorner(d_, d_)) / 2;
  return true;
}

// The last d rows of inv(root_) are U', in root_'s ordering with y_t last.
void Entropy::differentiate() {
  const Index n = root_.rows(), past = n - d_;
  Matrix rows = Matrix::Zero(d_, n);
  rows.rightCols(d_).setIdentity();
  divide_by_lower(rows, root_);
  whitener_.resize(n, d_);
  whitener_ << rows.rightCols(d_).transpose(), rows.leftCols(past).transpose();
  primal_.noalias() = whitener_ * whitener_.transpose();

  Matrix past_inverse = root_.topLeftCorner(past, past);
  invert_from_cholesky(past_inverse);
  mixed_ = primal_ / 2;
  mixed_.bottomRightCorner(past, past) += past_inverse;
}

Vector Entropy::curvature(const ToeplitzSlots& slots, const Vector& direction) const {
  Matrix square = Matrix::Zero(root_.rows(), root_.rows());
  slots.add_to(direction, square);
  const Matrix half = mixed_ * (square * whitener_);
  square.noalias() = half * whitener_.transpose();
  return 2 * slots.traces(square);
}

// For one slot, X E (X / 2 + N) has rank at most 2 (order + 1), so a row is one thin product.
Matrix Entropy::curvature_matrix(const ToeplitzSlots& slots, Workers& workers) const {
  const Index n = root_.rows(), m = slots.size();
  Matrix hessian(m, m);
  std::vector<Matrix> scratch(workers.size());
  workers.for_each(m, 2.0 * m * n * n, [&](Index s, int worker) {
    Indices ends, other_ends;
    for (Index shift = 0; shift < slots[s].count * d_; shift += d_) {
      const Index row = slots[s].row + shift, column = slots[s].column + shift;
      ends.insert(ends.end(), {row, column});
      other_ends.insert(other_ends.end(), {column, row});
    }
    const Matrix left = primal_(ends, Eigen::all), right = mixed_(other_ends, Eigen::all);
    scratch[worker].noalias() = left.transpose() * right;
    hessian.row(s) = 2 * slots.traces(scratch[worker]);
  });
  return hessian;
}

}  // namespace lagweave
