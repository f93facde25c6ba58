// The lagged products of few series, for which BLAS would spend its time repacking thin matrices.
//
// In row-major data the lag window (z_{t-max_lag}, ..., z_t) is contiguous in memory. So the
// products at all lags are the one matrix product sum_t z_t window_t', which is accumulated in
// tiles that fit in the CPU's registers.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// Adds to `products`. The arguments are those of sum_lagged_products.
void add_window_products(MatrixView z, const Indices& ages, Index overlap, MatrixRef products,
                         Workers& workers);

}  // namespace lagweave
