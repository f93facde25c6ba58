// Hamiltonian Monte Carlo for the VARMA posterior, in the parameters of VarmaObjective.
//
// The prior density is zero on singular free matrices, so its log has an unbounded gradient near
// them. The leapfrog steps cap that gradient, which lets a chain cross the singular matrices. The
// acceptance step uses the true density, so the chain still has the exact posterior as its target.
#pragma once

#include <cstdint>

#include "lagweave/varma/varma_objective.hpp"

namespace lagweave {

// mode: (size), near which the chain starts. spread: (size, size), where spread spread' is the
// inverse mass matrix, ideally the posterior covariance. Returns (draws, size).
Matrix sample_varma(const VarmaObjective& objective, const Vector& mode, MatrixView spread,
                    Index warmup, Index draws, std::uint64_t seed, Workers& workers);

}  // namespace lagweave
