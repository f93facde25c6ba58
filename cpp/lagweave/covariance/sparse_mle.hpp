// Maximum likelihood for a VAR with zeros in both its lag coefficients and its precision, by
// alternating between the two.
#pragma once

#include "lagweave/moments/gram.hpp"

namespace lagweave {

struct SparseMle {
  Vector coefficients;       // by slot of `families`, skipping each row's target
  Vector precision;          // by slot of the graph
  SparseMatrix information;  // the Fisher information of the coefficients
  double log_det_precision = 0;
  Index rounds = 0;
  bool converged = false;
};

// Stops when both sets of likelihood equations hold; see RestrictedGls for `families` and the unit
// of `tolerance`. One round gives least squares and the precision of its residuals.
// Throws NoEstimate.
SparseMle fit_sparse_mle(const Gram& gram, Index n_rows, const Pattern& families,
                         const Pattern& graph, double tolerance, Index max_rounds,
                         Workers& workers);

}  // namespace lagweave
