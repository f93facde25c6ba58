#include "lagweave/whittle.hpp"

#include "lagweave/dense.hpp"

namespace lagweave {

Predictors::Predictors(MatrixView variance)
    : forward(variance.rows(), 0),
      backward(variance.rows(), 0),
      forward_variance(variance),
      backward_variance(variance) {}

bool Predictors::extend(MatrixView partial) {
  Matrix forward_gain = partial, backward_gain = partial.transpose();
  if (!divide_by_positive(forward_gain, backward_variance)) return false;
  if (!divide_by_positive(backward_gain, forward_variance)) return false;

  const Index d = partial.rows(), width = forward.cols();
  Matrix longer_forward(d, width + d), longer_backward(d, width + d);
  longer_forward << forward - forward_gain * backward, forward_gain;
  longer_backward << backward_gain, backward - backward_gain * forward;
  forward = std::move(longer_forward);
  backward = std::move(longer_backward);
  forward_variance.noalias() -= forward_gain * partial.transpose();
  backward_variance.noalias() -= backward_gain * partial;
  mirror_lower(forward_variance);
  mirror_lower(backward_variance);
  return true;
}

YuleWalker solve_yule_walker(MatrixView autocovariances, Workers& workers) {
  const Index d = autocovariances.cols();
  require(d > 0 && autocovariances.rows() >= d && autocovariances.rows() % d == 0,
          "the autocovariances must be a stack of square blocks");
  const auto at_lag = [&](Index lag) { return autocovariances.middleRows(lag * d, d); };
  Predictors predictors(at_lag(0));
  Matrix variances(autocovariances.rows(), d);
  variances.topRows(d) = at_lag(0);
  for (Index order = 1; order * d < autocovariances.rows(); ++order) {
    Matrix partial = at_lag(order);
    for (Index lag = 1; lag < order; ++lag) {
      partial.noalias() -= predictors.forward.middleCols((lag - 1) * d, d) * at_lag(order - lag);
    }
    require(predictors.extend(partial), "the autocovariances are not positive definite");
    variances.middleRows(order * d, d) = predictors.forward_variance;
    workers.checkpoint();
  }
  return {std::move(predictors.forward), std::move(variances)};
}

}  // namespace lagweave
