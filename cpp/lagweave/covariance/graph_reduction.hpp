// Splits covariance selection on an undirected graph into a closed form and small hard cores.
//
// A node whose neighbours form a clique is simplicial. The likelihood factors into its regression
// on those neighbours and the model of the graph without it, so it can be peeled off. A chordal
// graph peels away entirely; what remains of any other falls into independent components.
#pragma once

#include "lagweave/core/pattern.hpp"

namespace lagweave {

struct Core {
  Indices nodes;  // in the whole graph, ascending
  Pattern graph;  // among those nodes, renumbered, with the diagonal
  Indices slots;  // for each slot of `graph`, its slot in the whole graph
};

struct GraphReduction {
  std::vector<Indices> families;  // for each peeled node: the neighbours it had left, then itself
  std::vector<Core> cores;
};

GraphReduction reduce_graph(const Pattern& graph);

// No positive definite matrix agrees with the covariances among these nodes.
struct NoEstimate {
  Indices nodes;
};

// Adds the peeled nodes' regressions to `precision`, and returns their part of its log determinant.
// Both vectors hold a value for each slot of the graph. Throws NoEstimate.
double add_peeled_precision(const Pattern& graph, const GraphReduction& reduction,
                            VectorView covariance, VectorRef precision);

}  // namespace lagweave
