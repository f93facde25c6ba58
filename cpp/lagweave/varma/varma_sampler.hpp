// Hamiltonian Monte Carlo for the VARMA posterior, in the parameters of VarmaObjective.
//
// The prior vanishes on singular matrices. Its pull on a trajectory is capped, so that a chain can
// cross them; the accept step uses the true density, so the chain is still exact.
#pragma once

#include <cstdint>

#include "lagweave/varma/varma_objective.hpp"

namespace lagweave {

// The chain starts near `mode`, and moves along spread * (standard normal). Returns (draws, size).
Matrix sample_varma(const VarmaObjective& objective, const Vector& mode, MatrixView spread,
                    Index warmup, Index draws, std::uint64_t seed, Workers& workers);

}  // namespace lagweave
