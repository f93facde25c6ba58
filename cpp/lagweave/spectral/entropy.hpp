// The entropy rate of the autoregression that has given autocovariances, with two derivatives.
//
// With M their block Toeplitz matrix, it is f = log det(sigma) / 2 for the Yule-Walker innovation
// covariance sigma. Let N be the inverse of M's past, padded with zeros, and X = inv(M) - N, of
// rank d. In the coordinates of ToeplitzSlots,
//
//   gradient = traces(X), the coefficients of the inverse spectrum
//   -Hessian v = traces(X E X + X E N + N E X), for E = sum_s v[s] T_s
#pragma once

#include "lagweave/core/workers.hpp"
#include "lagweave/spectral/toeplitz_slots.hpp"

namespace lagweave {

class Entropy {
 public:
  // False if the matrix is not positive definite.
  bool evaluate(const Matrix& toeplitz, Index n_series);
  double value() const { return value_; }

  // Needed, after evaluate, by everything below.
  void differentiate();
  const Matrix& whitener() const { return whitener_; }  // U, with X = U U'
  const Matrix& primal() const { return primal_; }      // X
  const Vector& variances() const { return variances_; }

  Vector curvature(const ToeplitzSlots& slots, const Vector& direction) const;
  Matrix curvature_matrix(const ToeplitzSlots& slots, Workers& workers) const;

 private:
  Index d_ = 0;
  double value_ = 0;
  Matrix root_;  // Cholesky factor of M with the present moved last
  Vector variances_;
  Matrix whitener_, primal_, mixed_;  // U, X and X / 2 + N
};

}  // namespace lagweave
