#include "lagweave/core/blas.hpp"

#include <Eigen/Core>
#include <vector>

namespace lagweave {
namespace {

struct Routines {
  void *axpy, *gemv, *trmv, *gemm, *trsm, *trmm, *syrk, *potrf, *potri, *syevd;
} borrowed;

template <class... Pointers>
int call_fortran(void* routine, Pointers... arguments) {
  reinterpret_cast<void (*)(Pointers...)>(routine)(arguments...);
  return 0;
}

}  // namespace

void borrow_blas(const std::function<void*(const char*)>& find) {
  borrowed = {find("daxpy"), find("dgemv"), find("dtrmv"),  find("dgemm"),  find("dtrsm"),
              find("dtrmm"), find("dsyrk"), find("dpotrf"), find("dpotri"), find("dsyevd")};
}

void blas_gemm(bool transpose_a, bool transpose_b, int m, int n, int k, double alpha,
               const double* a, int stride_a, const double* b, int stride_b, double beta, double* c,
               int stride_c) {
  call_fortran(borrowed.gemm, transpose_a ? "T" : "N", transpose_b ? "T" : "N", &m, &n, &k, &alpha,
               a, &stride_a, b, &stride_b, &beta, c, &stride_c);
}

void blas_trsm(char side, bool transpose_u, int m, int n, const double* u, int stride_u, double* b,
               int stride_b) {
  const double one = 1;
  call_fortran(borrowed.trsm, &side, "U", transpose_u ? "T" : "N", "N", &m, &n, &one, u, &stride_u,
               b, &stride_b);
}

void blas_syrk(bool transpose_a, int n, int k, double alpha, const double* a, int stride_a,
               double* c, int stride_c) {
  const double one = 1;
  call_fortran(borrowed.syrk, "U", transpose_a ? "T" : "N", &n, &k, &alpha, a, &stride_a, &one, c,
               &stride_c);
}

int lapack_potrf(char triangle, int n, double* a, int stride) {
  int info = 0;
  call_fortran(borrowed.potrf, &triangle, &n, a, &stride, &info);
  return info;
}

int lapack_potri(char triangle, int n, double* a, int stride) {
  int info = 0;
  call_fortran(borrowed.potri, &triangle, &n, a, &stride, &info);
  return info;
}

int lapack_syevd(char triangle, int n, double* a, int stride, double* eigenvalues) {
  int info = 0, n_reals = 1 + 6 * n + 2 * n * n, n_integers = 3 + 5 * n;
  std::vector<double> reals(n_reals);
  std::vector<int> integers(n_integers);
  call_fortran(borrowed.syevd, "V", &triangle, &n, a, &stride, eigenvalues, reals.data(), &n_reals,
               integers.data(), &n_integers, &info);
  return info;
}

// The symbols that Eigen calls. They are hidden, so they stay inside this module.
extern "C" {
using Flag = const char*;
using Size = const int*;
using In = const double*;

int daxpy_(Size n, In alpha, In x, Size incx, double* y, Size incy) {
  return call_fortran(borrowed.axpy, n, alpha, x, incx, y, incy);
}
int dgemv_(Flag t, Size m, Size n, In alpha, In a, Size lda, In x, Size incx, In beta, double* y,
           Size incy) {
  return call_fortran(borrowed.gemv, t, m, n, alpha, a, lda, x, incx, beta, y, incy);
}
int dtrmv_(Flag uplo, Flag t, Flag diag, Size n, In a, Size lda, double* x, Size incx) {
  return call_fortran(borrowed.trmv, uplo, t, diag, n, a, lda, x, incx);
}
int dgemm_(Flag ta, Flag tb, Size m, Size n, Size k, In alpha, In a, Size lda, In b, Size ldb,
           In beta, double* c, Size ldc) {
  return call_fortran(borrowed.gemm, ta, tb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
}
int dtrsm_(Flag side, Flag uplo, Flag t, Flag diag, Size m, Size n, In alpha, In a, Size lda,
           double* b, Size ldb) {
  return call_fortran(borrowed.trsm, side, uplo, t, diag, m, n, alpha, a, lda, b, ldb);
}
int dtrmm_(Flag side, Flag uplo, Flag t, Flag diag, Size m, Size n, In alpha, In a, Size lda,
           double* b, Size ldb) {
  return call_fortran(borrowed.trmm, side, uplo, t, diag, m, n, alpha, a, lda, b, ldb);
}
int dsyrk_(Flag uplo, Flag t, Size n, Size k, In alpha, In a, Size lda, In beta, double* c,
           Size ldc) {
  return call_fortran(borrowed.syrk, uplo, t, n, k, alpha, a, lda, beta, c, ldc);
}
}

}  // namespace lagweave
