#include "lagweave/covariance/precision_newton.hpp"

#include <cmath>
#include <limits>

#include "lagweave/core/dense.hpp"

namespace lagweave {
namespace {

constexpr int kMaxPrecisionSteps = 200;
constexpr double kMostNewtonEntries = 5000, kMostPasses = 20000;

double free_entries(const Core& core) { return (core.graph.slots() + core.graph.rows()) / 2.0; }

}  // namespace

PrecisionNewton::PrecisionNewton(const Core& core, const Vector& start)
    : core_(core), precision_(start) {
  const Pattern& graph = core.graph;
  for (Index i = 0; i < graph.rows(); ++i) {
    for (Index j : graph.row(i)) {
      if (i <= j) entries_.push_back({i, j, graph.slot(i, j), graph.slot(j, i)});
    }
  }
  for (double inflation = 1e-6; !factorize(precision_); inflation *= 4) {
    if (inflation > 1e6) throw NoEstimate{core.nodes};
    for (const Entry& entry : entries_)
      precision_[entry.slot] *= 1 + inflation * (entry.i == entry.j);
  }
}

bool PrecisionNewton::is_affordable(const Core& core) {
  return free_entries(core) <= kMostNewtonEntries;
}

Index PrecisionNewton::worth_after(const Core& core, double flops) {
  // Newton's method needs several factorisations of m^3 / 3 operations, but those operations run
  // several times faster than a sweep's. The two factors are taken to cancel.
  const double passes = std::pow(free_entries(core), 3) / 3 / flops;
  return is_affordable(core) ? Index(std::clamp(passes, 60.0, kMostPasses)) : Index(kMostPasses);
}

bool PrecisionNewton::factorize(const Vector& precision) {
  work_.setZero(core_.graph.rows(), core_.graph.rows());
  for (const Entry& entry : entries_) work_(entry.j, entry.i) = precision[entry.slot];
  if (!cholesky(work_)) return false;
  log_det_ = log_determinant(work_);
  return true;
}

// Solves (W step W)[i, j] = (W - covariance)[i, j] for each (i, j) of the graph, where W is the
// inverse of the precision.
Vector PrecisionNewton::newton_step(const Vector& covariance, Matrix& hessian) {
  const Index m = length(entries_);
  Vector solution(m), step = Vector::Zero(precision_.size());
  for (Index a = 0; a < m; ++a) {
    const double *row_i = work_.row(entries_[a].i).data(), *row_j = work_.row(entries_[a].j).data();
    solution[a] = row_i[entries_[a].j] - covariance[entries_[a].slot];
    for (Index b = 0; b <= a; ++b) {
      const Index k = entries_[b].i, l = entries_[b].j;
      hessian(a, b) = row_i[k] * row_j[l] + row_i[l] * row_j[k];
    }
  }
  if (!cholesky(hessian)) fail(covariance);
  solve_lower(hessian, solution);
  solve_upper(hessian, solution);
  for (Index a = 0; a < m; ++a) {
    step[entries_[a].slot] += solution[a];
    step[entries_[a].mirror] += solution[a];
  }
  return step;
}

bool PrecisionNewton::solve(const Vector& covariance, double tolerance, Workers& workers) {
  Matrix hessian(length(entries_), length(entries_));
  double previous = std::numeric_limits<double>::infinity();
  for (int count = 0; count < kMaxPrecisionSteps; ++count) {
    workers.checkpoint();
    invert_from_cholesky(work_);
    const Vector step = newton_step(covariance, hessian);
    double slope = -step.dot(covariance);  // of log det K - tr(S K) along the step
    for (const Entry& entry : entries_) {
      slope += (entry.i == entry.j ? 1 : 2) * step[entry.slot] * work_(entry.i, entry.j);
    }
    // The objective is self-concordant, so once the Newton decrement is below 1/4, full steps
    // converge quadratically and need no test of sufficient increase.
    const double decrement = std::sqrt(std::abs(slope)), start = log_det_;
    double size = 1;
    while (
        !factorize(precision_ + size * step) ||
        (decrement > 0.25 && log_det_ - start - size * step.dot(covariance) < 0.1 * size * slope)) {
      if ((size /= 2) < 1e-10) fail(covariance);
    }
    precision_ += size * step;
    if (2 * decrement * decrement <= tolerance || (previous < 1e-3 && decrement > previous / 2)) {
      return true;
    }
    previous = decrement;
  }
  return false;
}

// Called when the precision diverges. Throws NoEstimate with the collinear nodes, which are those
// with the largest variance inflation factors K[i, i] S[i, i].
void PrecisionNewton::fail(const Vector& covariance) const {
  Vector inflation(core_.graph.rows());
  for (const Entry& entry : entries_) {
    if (entry.i == entry.j) inflation[entry.i] = precision_[entry.slot] * covariance[entry.slot];
  }
  Indices nodes;
  for (Index i = 0; i < inflation.size(); ++i) {
    if (inflation[i] > 1e-2 * inflation.maxCoeff()) nodes.push_back(core_.nodes[i]);
  }
  throw NoEstimate{nodes};
}

}  // namespace lagweave
