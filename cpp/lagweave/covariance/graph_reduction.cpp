#include "lagweave/covariance/graph_reduction.hpp"

#include <cmath>
#include <deque>
#include <numeric>

#include "lagweave/core/dense.hpp"

namespace lagweave {
namespace {

bool is_clique(const Pattern& graph, const Indices& nodes) {
  return std::all_of(nodes.begin(), nodes.end(), [&](Index node) {
    const Pattern::Row row = graph.row(node);
    return std::includes(row.begin(), row.end(), nodes.begin(), nodes.end());
  });
}

std::vector<Indices> peel_simplicial(const Pattern& graph, std::vector<bool>& taken) {
  std::vector<Indices> families;
  std::deque<Index> queue(graph.rows());
  std::iota(queue.begin(), queue.end(), 0);
  std::vector<bool> queued(graph.rows(), true);
  for (Indices family; !queue.empty(); queue.pop_front()) {
    const Index node = queue.front();
    queued[node] = false;
    family.clear();
    for (Index other : graph.row(node)) {
      if (other != node && !taken[other]) family.push_back(other);
    }
    if (!is_clique(graph, family)) continue;
    for (Index other : family) {
      if (!queued[other]) queue.push_back(other);
      queued[other] = true;
    }
    taken[node] = true;
    family.push_back(node);
    families.push_back(family);
  }
  return families;
}

Core take_component(const Pattern& graph, Index seed, std::vector<bool>& taken) {
  Core core;
  core.nodes = {seed};
  taken[seed] = true;
  for (Index k = 0; k < length(core.nodes); ++k) {
    for (Index other : graph.row(core.nodes[k])) {
      if (!taken[other]) core.nodes.push_back(other);
      taken[other] = true;
    }
  }
  std::sort(core.nodes.begin(), core.nodes.end());
  for (Index node : core.nodes) {
    for (Index s = graph.starts[node]; s < graph.starts[node + 1]; ++s) {
      const auto found = std::lower_bound(core.nodes.begin(), core.nodes.end(), graph.columns[s]);
      if (found == core.nodes.end() || *found != graph.columns[s]) continue;
      core.graph.columns.push_back(found - core.nodes.begin());
      core.slots.push_back(s);
    }
    core.graph.end_row();
  }
  return core;
}

}  // namespace

GraphReduction reduce_graph(const Pattern& graph) {
  graph.check_undirected();
  std::vector<bool> taken(graph.rows(), false);
  GraphReduction reduction{peel_simplicial(graph, taken), {}};
  for (Index node = 0; node < graph.rows(); ++node) {
    if (!taken[node]) reduction.cores.push_back(take_component(graph, node, taken));
  }
  return reduction;
}

// A family is a node's remaining neighbours, then the node. If the family's covariance is L L',
// then w = inv(L') e_last holds the weights of the node's standardised residual, and the node adds
// w w' to the precision.
double add_peeled_precision(const Pattern& graph, const GraphReduction& reduction,
                            VectorView covariance, VectorRef precision) {
  double log_det = 0;
  Matrix factor;
  Vector weights;
  Indices slots;
  for (const Indices& family : reduction.families) {
    const Index n = length(family), last = n - 1;
    slots.clear();
    for (Index i : family) {
      for (Index j : family) slots.push_back(graph.slot(i, j));
    }
    factor.resize(n, n);
    for (Index k = 0; k < n * n; ++k) factor.data()[k] = covariance[slots[k]];
    const double variance = factor(last, last);
    if (!cholesky(factor) || factor(last, last) < std::sqrt(kExplained * variance)) {
      throw NoEstimate{family};
    }
    weights = Vector::Unit(n, last);
    solve_upper(factor, weights);
    for (Index k = 0; k < n * n; ++k) precision[slots[k]] += weights[k / n] * weights[k % n];
    log_det -= 2 * std::log(factor(last, last));
  }
  return log_det;
}

}  // namespace lagweave
