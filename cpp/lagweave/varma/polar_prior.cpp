#include "lagweave/varma/polar_prior.hpp"

#include <cmath>
#include <limits>

#include "lagweave/core/dense.hpp"

namespace lagweave {
namespace {

// The log density of a rotation R = ((I - S) inv(I + S))^2 with respect to Haar measure, and its
// gradient. If R turns its invariant planes by the angles 2 phi_i, then S has the eigenvalues +-i
// tan(phi_i / 2). With s_i = 1 + tan(phi_i / 2)^2, the log density is, up to a constant,
//
//   sum_i (power log s_i - s_i / (2 variance)) - sum_{i != j} log(cos phi_i + cos phi_j)
//
// The terms in 1 / variance are the normal prior on S. The others are the Jacobians of the Cayley
// transform, det(I + S)^(d - 1), and of squaring the rotation.
double rotation_log_density(const Matrix& rotation, double variance, Matrix& gradient) {
  const Index d = rotation.rows(), planes = d / 2;
  Matrix axes = (rotation + rotation.transpose()) / 2;
  // The eigenvalues are cos(2 phi) in equal pairs, then a 1 if d is odd.
  const Vector doubled = symmetric_eigen(axes)(Eigen::seqN(0, planes, 2));
  const Vector cosines = ((1 + doubled.array()) / 2).max(1e-20).sqrt();
  const double power = d - 1 + d % 2;
  double total = 0;
  Vector slopes = Vector::Zero(d);
  for (Index i = 0; i < planes; ++i) {
    const double secant = 2 / (1 + cosines[i]);  // 1 + tan(phi / 2)^2
    double slope = (secant / (2 * variance) - power) / (1 + cosines[i]);
    total += power * std::log(secant) - secant / (2 * variance);
    for (Index j = 0; j < planes; ++j) {
      if (j == i) continue;
      total -= std::log(cosines[i] + cosines[j]);
      slope -= 2 / (cosines[i] + cosines[j]);
    }
    slopes.segment(2 * i, 2).setConstant(slope / (8 * cosines[i]));
  }
  gradient = axes.transpose() * (slopes.asDiagonal() * axes).eval();
  return total;
}

// The part of G's log density that depends on V = G G' = L D L', and its gradient with respect to
// G. It is the normal prior on L and log D, less the log Jacobians of
//
//   dG = det(V)^(-1/2) dV dQ   and   dV = prod_{i = 0}^{d - 1} D_i^(d - i) dL dlog(D)
double size_log_density(MatrixView free, double variance, Matrix& gradient) {
  const Index d = free.rows();
  Matrix root = free * free.transpose(), by_root = Matrix::Zero(d, d);
  gradient = by_root;
  if (!cholesky(root)) return -std::numeric_limits<double>::infinity();
  for (Index i = 0; i < d; ++i) root.row(i).tail(d - 1 - i).setZero();
  double total = 0;
  for (Index i = 0; i < d; ++i) {
    const double pivot = root(i, i), log_pivot = 2 * std::log(pivot), power = d - i - 0.5;
    const double below = root.col(i).tail(d - 1 - i).squaredNorm() / (pivot * pivot);
    total -= (log_pivot * log_pivot + below) / (2 * variance) + power * log_pivot;
    by_root.col(i) = -root.col(i) / (variance * pivot * pivot);
    by_root(i, i) = ((below - 2 * log_pivot) / variance - 2 * power) / pivot;
  }
  // The chain rule, from the gradient with respect to the Cholesky factor to that for G.
  Matrix middle = root.transpose() * by_root, whitened = free;
  mirror_lower(middle);
  solve_lower_columns(root, whitened);
  gradient = middle * whitened;
  solve_upper_columns(root, gradient);
  return total;
}

// By Gaussian elimination with partial pivoting.
bool has_negative_determinant(Matrix a) {
  bool negative = false;
  for (Index j = 0; j < a.rows(); ++j) {
    Index pivot;
    a.col(j).tail(a.rows() - j).cwiseAbs().maxCoeff(&pivot);
    if (pivot > 0) a.row(j).swap(a.row(j + pivot));
    negative ^= (pivot > 0) != (a(j, j) < 0);
    for (Index i = j + 1; i < a.rows(); ++i) a.row(i) -= a(i, j) / a(j, j) * a.row(j);
  }
  return negative;
}

}  // namespace

double polar_log_prior(MatrixView free, double variance, Matrix& gradient) {
  const double of_size = size_log_density(free, variance, gradient);
  if (!std::isfinite(of_size)) return of_size;
  Matrix axes = free * free.transpose();
  const Vector sizes = symmetric_eigen(axes).cwiseMax(1e-300).cwiseSqrt();
  const Matrix turned = sizes.cwiseInverse().asDiagonal() * (axes * free);
  Matrix rotation = axes.transpose() * turned, by_rotation;
  const double sign = has_negative_determinant(rotation) ? -1 : 1;
  rotation.row(0) *= sign;
  const double of_rotation = rotation_log_density(rotation, variance, by_rotation);
  by_rotation.row(0) *= sign;

  // The chain rule from Q to G. In the bases of G's singular vectors, with singular values `sizes`,
  // dQ[i, j] = (dG[i, j] - dG[j, i]) / (sizes[i] + sizes[j]).
  const Matrix between = axes * by_rotation * turned.transpose();
  Matrix skew = between - between.transpose();
  for (Index i = 0; i < skew.rows(); ++i)
    skew.row(i).array() /= sizes.transpose().array() + sizes[i];
  gradient += axes.transpose() * skew * turned;
  return of_size + of_rotation;
}

}  // namespace lagweave
