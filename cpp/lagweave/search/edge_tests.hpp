// Tests of the edges of a sparse VAR that hold under heavy tails, outliers and changing volatility.
//
// Each edge gets the z statistic of score_test.hpp. A row's weight depends only on earlier rows, so
// the weights add power and cannot bias a test:
//
//   lagged edge:     w_t = 1 / max(variance_t, (largest lagged regressor_t / 2)^2)
//   same-time link:  w_t = 1 / variance_t
//
// where variance_t forecasts the mean square of all series' residuals (volatility.hpp).
#pragma once

#include <functional>

#include "lagweave/core/pattern.hpp"
#include "lagweave/core/workers.hpp"

namespace lagweave {

// Some lag windows, in standard units.
struct WindowBlock {
  Matrix series;  // (d, rows): a row for each series, so that a lagged variable is contiguous
  Indices ends;   // (windows), ascending: where in `series` each window's present lies
  Matrix terms;   // (terms, windows): regressors of every equation, such as a constant
};

struct EdgeProblem {
  Index order;
  Index n_rows;     // the windows in all blocks
  Index n_terms;    // of each block
  Pattern parents;  // (d, order * d)
  Pattern links;    // (d, d), symmetric and with the diagonal
};

struct EdgeStatistics {
  // By slot of `parents`. Another series' lag is tested given the other parents and all of the
  // target's own lags, and an own lag given the other parents.
  Vector lagged;
  // By slot of `links`, and 0 on the diagonal. Slot (i, j) tests residual j given the other
  // neighbours of residual i.
  Vector links;
};

// Goes through the blocks four times. `read` is called on this thread only.
EdgeStatistics test_edges(const EdgeProblem& problem, Index n_blocks,
                          const std::function<WindowBlock(Index)>& read, Workers& workers);

}  // namespace lagweave
