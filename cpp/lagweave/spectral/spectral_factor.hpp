// Spectral factorisation: finds the stable autoregression whose inverse spectrum is
//
//   Q(w) = Q_0 + sum_k (Q_k exp(-i k w) + Q_k' exp(i k w))
//
// The block rows of the Cholesky factor of Q's infinite Toeplitz matrix converge to the whitening
// filter (Bauer's method). Cyclic reduction doubles the number of eliminated rows at each step, so
// even a root at 1e-8 from the unit circle takes only about thirty steps.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// coefficients: ((order + 1) * d, d), stacked. Returns inv(sigma) [I, -A_1, ..., -A_order].
// Throws std::invalid_argument unless Q(w) is positive definite at every frequency.
Matrix spectral_factor(MatrixView coefficients, Workers& workers);

}  // namespace lagweave
