#include "lagweave/covariance/restricted_gls.hpp"

#include <cmath>

#include "lagweave/core/dense.hpp"
#include "lagweave/covariance/graph_reduction.hpp"

namespace lagweave {

RestrictedGls::RestrictedGls(const Gram& gram, const Pattern& families, const Pattern& graph,
                             Workers& workers)
    : families_(families), graph_(graph), workers_(workers) {
  const Index n = graph.rows();
  families.check(n, 0, gram.size());
  for (Index i = 0; i < n; ++i) {
    require(family_size(i) > 0, "every equation needs a target");
    Index width = 0;
    for (Index j : graph.row(i)) {
      if (j == i) own_offset_.push_back(width);
      width += family_size(j);
    }
    own_slot_.push_back(graph.slot(i, i));
    blocks_.emplace_back(family_size(i), width);
    widest_ = std::max(widest_, width);
    flops_ += 2.0 * family_size(i) * width + 200;
  }
  inverses_.resize(n);
  workers.for_each(n, 20 * flops_, [&](Index i, int) {
    double* entry = blocks_[i].data();
    for (Index u : families.row(i)) {
      for (Index j : graph.row(i)) {
        for (Index v : families.row(j)) *entry++ = gram.entry(u, v);
      }
    }
    const Index p = family_size(i) - 1;
    inverses_[i] = blocks_[i].block(1, own_offset_[i] + 1, p, p);
    if (!cholesky(inverses_[i])) throw NoEstimate{{i}};
    invert_from_cholesky(inverses_[i]);
  });
}

Vector RestrictedGls::separate_weights() const {
  Vector weights = Vector::Ones(families_.slots());
  for (Index i = 0; i < graph_.rows(); ++i) {
    const Index p = family_size(i) - 1;
    const auto with_target = blocks_[i].row(0).segment(own_offset_[i] + 1, p);
    for (Index k = 0; k < p; ++k) {
      weights[families_.starts[i] + 1 + k] = -inverses_[i].row(k).dot(with_target);
    }
  }
  return weights;
}

Vector RestrictedGls::residual_products(const Vector& weights) const {
  Vector products(graph_.slots());
  std::vector<Vector> scratch(workers_.size(), Vector(widest_));
  workers_.for_each(graph_.rows(), flops_, [&](Index i, int worker) {
    auto mixed = scratch[worker].head(blocks_[i].cols());
    mixed.setZero();
    for (Index k = 0; k < family_size(i); ++k) {
      mixed += weights[families_.starts[i] + k] * blocks_[i].row(k).transpose();
    }
    Index offset = 0;
    for (Index s = graph_.starts[i]; s < graph_.starts[i + 1]; ++s) {
      const Index j = graph_.columns[s], size = family_size(j);
      if (j <= i) {  // one value serves both (i, j) and (j, i), so they agree to the last bit
        products[s] = products[graph_.slot(j, i)] =
            mixed.segment(offset, size).dot(weights.segment(families_.starts[j], size));
      }
      offset += size;
    }
  });
  return products;
}

// out_i = sum_j precision[i, j] G[family_i, family_j] x_j, and zero in the targets' slots.
void RestrictedGls::multiply(const Vector& precision, const Vector& x, Vector& out) const {
  std::vector<Vector> scratch(workers_.size(), Vector(widest_));
  workers_.for_each(graph_.rows(), flops_, [&](Index i, int worker) {
    out[families_.starts[i]] = 0;
    if (family_size(i) == 1) return;
    double* entry = scratch[worker].data();
    for (Index s = graph_.starts[i]; s < graph_.starts[i + 1]; ++s) {
      const Index j = graph_.columns[s];
      for (Index k = families_.starts[j]; k < families_.starts[j + 1]; ++k) {
        *entry++ = precision[s] * x[k];
      }
    }
    const auto spread = scratch[worker].head(blocks_[i].cols());
    for (Index k = 1; k < family_size(i); ++k) {
      out[families_.starts[i] + k] = blocks_[i].row(k).dot(spread);
    }
  });
}

double RestrictedGls::precondition(const Vector& precision, const Vector& gradient,
                                   Vector& out) const {
  double largest = 0;
  for (Index i = 0; i < graph_.rows(); ++i) {
    const Index first = families_.starts[i] + 1, p = family_size(i) - 1;
    const auto own = gradient.segment(first, p);
    const double scale = 1 / precision[own_slot_[i]];
    out[first - 1] = 0;
    for (Index k = 0; k < p; ++k) out[first + k] = scale * inverses_[i].row(k).dot(own);
    largest = std::max(largest, own.dot(out.segment(first, p)));
  }
  return largest;
}

double RestrictedGls::improve(const Vector& precision, Vector& weights, double reduction,
                              double tolerance) const {
  const Index n = weights.size();
  Vector gradient(n), step(n), curved(n);
  multiply(precision, weights, gradient);
  const double initial = std::sqrt(precondition(precision, gradient, step));
  if (initial <= tolerance) return initial;

  const double goal = std::max(reduction * initial, tolerance / 10);
  Vector direction = step;
  double energy = gradient.dot(step);
  for (Index iteration = 0; iteration < 4 * n; ++iteration) {
    multiply(precision, direction, curved);
    const double curvature = direction.dot(curved);
    if (!(curvature > 0)) break;
    weights -= (energy / curvature) * direction;
    gradient -= (energy / curvature) * curved;
    if (std::sqrt(precondition(precision, gradient, step)) <= goal) break;
    const double previous = energy;
    energy = gradient.dot(step);
    direction = step + (energy / previous) * direction;
    workers_.checkpoint();
  }
  return initial;
}

SparseMatrix RestrictedGls::information(const Vector& precision) const {
  Pattern pattern;
  std::vector<double> values;
  for (Index i = 0; i < graph_.rows(); ++i) {
    for (Index k = 1; k < family_size(i); ++k) {
      const double* entry = blocks_[i].row(k).data();
      for (Index s = graph_.starts[i]; s < graph_.starts[i + 1]; ++s) {
        const Index j = graph_.columns[s];
        for (Index l = 1; l < family_size(j); ++l) {
          pattern.columns.push_back(families_.starts[j] - j + l - 1);
          values.push_back(precision[s] * entry[l]);
        }
        entry += family_size(j);
      }
      pattern.end_row();
    }
  }
  return {std::move(pattern), Eigen::Map<Vector>(values.data(), length(values))};
}

}  // namespace lagweave
