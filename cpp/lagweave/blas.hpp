// The BLAS and LAPACK that the host program lends us, tuned for the CPU and with threads of their
// own. Nothing is linked: Eigen is built with EIGEN_USE_BLAS, and blas.cpp forwards its calls.
#pragma once

#include <functional>

namespace lagweave {

// find("dgemm") gives that Fortran routine, with 32-bit integers. Call this before any kernel.
void borrow_blas(const std::function<void*(const char*)>& find);

// Column-major, in place. All return LAPACK's info.
int lapack_potrf(char triangle, int n, double* a, int stride);
int lapack_potri(char triangle, int n, double* a, int stride);
int lapack_syevd(char triangle, int n, double* a, int stride, double* eigenvalues);

}  // namespace lagweave
