// The lagged products of few series, for which BLAS would spend its time repacking thin matrices.
//
// In row-major data a whole lag window is one contiguous stretch. So all lags are a single product
// of the present rows with overlapping windows, taken in register-sized tiles.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// Adds to `products`. The arguments are those of sum_lagged_products.
void add_window_products(MatrixView z, const Indices& ages, Index overlap, MatrixRef products,
                         Workers& workers);

}  // namespace lagweave
