#include "lagweave/core/dense.hpp"

#include <cmath>

#include "lagweave/core/blas.hpp"

namespace lagweave {
namespace {

constexpr Index kLapackFrom = 48;

// Matrices with fewer than kLapackFrom rows are processed in strips of fixed width, which compile
// to vector instructions with no loop and no remainder.
constexpr Index kStripWidth = 8;
using Strip = Eigen::Array<double, kStripWidth, 1>;
// Each kStripWidth consecutive entries of this array form a unit vector.
constexpr double kUnitStrips[2 * kStripWidth - 1] = {0, 0, 0, 0, 0, 0, 0, 1};

// A row-major lower triangle is Fortran's upper one.
bool call_on_triangle(decltype(lapack_potrf) routine, MatrixRef a) {
  return routine('U', static_cast<int>(a.rows()), a.data(), static_cast<int>(a.outerStride())) == 0;
}

// BLAS sees the row-major L and b as L' and b', so `side` is the opposite of the side in b's terms.
void solve_triangular(char side, bool transpose, const MatrixView& factor, MatrixRef& b) {
  require(factor.rows() == factor.cols() && factor.rows() == (side == 'L' ? b.cols() : b.rows()),
          "a triangular system's shapes do not match");
  if (b.size() == 0) return;
  blas_trsm(side, transpose, int(b.cols()), int(b.rows()), factor.data(), int(factor.outerStride()),
            b.data(), int(b.outerStride()));
}

bool tiled_cholesky(MatrixRef a, Workers& workers) {
  constexpr Index kPanel = 256;
  const Index n = a.rows();
  for (Index first = 0; first < n; first += kPanel) {
    const Index width = std::min(kPanel, n - first), next = first + width;
    const Index bands = (n - next + kPanel - 1) / kPanel;
    auto pivot = a.block(first, first, width, width);
    if (!cholesky(pivot)) return false;
    workers.for_each(bands, 1.0 * (n - next) * width * width, [&](Index band, int) {
      const Index top = next + band * kPanel;
      auto rows = a.block(top, first, std::min(kPanel, n - top), width);
      divide_by_upper(rows, pivot);
    });
    workers.for_each(bands, 1.0 * (n - next) * (n - next) * width, [&](Index band, int) {
      const Index top = next + (bands - 1 - band) * kPanel, height = std::min(kPanel, n - top);
      const auto rows = a.block(top, first, height, width);
      a.block(top, next, height, top - next).noalias() -=
          rows * a.block(next, first, top - next, width).transpose();
      add_symmetric_product(a.block(top, top, height, height), -1, rows);
    });
  }
  return true;
}

}  // namespace

bool cholesky(MatrixRef a) {
  if (a.rows() >= kLapackFrom) {
    return call_on_triangle(lapack_potrf, a) && a.diagonal().allFinite();
  }
  // L[i, j] = (a[i, j] - sum_{k < j} L[i, k] L[j, k]) / L[j, j], for a strip of rows i at a time.
  const Index n = a.rows();
  Strip columns[kLapackFrom][kLapackFrom / kStripWidth];
  for (Index j = 0; j < n; ++j) {
    double scale = 0;
    for (Index top = j - j % kStripWidth; top < n; top += kStripWidth) {
      const Index strip = top / kStripWidth, first = std::max(top, j),
                  end = std::min(n, top + kStripWidth);
      Strip& column = columns[j][strip];
      Strip sum = Strip::Zero();
      for (Index k = 0; k < j; ++k) sum += a(j, k) * columns[k][strip];
      if (top <= j) {
        const double pivot = a(j, j) - sum[j - top];
        if (!(pivot > 0)) return false;
        scale = 1 / std::sqrt(pivot);
      }
      column.setZero();
      for (Index i = first; i < end; ++i)
        column[i - top] = a(i, j) = (a(i, j) - sum[i - top]) * scale;
    }
  }
  return true;
}

void cholesky_with_ridge(Matrix& a, Workers* workers) {
  mirror_lower(a);  // the upper triangle keeps a copy to start again from
  const Vector diagonal = a.diagonal();
  for (double ridge = 1e-14; !(workers ? tiled_cholesky(a, *workers) : cholesky(a)); ridge *= 30) {
    require(ridge < 1, "a matrix that must be positive definite is far from it");
    for (Index i = 0; i < a.rows(); ++i) a.row(i).head(i) = a.col(i).head(i);
    a.diagonal() = (1 + ridge) * diagonal;
  }
}

Vector symmetric_eigen(MatrixRef a) {
  Vector eigenvalues(a.rows());
  const int n = static_cast<int>(a.rows()), stride = static_cast<int>(a.outerStride());
  require(lapack_syevd('U', n, a.data(), stride, eigenvalues.data()) == 0,
          "the eigenvalues did not converge");
  return eigenvalues;
}

void solve_lower(MatrixView factor, VectorRef b) {
  for (Index i = 0; i < b.size(); ++i) {
    b[i] = (b[i] - factor.row(i).head(i).dot(b.head(i))) / factor(i, i);
  }
}

void solve_upper(MatrixView factor, VectorRef b) {
  for (Index i = b.size() - 1; i >= 0; --i) {
    b[i] /= factor(i, i);
    b.head(i) -= b[i] * factor.row(i).head(i).transpose();
  }
}

void solve_lower_columns(MatrixView factor, MatrixRef b) {
  solve_triangular('R', false, factor, b);
}
void solve_upper_columns(MatrixView factor, MatrixRef b) { solve_triangular('R', true, factor, b); }
void divide_by_lower(MatrixRef b, MatrixView factor) { solve_triangular('L', false, factor, b); }
void divide_by_upper(MatrixRef b, MatrixView factor) { solve_triangular('L', true, factor, b); }

void add_symmetric_product(MatrixRef out, double scale, const Operand& a) {
  require(out.rows() == a.rows && out.cols() == a.rows, "a product's shapes do not match");
  if (a.rows == 0 || a.cols == 0) return;
  blas_syrk(a.is_row_major, int(a.rows), int(a.cols), scale, a.data, int(a.stride), out.data(),
            int(out.outerStride()));
}

double log_determinant(MatrixView factor) {
  double total = 0;
  for (Index i = 0; i < factor.rows(); ++i) total += std::log(factor(i, i));
  return 2 * total;
}

void invert_from_cholesky(MatrixRef factor) {
  const Index n = factor.rows();
  if (n >= kLapackFrom) {
    call_on_triangle(lapack_potri, factor);
    return mirror_lower(factor);
  }
  // X = inv(L) a strip of columns at a time, and then X' X. Both sums stay in a register.
  Strip strips[kLapackFrom / kStripWidth][kLapackFrom];
  const auto entry = [&](Index i, Index j) { return strips[j / kStripWidth][i][j % kStripWidth]; };
  for (Index left = 0; left < n; left += kStripWidth) {
    Strip* strip = strips[left / kStripWidth];
    for (Index i = left; i < n; ++i) {
      Strip sum = Strip::Zero();
      if (i < left + kStripWidth) sum = Strip::Map(kUnitStrips + kStripWidth - 1 - (i - left));
      for (Index k = left; k < i; ++k) sum -= factor(i, k) * strip[k];
      strip[i] = sum * (1 / factor(i, i));
    }
  }
  for (Index i = 0; i < n; ++i) {
    for (Index left = 0; left <= i; left += kStripWidth) {
      Strip sum = Strip::Zero();
      for (Index k = i; k < n; ++k) sum += entry(k, i) * strips[left / kStripWidth][k];
      for (Index j = left; j <= std::min(i, left + kStripWidth - 1); ++j) {
        factor(j, i) = factor(i, j) = sum[j - left];
      }
    }
  }
}

bool divide_by_positive(MatrixRef b, Matrix a) {
  if (!cholesky(a)) return false;
  divide_by_upper(b, a);
  divide_by_lower(b, a);
  return true;
}

void copy_transposed(MatrixView from, MatrixRef to) {
  for (Index top = 0; top < from.rows(); top += kCacheTile) {
    const Index height = std::min(kCacheTile, from.rows() - top);
    to.middleCols(top, height) = from.middleRows(top, height).transpose();
  }
}

void mirror_lower(MatrixRef a) {
  for (Index top = 0; top < a.rows(); top += kCacheTile) {
    for (Index left = top; left < a.cols(); left += kCacheTile) {
      for (Index i = top; i < std::min(top + kCacheTile, a.rows()); ++i) {
        for (Index j = std::max(left, i + 1); j < std::min(left + kCacheTile, a.cols()); ++j) {
          a(i, j) = a(j, i);
        }
      }
    }
  }
}

}  // namespace lagweave
