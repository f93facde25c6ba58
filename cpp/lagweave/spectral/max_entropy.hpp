// The family of maximum-entropy programs. With T the Toeplitz matrix of the autocovariances and Q
// the block traces of X + L, which are the coefficients of an inverse spectrum:
//
//   minimise  tr(T X) - log det X_00 + trace_penalty tr(L)
//             + sum_{a > b} penalties[a, b] max_k |Q_k[a, b]|      over X, L positive semidefinite
//
// An infinite penalty holds that pair of Q at `held`; an infinite trace_penalty means L = 0.
//
// It is solved through the dual, which adds unknowns to the autocovariances of the penalised pairs
// and maximises the entropy. Newton's method is used because first-order methods do not converge on
// real data. Every iterate is a stable autoregression, with no spectral factorisation.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

struct EntropyProgram {
  Matrix autocovariances;  // ((order + 1) * d, d), stacked E[y_t y_{t-lag}']
  Matrix penalties;        // (d, d); on the diagonal, 0 or infinite
  Matrix held;             // stacked like the autocovariances
  double trace_penalty;
};

// Both as a start and as a result. A start that is not feasible is pulled towards zero.
struct DualPoint {
  Matrix shift;     // stacked: what is added to the autocovariances
  Matrix sparse;    // stacked Q
  Matrix low_rank;  // L, as large as T
};

struct EntropySolution {
  DualPoint point;
  Matrix whitener;  // ((order + 1) * d, d): X = whitener whitener'
  double objective;
  Index steps;
  bool converged;
};

// Stops when the Newton decrement and the dual's infeasibility are below `tolerance`.
EntropySolution solve_entropy_program(const EntropyProgram& program, const DualPoint& start,
                                      double tolerance, Workers& workers);

}  // namespace lagweave
