// Splits covariance selection on an undirected graph into a part with a closed form, and "cores"
// that need iteration.
//
// A node whose neighbours form a clique is simplicial. The likelihood factors into that node's
// regression on its neighbours and the model of the graph without the node, so the node can be
// eliminated ("peeled"). A chordal graph is eliminated entirely. The cores are the connected
// components of what remains of any other graph, and are independent problems.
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
