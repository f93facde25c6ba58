// The BLAS and LAPACK that the host program lends us, tuned for the CPU and with threads of their
// own. Nothing is linked: Eigen is built with EIGEN_USE_BLAS, and blas.cpp forwards its calls.
#pragma once

#include <functional>

namespace lagweave {

// find("dgemm") gives that Fortran routine, with 32-bit integers. Call this before any kernel.
void borrow_blas(const std::function<void*(const char*)>& find);

// Column-major: c <- alpha a b + beta c, where a or b may be stored transposed.
void blas_gemm(bool transpose_a, bool transpose_b, int m, int n, int k, double alpha,
               const double* a, int stride_a, const double* b, int stride_b, double beta, double* c,
               int stride_c);

// Column-major, in place. All return LAPACK's info.
int lapack_potrf(char triangle, int n, double* a, int stride);
int lapack_potri(char triangle, int n, double* a, int stride);
int lapack_syevd(char triangle, int n, double* a, int stride, double* eigenvalues);

}  // namespace lagweave
