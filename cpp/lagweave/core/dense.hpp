// Dense factorisations. Small ones are done here; large ones go to LAPACK.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

// Overwrites the lower triangle of a (n, n) with L, where a = L L'. Returns false if `a` is not
// positive definite.
bool cholesky(MatrixRef a);

// Cholesky factorisation for a preconditioner: the diagonal is inflated until the factorisation
// succeeds. With `workers`, a large matrix is factored in parallel and can be interrupted.
void cholesky_with_ridge(Matrix& a, Workers* workers = nullptr);

// With L in the lower triangle of factor (n, n), and b (n): b <- inv(L) b; b <- inv(L') b; and log
// det(L L').
void solve_lower(MatrixView factor, VectorRef b);
void solve_upper(MatrixView factor, VectorRef b);
double log_determinant(MatrixView factor);

// Triangular solves for a matrix b (n, m): b <- inv(L) b, and b <- inv(L') b.
void solve_lower_columns(MatrixView factor, MatrixRef b);
void solve_upper_columns(MatrixView factor, MatrixRef b);

// Division from the right, of b (m, n): b <- b inv(L), and b <- b inv(L').
void divide_by_lower(MatrixRef b, MatrixView factor);
void divide_by_upper(MatrixRef b, MatrixView factor);

// The lower triangle of out (n, n) += scale a a', for a matrix or a transposed matrix a (n, k).
void add_symmetric_product(MatrixRef out, double scale, const Operand& a);

// Overwrites L with both triangles of inv(L L').
void invert_from_cholesky(MatrixRef factor);

// b (m, n) <- b inv(a), for a symmetric (n, n) matrix. False if `a` is not positive definite.
bool divide_by_positive(MatrixRef b, Matrix a);

// Returns the eigenvalues of a symmetric (n, n) matrix, ascending, and overwrites the matrix with
// its eigenvectors, one in each row.
Vector symmetric_eigen(MatrixRef a);

// to (n, m) <- from (m, n) transposed.
void copy_transposed(MatrixView from, MatrixRef to);

// Copies the lower triangle onto the upper.
void mirror_lower(MatrixRef a);

}  // namespace lagweave
