// Reading unbroken runs of rows in standard units: z_t = (y_t - center - slope * t) / scale.
#pragma once

#include <utility>

#include "lagweave/core/types.hpp"

namespace lagweave {

// A row for each run, ascending: its first row, the row after its last, and its first time.
using Runs = Eigen::Ref<const Eigen::Matrix<Index, Eigen::Dynamic, 3, Eigen::RowMajor>>;

struct Units {
  VectorView center, slope, scale;  // (d)
};

// Some consecutive rows of the data. Those that lie in no run are never read.
struct Chunk {
  MatrixView values;
  Index first_row;
};

// The mean time of the rows that have `order` before them in their run, and the squares about it.
std::pair<double, double> time_moments(Runs runs, Index order);

// (3, d): with x_t = y_t - origin, the sums of x_t, of its square and of (t - mean_time) x_t.
Matrix column_sums(const Chunk& chunk, Runs runs, VectorView origin, double mean_time);

struct StandardRows {
  Matrix z;      // zero outside the runs
  Indices ages;  // how many rows come before each in its run; -1 outside
  Matrix sums;   // (2, d): of z_t and of t z_t, leaving out the first `overlap` rows
};

StandardRows standardize(const Chunk& chunk, Runs runs, const Units& units, Index overlap);

// The windows (z_t, ..., z_{t-order}) that reach outside their run, with zeros where they do.
struct Overhang {
  Matrix windows;  // (at most 2 * order * runs, (order + 1) * d)
  Matrix sums;     // (2, (order + 1) * d): of the windows, and of t times them
};

// `ends` has 2 * order rows for each run: those from its start on, and those up to its stop.
Overhang overhanging_windows(MatrixView ends, Runs runs, const Units& units, Index order);

}  // namespace lagweave
