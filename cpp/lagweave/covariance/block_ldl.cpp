#include "lagweave/covariance/block_ldl.hpp"

#include <cmath>

#include "lagweave/core/dense.hpp"

namespace lagweave {
namespace {

constexpr const char* kNotPositive = "The matrix is not positive definite.";

void check_symmetric(MatrixView a) {
  require(a.diagonal().allFinite(), "The matrix must be finite.");
  require((a.diagonal().array() > 0).all(), kNotPositive);
  const Vector slack = (1e-7 * a.diagonal()).cwiseSqrt();
  for (Index top = 0; top < a.rows(); top += kCacheTile) {
    for (Index left = 0; left <= top; left += kCacheTile) {
      bool agrees = true;  // NaN and infinity fail the comparison too
      for (Index i = top; i < std::min(top + kCacheTile, a.rows()); ++i) {
        for (Index j = left; j < std::min(left + kCacheTile, i); ++j) {
          agrees &= std::abs(a(i, j) - a(j, i)) <= slack[i] * slack[j];
        }
      }
      require(agrees, "The matrix must be finite and symmetric.");
    }
  }
}

void copy_lower(MatrixView from, MatrixRef to) {
  for (Index i = 0; i < from.rows(); ++i) to.row(i).head(i + 1) = from.row(i).head(i + 1);
}

void make_identity(MatrixRef triangle) {
  for (Index i = 0; i < triangle.rows(); ++i) {
    triangle.row(i).head(i).setZero();
    triangle(i, i) = 1;
  }
}

}  // namespace

void block_ldl(MatrixView a, const Indices& sizes, MatrixRef lower, MatrixRef diagonal,
               Workers& workers) {
  const Index n = a.rows();
  Index total = 0;
  for (Index size : sizes) {
    require(0 < size && size <= n, "A block size is out of range.");
    total += size;
  }
  require(n > 0 && total == n && a.cols() == n && lower.rows() == n && lower.cols() == n &&
              diagonal.rows() == n && diagonal.cols() == n,
          "The block sizes must add up to the size of a square matrix.");
  check_symmetric(a);

  // The last block of D is a Schur complement, and is taken before that block is factored.
  const Index last = sizes.back(), head = n - last;
  copy_lower(a, lower);
  auto leading = lower.topLeftCorner(head, head), below = lower.bottomLeftCorner(last, head);
  auto trailing = lower.bottomRightCorner(last, last);
  if (head > 0) {
    require(cholesky(leading), kNotPositive);
    workers.checkpoint();
    divide_by_upper(below, leading);
    add_symmetric_product(trailing, -1, below);
    workers.checkpoint();
  }
  copy_lower(trailing, diagonal.bottomRightCorner(last, last));
  mirror_lower(diagonal.bottomRightCorner(last, last));
  require(cholesky(trailing), kNotPositive);
  make_identity(trailing);

  Vector column_scales = Vector::Ones(head);  // blocks of size 1 are divided out along the rows
  for (Index k = 0, first = 0; first < head; first += sizes[k++]) {
    const Index size = sizes[k];
    auto root = lower.block(first, first, size, size);
    diagonal.block(first, first, size, size).noalias() = root * root.transpose();
    if (size == 1) {
      column_scales[first] = 1 / root(0, 0);
    } else {
      auto column = lower.block(first + size, first, n - first - size, size);
      divide_by_lower(column, root);
    }
    make_identity(root);
    workers.checkpoint();
  }
  for (Index i = 1; i < n; ++i) {
    const Index width = std::min(i, head);
    lower.row(i).head(width).array() *= column_scales.head(width).transpose().array();
  }
}

}  // namespace lagweave
