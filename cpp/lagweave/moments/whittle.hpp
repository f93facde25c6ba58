// Whittle's recursion: the Yule-Walker autoregressions of every order from the autocovariances, in
// O(order^2 d^3). All are stable if the autocovariances' block Toeplitz matrix is positive
// definite.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// The best linear predictors of y_t from the `order` rows before it, and from the rows after it.
struct Predictors {
  explicit Predictors(MatrixView variance);

  // Raises the order by one. partial (d, d) is the covariance between the forward error at t and
  // the backward error at t - order - 1. False if an error covariance is not positive definite.
  bool extend(MatrixView partial);
  // Raises the order of the forward predictor alone, which is enough for the final step.
  bool extend_forward(MatrixView partial);

  Matrix forward;   // (d, order * d): lags 1, 2, ... side by side
  Matrix backward;  // (d, order * d): leads order, order - 1, ..., so it lines up with `forward`
  Matrix forward_variance, backward_variance;  // (d, d): prediction error covariances
};

struct YuleWalker {
  Matrix lags;       // (d, order * d), at the highest order
  Matrix variances;  // ((order + 1) * d, d): the innovation covariance at each order, stacked
};

// autocovariances: ((order + 1) * d, d), stacked E[y_t y_{t-lag}'].
YuleWalker solve_yule_walker(MatrixView autocovariances, Workers& workers);

}  // namespace lagweave
