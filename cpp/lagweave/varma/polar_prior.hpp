// The prior of Roy, McElroy and Linton, as a density on a free matrix G = sqrt(V) Q.
//
// They write V = L D L' and Q = reflection * ((I - S) inv(I + S))^2 with S skew, and give L, log D
// and S independent normal priors and the reflection a fair coin. S is kept to the principal square
// root, which makes the coordinates one to one. Sampling G itself spares the chain from having to
// jump between reflections.
#pragma once

#include "lagweave/core/types.hpp"

namespace lagweave {

// Up to a constant. Also sets its gradient.
double polar_log_prior(MatrixView free, double variance, Matrix& gradient);

}  // namespace lagweave
