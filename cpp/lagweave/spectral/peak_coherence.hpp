// Each pair's largest partial coherence |Q_ab(w)| / sqrt(Q_aa(w) Q_bb(w)), for an inverse spectrum
// Q(w) = Q_0 + sum_k (Q_k exp(-i k w) + Q_k' exp(i k w)).
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

struct Peaks {
  Matrix coherence, frequency;  // (d, d); the frequency is in cycles a step
};

// coefficients: ((order + 1) * d, d), stacked. Looks at n_freqs frequencies from 0 to a half.
Peaks peak_coherence(MatrixView coefficients, Index n_freqs, Workers& workers);

}  // namespace lagweave
