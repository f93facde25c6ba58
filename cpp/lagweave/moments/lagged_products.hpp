// products[lag] = sum_t z_t z_{t-lag}', over the pairs of rows that lie in the same run. A run is
// an unbroken sequence of complete rows.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// z:        (rows, d), with incomplete rows set to zero
// ages:     (rows), the number of rows before each row in its run; -1 outside the runs
// overlap:  this many leading rows enter only as lagged values z_{t-lag}
// products: ((max_lag + 1) * d, d), added to if `add`, and otherwise overwritten
//
// Lags and tiles are shared among the workers, so BLAS itself should be on one thread.
void sum_lagged_products(MatrixView z, const Indices& ages, Index overlap, bool add,
                         MatrixRef products, Workers& workers);

}  // namespace lagweave
