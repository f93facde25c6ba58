// From an inverse spectrum Q(w) = Q_0 + sum_k (Q_k exp(-i k w) + Q_k' exp(i k w)) to the stable
// autoregression that has it.
//
// Far from its edge, the Cholesky factor of Q's infinite Toeplitz matrix repeats the whitening
// filter. Cyclic reduction doubles the distance from the edge at each step, so even a root at 1e-8
// from the unit circle takes about thirty.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// coefficients: ((order + 1) * d, d), stacked. Returns inv(sigma) [I, -A_1, ..., -A_order].
// Throws std::invalid_argument unless Q(w) is positive definite at every frequency.
Matrix spectral_factor(MatrixView coefficients, Workers& workers);

}  // namespace lagweave
