// The prior of Roy, McElroy and Linton (2019), as a density on an unconstrained matrix G with the
// polar decomposition G = sqrt(V) Q, where V is positive definite and Q is orthogonal.
//
// The paper writes V = L D L' and Q = reflection * ((I - S) inv(I + S))^2, with S skew-symmetric.
// The entries of L, log D and S have independent normal priors, and the reflection is present with
// probability 1/2. Here S is restricted to give the principal square root of the rotation, which
// makes the coordinates one to one. A chain that samples G itself needs no discrete jump between
// the two reflections.
#pragma once

#include "lagweave/core/types.hpp"

namespace lagweave {

// The log density at free = G, (d, d), up to a constant. `variance` is that of the normal priors.
// Sets gradient (d, d).
double polar_log_prior(MatrixView free, double variance, Matrix& gradient);

}  // namespace lagweave
