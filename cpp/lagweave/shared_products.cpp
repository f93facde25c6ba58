#include "lagweave/shared_products.hpp"

#include <cmath>

namespace lagweave {
namespace {

constexpr Index kPoints = 6;  // these, and infinity
constexpr double kFinitePoints[kPoints - 1] = {0, 1, -1, 0.5, -2};
constexpr Index kSharedTile = 512;

// (points, count): takes a polynomial's coefficients to its values; at infinity, the leading one.
Matrix evaluation(Index count) {
  Matrix powers = Matrix::Zero(kPoints, count);
  for (Index j = 0; j + 1 < kPoints; ++j) {
    for (Index k = 0; k < count; ++k) powers(j, k) = std::pow(kFinitePoints[j], double(k));
  }
  powers(kPoints - 1, count - 1) = 1;
  return powers;
}

// The inverse transpose of evaluation(kPoints): each row is a Lagrange polynomial.
Matrix interpolation() {
  Matrix basis = Matrix::Zero(kPoints, kPoints);
  for (Index j = 0; j < kPoints; ++j) {
    basis(j, 0) = 1;
    for (Index other = 0; other + 1 < kPoints; ++other) {
      if (other == j) continue;
      const double root = kFinitePoints[other], gap = j + 1 < kPoints ? kFinitePoints[j] - root : 1;
      for (Index k = kPoints - 1; k >= 0; --k) {
        basis(j, k) = ((k > 0 ? basis(j, k - 1) : 0) - root * basis(j, k)) / gap;
      }
    }
  }
  return basis;
}

// Row (j, b) is sum_k weights[j, k] z[first + b * stride + k], over the rows that exist.
Matrix mix_blocks(MatrixView z, const Matrix& weights, Index first, Index stride, Index blocks,
                  Workers& workers) {
  Matrix mixed(kPoints * blocks, z.cols());
  workers.for_each(blocks, 2.0 * mixed.size() * weights.cols(), [&](Index b, int) {
    for (Index j = 0; j < kPoints; ++j) {
      auto row = mixed.row(j * blocks + b);
      row.setZero();
      for (Index k = 0, t = first + b * stride; k < weights.cols() && t < z.rows(); ++k, ++t) {
        if (t >= 0 && weights(j, k) != 0) row += weights(j, k) * z.row(t);
      }
    }
  });
  return mixed;
}

}  // namespace

void sum_shared_products(MatrixView z, Index overlap, Index first_lag, bool add, MatrixRef products,
                         Workers& workers) {
  const Index d = z.cols(), n_lags = products.rows() / d, stride = kPoints + 1 - n_lags;
  const Index blocks = (z.rows() - overlap + stride - 1) / stride;
  const Index earliest = overlap - (first_lag + n_lags - 1);
  const Matrix now = mix_blocks(z, evaluation(stride), overlap, stride, blocks, workers);
  const Matrix before = mix_blocks(z, interpolation(), earliest, stride, blocks, workers);
  const Matrix weights = evaluation(n_lags);  // the longest lag first

  const Index n_tiles = (d + kSharedTile - 1) / kSharedTile, side = (d + n_tiles - 1) / n_tiles;
  const Index n_bands = std::max<Index>(n_tiles, 2), band = (d + n_bands - 1) / n_bands;
  std::vector<Matrix> scratch(workers.size());
  workers.for_each(n_bands * n_tiles, 0.2 * now.size() * d, [&](Index tile, int worker) {
    const Index top = tile / n_tiles * band, height = std::min(band, d - top);
    const Index left = tile % n_tiles * side, width = std::min(side, d - left);
    Matrix& sums = scratch[worker];
    sums.resize(kPoints * height, width);
    for (Index j = 0; j < kPoints; ++j) {
      sums.middleRows(j * height, height).noalias() =
          now.block(j * blocks, top, blocks, height).transpose() *
          before.block(j * blocks, left, blocks, width);
    }
    for (Index i = 0; i < height; ++i) {
      for (Index k = 0; k < n_lags; ++k) {
        auto row = products.row((n_lags - 1 - k) * d + top + i).segment(left, width);
        if (!add) row.setZero();
        for (Index j = 0; j < kPoints; ++j) {
          if (weights(j, k) != 0) row += weights(j, k) * sums.row(j * height + i);
        }
      }
    }
  });
}

}  // namespace lagweave
