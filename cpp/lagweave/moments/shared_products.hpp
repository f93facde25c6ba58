// The lagged products at m = 2 or 3 consecutive lags, by Toom-Cook convolution, at the cost of 1.2
// or 1.5 plain matrix products.
//
// Cut time into blocks of r = 7 - m rows. Within a block, the m lagged products are a correlation
// of r rows with m + r - 1 = 6 earlier rows, which takes m r = 10 or 12 outer products directly.
// Toom-Cook takes six, one for each evaluation point x_j:
//
//   products[m - 1 - k] = sum_j x_j^k sum_blocks u_j v_j'
//
// Here u_j is the polynomial with the block's rows as coefficients, evaluated at x_j, and v_j
// combines the six earlier rows by the coefficients of x_j's Lagrange polynomial. Each sum over
// blocks is one matrix product. The points are small, so the rounding error is only a few times
// that of the direct sum.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// products[k] = sum_{t >= overlap} z_t z_{t - first_lag - k}', or += if `add`. Rows before the
// first count as zero. z: (rows, d), a single run; products: (m * d, d).
void sum_shared_products(MatrixView z, Index overlap, Index first_lag, bool add, MatrixRef products,
                         Workers& workers);

}  // namespace lagweave
