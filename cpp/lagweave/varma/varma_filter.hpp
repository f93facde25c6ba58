// The exact Gaussian likelihood of a VARMA by the Kalman filter, and its gradient by a reverse
// pass.
//
// The state is the part of the next max(p, q) rows that the past determines:
//
//   y_t = x_t[first block] + e_t,    x_{t+1} = T x_t + (ar + ma) e_t
//
// where T has `ar` as its first block column and shifts the other blocks up. For an invertible
// model the state's covariance P dies away. Once it is rounding, the filter is the plain recursion
// for e, until a missing cell brings P back.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

struct Varma {
  Matrix ar, ma;  // (max(p, q, 1) * d, d): the matrices stacked, padded with zeros
  Matrix sigma;
};

class VarmaFilter {
 public:
  // rows: (T, d) with mean zero, NaN where missing. Recording k is rows bounds[k] to bounds[k + 1].
  VarmaFilter(Varma model, Matrix rows, const Indices& bounds, Workers& workers);

  // For each row, -2 log density given the earlier ones, less log(2 pi) for each cell.
  const Vector& deviances() const { return deviances_; }
  const Matrix& errors() const { return errors_; }  // of the one-step predictions; 0 where missing
  // Of the state after the last row.
  const Vector& state() const { return state_; }
  const Matrix& state_covariance() const { return covariance_; }

  // The gradient of the summed deviances, with respect to the model and to the rows.
  void reverse(Varma& gradient, Matrix& rows_gradient) const;

 private:
  // What the reverse pass needs of a step with P not zero, packed as rows of `steps_`.
  struct Step {
    Eigen::Map<Matrix> own, ahead, gain, weight;  // P_11, T P[:, first block], K and inv(S)
  };

  Step step(Index k) const;
  void general_step(Index t);
  void steady_step(Index t);
  void advance(MatrixView in, MatrixRef out) const;  // T in
  void retreat(MatrixView in, MatrixRef out) const;  // T' in

  Varma model_;
  Index d_, n_;
  Matrix rows_;
  Indices bounds_, step_of_;                                // -1 for a steady row
  Matrix impact_, mixed_, shock_, precision_, stationary_;  // B = ar + ma, B sigma, B sigma B', ...
  double log_det_ = 0;
  mutable std::vector<double> steps_;
  Index n_steps_ = 0;

  Vector deviances_, state_, next_;
  Matrix predictions_, errors_, covariance_, half_, cross_;
  Workers& workers_;
};

}  // namespace lagweave
