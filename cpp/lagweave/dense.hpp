// Dense factorisations. Small ones are done here; large ones go to the LAPACK that the host
// program supplies, which is tuned for the CPU and has its own threads.
#pragma once

#include "lagweave/types.hpp"

namespace lagweave {

// Fortran entry points with 32-bit integers. The host sets them before any kernel runs.
struct Lapack {
  void (*potrf)(const char*, const int*, double*, const int*, int*);
  void (*potri)(const char*, const int*, double*, const int*, int*);
};
Lapack& lapack();

// Overwrites the lower triangle of `a` with L, where a = L L'. False if not positive definite.
bool cholesky(MatrixRef a);

// Given that factor in the lower triangle: b <- inv(L) b, b <- inv(L') b, and log det(L L').
void solve_lower(MatrixView factor, VectorRef b);
void solve_upper(MatrixView factor, VectorRef b);
double log_determinant(MatrixView factor);

// Overwrites that factor with the whole of inv(L L').
void invert_from_cholesky(MatrixRef factor);

// Copies the lower triangle onto the upper.
void mirror_lower(MatrixRef a);

}  // namespace lagweave
