// The diagonal of the inverse of a sparse positive definite matrix, at about the cost of its
// Cholesky factor (Takahashi's recurrence).
#pragma once

#include "lagweave/core/pattern.hpp"
#include "lagweave/core/workers.hpp"

namespace lagweave {

// matrix: (n, n), with both triangles stored. Returns (n).
Vector inverse_diagonal(const SparseMatrix& matrix, Workers& workers);

}  // namespace lagweave
