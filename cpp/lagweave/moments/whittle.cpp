#include "lagweave/moments/whittle.hpp"

#include "lagweave/core/dense.hpp"

namespace lagweave {

Predictors::Predictors(MatrixView variance)
    : forward(variance.rows(), 0),
      backward(variance.rows(), 0),
      forward_variance(variance),
      backward_variance(variance) {}

bool Predictors::extend_forward(MatrixView partial) {
  Matrix gain = partial, longer(forward.rows(), forward.cols() + forward.rows());
  if (!divide_by_positive(gain, backward_variance)) return false;
  longer << forward - gain * backward, gain;
  forward = std::move(longer);
  forward_variance.noalias() -= gain * partial.transpose();
  mirror_lower(forward_variance);
  return true;
}

bool Predictors::extend(MatrixView partial) {
  Matrix gain = partial.transpose(), longer(forward.rows(), forward.cols() + forward.rows());
  if (!divide_by_positive(gain, forward_variance)) return false;
  longer << gain, backward - gain * forward;
  if (!extend_forward(partial)) return false;
  backward = std::move(longer);
  backward_variance.noalias() -= gain * partial;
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
    const bool is_last = (order + 1) * d == autocovariances.rows();
    require(is_last ? predictors.extend_forward(partial) : predictors.extend(partial),
            "the autocovariances are not positive definite");
    variances.middleRows(order * d, d) = predictors.forward_variance;
    workers.checkpoint();
  }
  return {std::move(predictors.forward), std::move(variances)};
}

}  // namespace lagweave
