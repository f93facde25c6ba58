// Metropolis-Hastings over the parents of each node, under the BGe score (Ahelegbey, Billio and
// Casarin, 2016).
//
// The first variables are the nodes, among which the graph must be acyclic; the others, such as
// lags, are only ever parents. One move adds or removes a parent, and one replaces it. A third
// reverses an arc and shares out both ends' parents afresh, since a strong arc can be turned in no
// other way.
#pragma once

#include <cstdint>

#include "lagweave/core/pattern.hpp"
#include "lagweave/core/workers.hpp"

namespace lagweave {

struct GraphProblem {
  MatrixView scatter;  // (variables, variables): I + Z'Z
  Index n_rows;
  Pattern optional, required;  // (nodes, variables); `required` is acyclic
  double log_odds;             // of an edge under the prior
  Index max_parents;
  Index sweeps;  // the first quarter are discarded
};

// Draws are accumulated, not stored.
struct GraphChain {
  static constexpr Index kBatches = 8;

  Matrix shares,
      squared_shares;  // (nodes, variables): over the batches, of each batch's edge shares
  Matrix scores;       // (about 1,000 evenly spaced sweeps, nodes)
  Index proposals = 0, accepted = 0;
};

std::vector<GraphChain> sample_graphs(const GraphProblem& problem,
                                      const std::vector<std::uint64_t>& seeds, Workers& workers);

}  // namespace lagweave
