// Access to the BLAS and LAPACK of the host program, which are tuned for the CPU and have threads
// of their own. Nothing is linked: Eigen is built with EIGEN_USE_BLAS, and blas.cpp forwards
// Eigen's calls through function pointers.
#pragma once

#include <functional>

namespace lagweave {

// find("dgemm") must return the address of that Fortran routine, built for 32-bit integers. Call
// this before any kernel.
void borrow_blas(const std::function<void*(const char*)>& find);

// c (m, n) <- alpha a (m, k) b (k, n) + beta c. Column-major; a or b may be stored transposed.
void blas_gemm(bool transpose_a, bool transpose_b, int m, int n, int k, double alpha,
               const double* a, int stride_a, const double* b, int stride_b, double beta, double* c,
               int stride_c);

// b (m, n) <- inv(u) b for side 'L', or b inv(u) for side 'R', where u is upper triangular and may
// be transposed first. Column-major.
void blas_trsm(char side, bool transpose_u, int m, int n, const double* u, int stride_u, double* b,
               int stride_b);

// The upper triangle of c (n, n) += alpha a a'. Column-major; a (n, k) may be stored transposed.
void blas_syrk(bool transpose_a, int n, int k, double alpha, const double* a, int stride_a,
               double* c, int stride_c);

// The Cholesky factor, the inverse from that factor, and the symmetric eigendecomposition, in place
// on a column-major (n, n) matrix. Each returns LAPACK's `info`, which is 0 on success.
int lapack_potrf(char triangle, int n, double* a, int stride);
int lapack_potri(char triangle, int n, double* a, int stride);
int lapack_syevd(char triangle, int n, double* a, int stride, double* eigenvalues);

}  // namespace lagweave
