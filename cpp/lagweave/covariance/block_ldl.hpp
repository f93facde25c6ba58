// a = L D L', with D block diagonal and L lower triangular with identity blocks on its diagonal.
//
// With C the Cholesky factor, D_k = C_kk C_kk' and L's block column k is C's times inv(C_kk). So
// the work is one blocked Cholesky factorisation, whatever the block sizes.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// a, lower, diagonal: (n, n), where n is the sum of the block `sizes`. `lower` and `diagonal` must
// be zero on entry, and receive L and D. Throws std::invalid_argument unless `a` is finite,
// symmetric and positive definite.
void block_ldl(MatrixView a, const Indices& sizes, MatrixRef lower, MatrixRef diagonal,
               Workers& workers);

}  // namespace lagweave
