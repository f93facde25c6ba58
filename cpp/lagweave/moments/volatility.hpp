// A forecast of each row's variance from the rows before it.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// `squares` holds one squared error for each row. The result has the same length, and is relative
// to their mean:
//
//   variance_t = (1 - reach) + reach * recent_t
//   recent_{t+1} = memory * recent_t + (1 - memory) * s_t
//
// with s = squares / mean and recent_0 = 1, which is a GARCH(1, 1). The pair (reach, memory) is the
// one on a grid with the highest Gaussian quasi-likelihood. Reach 0 is a constant variance.
Vector predicted_variances(VectorView squares, Workers& workers);

}  // namespace lagweave
