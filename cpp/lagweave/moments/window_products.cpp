#include "lagweave/moments/window_products.hpp"

namespace lagweave {
namespace {

constexpr Index kLanes = Eigen::internal::packet_traits<double>::size;
constexpr Index kTileRows = 4, kTileColumns = 3 * kLanes;  // twelve registers of sums
constexpr Index kTimesPerPass = 96;

using TileRow = Eigen::Array<double, 1, kTileColumns>;

using Panel = Eigen::Array<double, kTimesPerPass, kTileColumns, Eigen::RowMajor>;

// tile[i, w] += sum_t now[t, i] * windows[t, w], where `now` is (count, kTileRows)
void add_tile(const double* now, const Panel& windows, Index count, MatrixRef tile) {
  TileRow sums[kTileRows] = {TileRow::Zero(), TileRow::Zero(), TileRow::Zero(), TileRow::Zero()};
  for (Index t = 0; t < count; ++t, now += kTileRows) {
    const TileRow window = windows.row(t);
    for (Index i = 0; i < kTileRows; ++i) sums[i] += now[i] * window;
  }
  for (Index i = 0; i < kTileRows; ++i) TileRow::Map(tile.row(i).data()) += sums[i];
}

Index round_up(Index size, Index unit) { return (size + unit - 1) / unit * unit; }

}  // namespace

void add_window_products(MatrixView z, const Indices& ages, Index overlap, MatrixRef products,
                         Workers& workers) {
  const Index n = z.rows(), d = z.cols(), width = products.rows(), max_lag = width / d - 1;
  require(z.outerStride() == d, "the rows must be contiguous");
  Matrix sums =
      Matrix::Zero(round_up(d, kTileRows), round_up(width, kTileColumns));  // oldest first

  // A row whose window is cut short, or whose last tile would overhang z, is added on its own.
  const Index first = std::min(n, std::max(overlap, max_lag));
  const Index end = std::max(first, n - (sums.cols() - width + d - 1) / d);
  // The present rows, with each tile's few series together, so that a tile reads them in order.
  Matrix now = Matrix::Zero(sums.rows() / kTileRows, (end - first) * kTileRows);
  for (Index t = overlap; t < n; ++t) {
    if (first <= t && t < end && ages[t] >= max_lag) {
      for (Index i = 0; i < d; ++i)
        now(i / kTileRows, (t - first) * kTileRows + i % kTileRows) = z(t, i);
    } else if (ages[t] >= 0) {
      const Index lags = std::min({ages[t], max_lag, t}), size = (lags + 1) * d;
      const Eigen::Map<const Eigen::RowVectorXd> window(z.row(t - lags).data(), size);
      sums.block(0, width - size, d, size).noalias() += z.row(t).transpose() * window;
    }
  }

  workers.for_each(sums.cols() / kTileColumns, 0.2 * n * sums.size(), [&](Index panel, int) {
    Matrix own = sums.middleCols(panel * kTileColumns, kTileColumns);
    Panel windows;  // a copy is aligned, and unlike rows of z cannot collide in the cache
    for (Index t = first; t < end; t += kTimesPerPass) {
      const Index count = std::min(kTimesPerPass, end - t);
      for (Index k = 0; k < count; ++k) {
        windows.row(k) = TileRow::Map(z.row(t + k - max_lag).data() + panel * kTileColumns);
      }
      for (Index tile = 0; tile < now.rows(); ++tile) {
        add_tile(&now(tile, (t - first) * kTileRows), windows, count,
                 own.middleRows(tile * kTileRows, kTileRows));
      }
    }
    sums.middleCols(panel * kTileColumns, kTileColumns) = own;
  });
  for (Index lag = 0; lag <= max_lag; ++lag) {
    products.middleRows(lag * d, d) += sums.block(0, (max_lag - lag) * d, d, d);
  }
}

}  // namespace lagweave
