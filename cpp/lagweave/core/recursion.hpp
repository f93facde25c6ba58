// Runs a vector autoregression forward.
#pragma once

#include "lagweave/core/pattern.hpp"
#include "lagweave/core/workers.hpp"

namespace lagweave {

// lags: (d, order * d), the lag matrices side by side. path: (order + steps, d); on entry the
// history and then the inputs, on exit path[t] = input[t] + sum_l lags_l path[t - l].
void run_recursion(const SparseMatrix& lags, Index order, MatrixRef path, Workers& workers);
void run_recursion(MatrixView lags, Index order, MatrixRef path, Workers& workers);

}  // namespace lagweave
