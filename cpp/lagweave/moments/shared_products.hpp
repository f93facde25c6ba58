// The products at two or three consecutive lags for about the price of one and a half.
//
// Over a block of r rows, m lags are a correlation of r rows with m + r - 1 earlier ones. Toom and
// Cook's evaluation at six points does that with six outer products instead of m r = 10 or 12. It
// is linear in each factor, so the six are summed over all blocks, as matrix products, before they
// are combined. The points are small, and the rounding error is a few times the plain sum's.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// products[k] (+)= sum_t z_t z_{t - first_lag - k}', from t = overlap, taking the rows before the
// first as zero. z: (rows, d); products: (2 d or 3 d, d).
void sum_shared_products(MatrixView z, Index overlap, Index first_lag, bool add, MatrixRef products,
                         Workers& workers);

}  // namespace lagweave
