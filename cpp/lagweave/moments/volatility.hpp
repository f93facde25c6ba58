// A forecast of each row's variance from the rows before it.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// With s_t a row's squared error over the mean of those squares, and recent_0 = 1,
//
//   variance_t = (1 - reach) + reach * recent_t
//   recent_{t+1} = memory * recent_t + (1 - memory) * s_t
//
// which is a GARCH(1, 1). Reach 0 is a constant variance.
struct Volatility {
  double memory = 0, reach = 0;
  Vector variances;  // (rows)
};

// The pair (memory, reach) on a grid that has the highest Gaussian quasi-likelihood.
Volatility fit_volatility(VectorView squares, Workers& workers);

}  // namespace lagweave
