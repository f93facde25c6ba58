// Dense factorisations. Small ones are done here; large ones go to LAPACK.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// Overwrites the lower triangle of `a` with L, where a = L L'. False if not positive definite.
bool cholesky(MatrixRef a);

// The same for a preconditioner: raises the diagonal as little as it takes to succeed. Given
// workers, a large matrix is factored on them, in steps that can be interrupted.
void cholesky_with_ridge(Matrix& a, Workers* workers = nullptr);

// Given that factor in the lower triangle: b <- inv(L) b, b <- inv(L') b, and log det(L L').
void solve_lower(MatrixView factor, VectorRef b);
void solve_upper(MatrixView factor, VectorRef b);
double log_determinant(MatrixView factor);

// Overwrites that factor with the whole of inv(L L').
void invert_from_cholesky(MatrixRef factor);

// b <- b inv(a), for a symmetric. False if `a` is not positive definite.
bool divide_by_positive(MatrixRef b, Matrix a);

// Returns the eigenvalues, ascending, and leaves the eigenvectors in the rows of `a`.
Vector symmetric_eigen(MatrixRef a);

void copy_transposed(MatrixView from, MatrixRef to);

// Copies the lower triangle onto the upper.
void mirror_lower(MatrixRef a);

}  // namespace lagweave
