#include "lagweave/covariance/clique_scaling.hpp"

#include <cmath>
#include <iterator>

#include "lagweave/core/dense.hpp"

namespace lagweave {
namespace {

constexpr Index kBatchNodes = 48;
constexpr Index kUpdateBand = 128;

// Maximal cliques that cover every edge, by the node that they were grown from. Listing all maximal
// cliques instead could take exponential time.
std::vector<std::vector<Indices>> cover_with_cliques(const Pattern& graph) {
  std::vector<std::vector<Indices>> cover(graph.rows());
  std::vector<bool> covered(graph.slots(), false);
  for (Index i = 0; i < graph.rows(); ++i) {
    for (Index s = graph.starts[i]; s < graph.starts[i + 1]; ++s) {
      if (covered[s] || graph.columns[s] == i) continue;
      Indices clique{i, graph.columns[s]};
      for (Index other : graph.row(i)) {
        const auto is_joined = [&](Index node) {
          return node != other && graph.slot(node, other) >= 0;
        };
        if (std::all_of(clique.begin(), clique.end(), is_joined)) clique.push_back(other);
      }
      for (Index a : clique) {
        for (Index b : clique) covered[graph.slot(a, b)] = true;
      }
      cover[i].push_back(std::move(clique));
    }
  }
  return cover;
}

}  // namespace

// Groups the cliques into batches. A batch starts from one clique and adds cliques that share a
// node with it, up to kBatchNodes nodes. A clique that brings no new node is always added.
CliqueScaling::CliqueScaling(const Core& core) : core_(core) {
  const Index n = core.graph.rows();
  std::vector<Indices> cliques, cliques_of(n);
  for (auto& grown : cover_with_cliques(core.graph)) {
    std::move(grown.begin(), grown.end(), std::back_inserter(cliques));
  }
  for (Index c = 0; c < length(cliques); ++c) {
    for (Index node : cliques[c]) cliques_of[node].push_back(c);
  }
  std::vector<bool> placed(cliques.size(), false);
  Indices position(n, -1);
  const auto place = [&](Index c, Batch& batch) {
    const Indices& nodes = cliques[c];
    const Index added =
        std::count_if(nodes.begin(), nodes.end(), [&](Index v) { return position[v] < 0; });
    if (placed[c] || (added && !batch.nodes.empty() && length(batch.nodes) + added > kBatchNodes))
      return;
    Clique& clique = batch.cliques.emplace_back();
    for (Index node : nodes) {
      if (position[node] < 0) {
        position[node] = length(batch.nodes);
        batch.nodes.push_back(node);
      }
      clique.members.push_back(position[node]);
      for (Index other : nodes) clique.slots.push_back(core.graph.slot(node, other));
    }
    placed[c] = true;
  };
  for (Index first = 0; first < length(cliques); ++first) {
    if (placed[first]) continue;
    Batch& batch = batches_.emplace_back();
    for (Index seed = first, k = 0;
         seed < length(cliques) && length(batch.nodes) + 2 <= kBatchNodes; ++seed) {
      for (place(seed, batch); k < length(batch.nodes); ++k) {
        for (Index c : cliques_of[batch.nodes[k]]) place(c, batch);
      }
    }
    for (Index node : batch.nodes) position[node] = -1;
  }
}

double CliqueScaling::sweep_flops() const {
  // Matrix products run several times faster for each operation than the other solvers' loops.
  const double n = static_cast<double>(core_.graph.rows());
  return length(batches_) * std::min<double>(n, kBatchNodes) * (n * n / 4 + 10000);
}

bool CliqueScaling::solve(const Vector& covariance, double tolerance, Index max_sweeps,
                          Workers& workers) {
  invert_targets(covariance);
  precision_.setZero(core_.graph.slots());
  for (Index i = 0; i < core_.graph.rows(); ++i) {
    precision_[core_.graph.slot(i, i)] = 1 / covariance[core_.graph.slot(i, i)];
  }
  refresh();
  for (Index sweep = 0; sweep < max_sweeps; ++sweep) {
    for (const Batch& batch : batches_) {
      scale_batch(batch, covariance);
      workers.checkpoint();
    }
    workers.advance();
    if (misfit(covariance) > tolerance) continue;
    refresh();  // the updates may have drifted from the true inverse
    if (misfit(covariance) <= tolerance) return true;
  }
  refresh();
  return false;
}

void CliqueScaling::invert_targets(const Vector& covariance) {
  for (Batch& batch : batches_) {
    for (Clique& clique : batch.cliques) {
      const Index size = length(clique.members);
      Matrix& block = clique.target_inverse = covariance(clique.slots).reshaped(size, size);
      const Vector floor = (kExplained * block.diagonal()).cwiseSqrt();
      if (!cholesky(block) || (block.diagonal().array() < floor.array()).any()) {
        Indices nodes;
        for (Index member : clique.members) nodes.push_back(core_.nodes[batch.nodes[member]]);
        throw NoEstimate{nodes};
      }
      invert_from_cholesky(block);
    }
  }
}

// With B the batch and R = inv(W[B, B]) W[B, :], a change of W[B, B] by G changes W by R' G R.
void CliqueScaling::scale_batch(const Batch& batch, const Vector& covariance) {
  const Index n = fitted_.rows(), size = length(batch.nodes);
  Matrix rows(size, n);
  for (Index k = 0; k < size; ++k) {
    const Index node = batch.nodes[k];
    rows.row(k).head(node) = fitted_.row(node).head(node);
    rows.row(k).tail(n - node) = fitted_.col(node).tail(n - node);
  }
  const Matrix before = rows(Eigen::all, batch.nodes);
  Matrix corner = before, inverse = before;
  for (const Clique& clique : batch.cliques) scale_clique(clique, covariance, corner);

  if (!cholesky(inverse)) throw NoEstimate{core_.nodes};
  invert_from_cholesky(inverse);
  const Matrix moved = (inverse * (corner - before) * inverse) * rows;
  for (Index top = 0; top < n; top += kUpdateBand) {
    const Index height = std::min(kUpdateBand, n - top);
    fitted_.block(top, 0, height, top + height).noalias() +=
        rows.middleCols(top, height).transpose() * moved.leftCols(top + height);
  }
}

// The IPS update for one clique, applied to corner = W[B, B] by the identity above scale_batch.
void CliqueScaling::scale_clique(const Clique& clique, const Vector& covariance, Matrix& corner) {
  const Index size = length(clique.members);
  rows_ = corner(clique.members, Eigen::all);
  inverse_ = rows_(Eigen::all, clique.members);
  gap_ = covariance(clique.slots).reshaped(size, size) - inverse_;
  if (!cholesky(inverse_)) throw NoEstimate{core_.nodes};
  invert_from_cholesky(inverse_);
  precision_(clique.slots) += (clique.target_inverse - inverse_).reshaped();
  weights_.noalias() = inverse_ * rows_;
  moved_.noalias() = gap_ * weights_;
  corner.noalias() += weights_.transpose() * moved_;
}

void CliqueScaling::refresh() {
  const Pattern& graph = core_.graph;
  fitted_.setZero(graph.rows(), graph.rows());
  for (Index i = 0; i < graph.rows(); ++i) {
    for (Index s = graph.starts[i]; s < graph.starts[i + 1]; ++s) {
      fitted_(i, graph.columns[s]) = precision_[s];
    }
  }
  if (!cholesky(fitted_)) throw NoEstimate{core_.nodes};
  log_det_ = log_determinant(fitted_);
  invert_from_cholesky(fitted_);
}

double CliqueScaling::misfit(const Vector& covariance) const {
  const Pattern& graph = core_.graph;
  double largest = 0;
  for (Index i = 0; i < graph.rows(); ++i) {
    for (Index s = graph.starts[i]; s < graph.starts[i + 1] && graph.columns[s] <= i; ++s) {
      const Index j = graph.columns[s];
      const double gap = std::abs(fitted_(i, j) - covariance[s]);
      largest = std::max(largest, gap / std::sqrt(fitted_(i, i) * fitted_(j, j)));
    }
  }
  return largest;
}

}  // namespace lagweave
