#include "lagweave/moments/shared_products.hpp"

#include <cmath>

namespace lagweave {
namespace {

constexpr Index kPoints = 6;  // five finite evaluation points, and infinity
constexpr double kFinitePoints[kPoints - 1] = {0, 1, -1, 0.5, -2};
constexpr Index kSharedTile = 512;
constexpr Index kBlocksPerPass = 256;

// The (kPoints, count) Vandermonde matrix, which maps a polynomial's coefficients to its values at
// the points. The value at infinity is the leading coefficient.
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

// mixed[j * blocks + b] = sum_k weights[j, k] z[first + b * stride + k], for point j and block b.
// Rows outside z count as zero. mixed: (kPoints * blocks, d).
void mix_blocks(MatrixView z, const Matrix& weights, Index first, Index stride, MatrixRef mixed,
                Workers& workers) {
  const Index blocks = mixed.rows() / kPoints;
  workers.for_each(blocks, 2.0 * mixed.size() * weights.cols(), [&](Index b, int) {
    for (Index j = 0; j < kPoints; ++j) {
      auto row = mixed.row(j * blocks + b);
      row.setZero();
      for (Index k = 0, t = first + b * stride; k < weights.cols() && t < z.rows(); ++k, ++t) {
        if (t >= 0 && weights(j, k) != 0) row += weights(j, k) * z.row(t);
      }
    }
  });
}

// Forms now_j' before_j for each point j, one tile at a time, and combines these six matrices into
// the product at each lag. now, before: (kPoints * blocks, d), from mix_blocks.
void combine_products(MatrixView now, MatrixView before, bool add, MatrixRef products,
                      std::vector<Matrix>& scratch, Workers& workers) {
  const Index d = now.cols(), n_lags = products.rows() / d, blocks = now.rows() / kPoints;
  const Matrix weights = evaluation(n_lags);  // the longest lag first

  const Index n_tiles = (d + kSharedTile - 1) / kSharedTile, side = (d + n_tiles - 1) / n_tiles;
  const Index n_bands = std::max<Index>(n_tiles, 2), band = (d + n_bands - 1) / n_bands;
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

}  // namespace

void sum_shared_products(MatrixView z, Index overlap, Index first_lag, bool add, MatrixRef products,
                         Workers& workers) {
  const Index n_lags = products.rows() / z.cols(), stride = kPoints + 1 - n_lags;
  const Index blocks = (z.rows() - overlap + stride - 1) / stride, longest = first_lag + n_lags - 1;
  const Index passes = (blocks + kBlocksPerPass - 1) / kBlocksPerPass,
              each = (blocks + passes - 1) / passes;
  Matrix now(kPoints * each, z.cols()), before(kPoints * each, z.cols());
  std::vector<Matrix> scratch(workers.size());
  for (Index done = 0; done < blocks; done += each) {
    const Index first = overlap + done * stride, rows = kPoints * std::min(each, blocks - done);
    mix_blocks(z, evaluation(stride), first, stride, now.topRows(rows), workers);
    mix_blocks(z, interpolation(), first - longest, stride, before.topRows(rows), workers);
    combine_products(now.topRows(rows), before.topRows(rows), add || done > 0, products, scratch,
                     workers);
  }
}

}  // namespace lagweave
