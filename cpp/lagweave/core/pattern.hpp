// The positions of a sparse matrix's entries, or of a graph's edges, in compressed sparse row (CSR)
// form. A "slot" is the index of one stored entry; values are kept in a separate vector, by slot.
#pragma once

#include <algorithm>

#include "lagweave/core/types.hpp"

namespace lagweave {

struct Pattern {
  struct Row {
    const Index *first, *last;
    const Index* begin() const { return first; }
    const Index* end() const { return last; }
    Index size() const { return last - first; }
    Index operator[](Index k) const { return first[k]; }
  };

  Indices starts{0};  // (rows + 1)
  Indices columns;    // (slots), ascending within a row

  Index rows() const { return length(starts) - 1; }
  Index slots() const { return length(columns); }
  Row row(Index i) const { return {columns.data() + starts[i], columns.data() + starts[i + 1]}; }
  void end_row() { starts.push_back(slots()); }

  // The slot of entry (i, j), or -1.
  Index slot(Index i, Index j) const {
    const Row entries = row(i);
    const Index* found = std::lower_bound(entries.begin(), entries.end(), j);
    return found != entries.end() && *found == j ? found - columns.data() : -1;
  }

  void check(Index n_rows, Index first_column, Index end_column) const {
    require(rows() == n_rows && n_rows >= 0 && starts.front() == 0 && starts.back() == slots() &&
                std::is_sorted(starts.begin(), starts.end()),
            "the sparse pattern has the wrong row offsets");
    for (Index i = 0; i < n_rows; ++i) {
      Index least = first_column;
      for (Index j : row(i)) {
        require(least <= j && j < end_column, "a sparse index is unsorted or out of range");
        least = j + 1;
      }
    }
  }

  // An undirected graph holds both (i, j) and (j, i), and every (i, i).
  void check_undirected() const {
    check(rows(), 0, rows());
    for (Index i = 0; i < rows(); ++i) {
      require(slot(i, i) >= 0, "the graph's pattern must include the diagonal");
      for (Index j : row(i)) require(slot(j, i) >= 0, "the graph must be symmetric");
    }
  }
};

struct SparseMatrix {
  Pattern pattern;
  Vector values;  // (slots)

  void check(Index n_rows, Index first_column, Index end_column) const {
    pattern.check(n_rows, first_column, end_column);
    require(values.size() == pattern.slots(), "a sparse matrix needs one value for each slot");
  }
};

// Turns VAR coefficients A (d, order * d) into W = [I, -A], of shape (d, (order + 1) * d). The
// residuals are W times the lag window (y_t, y_{t-1}, ..., y_{t-order}).
SparseMatrix residual_weights(const SparseMatrix& coefficients);

// arcs + arcs' for an (n, n) matrix, on a pattern that includes the diagonal.
SparseMatrix undirected(const SparseMatrix& arcs);

}  // namespace lagweave
