// products[lag] = sum_t z_t z_{t-lag}', over the pairs of rows that lie in one run.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// z: (rows, d), with incomplete rows set to zero. The first `overlap` rows only serve as the past
// of the others. ages[t] is the number of rows before t in its run. products: ((max_lag + 1) * d,
// d), which is added to if `add` and otherwise need not be initialised.
//
// Lags and tiles are shared among the workers, so BLAS itself should be on one thread.
void sum_lagged_products(MatrixView z, const Indices& ages, Index overlap, bool add,
                         MatrixRef products, Workers& workers);

}  // namespace lagweave
