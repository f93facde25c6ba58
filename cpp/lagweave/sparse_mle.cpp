#include "lagweave/sparse_mle.hpp"

#include <cmath>
#include <optional>

#include "lagweave/completion.hpp"
#include "lagweave/precision_newton.hpp"
#include "lagweave/restricted_gls.hpp"

namespace lagweave {
namespace {

// Coordinate ascent for as long as it is the cheaper way, and Newton's method from then on.
class CoreSolver {
 public:
  explicit CoreSolver(const Core& core) : core_(core), completion_(core) {}

  double sweep_flops() const { return 2.0 * core_.graph.slots() * (core_.graph.rows() + 100); }

  bool solve(const Vector& covariance, double tolerance, Workers& workers) {
    if (!newton_) {
      const Index sweeps = PrecisionNewton::worth_after(core_, sweep_flops());
      if (completion_.solve(covariance, tolerance, sweeps, workers)) return true;
      if (!PrecisionNewton::is_affordable(core_)) return false;
      newton_.emplace(core_, completion_.precision());
    }
    return newton_->solve(covariance, tolerance, workers);
  }

  Vector precision() const { return newton_ ? newton_->precision() : completion_.precision(); }

  double precision_log_determinant() {
    return newton_ ? newton_->precision_log_determinant() : completion_.precision_log_determinant();
  }

 private:
  const Core& core_;
  Completion completion_;
  std::optional<PrecisionNewton> newton_;
};

// The maximum-likelihood precision on one graph, for a covariance that changes between calls.
class SparsePrecision {
 public:
  explicit SparsePrecision(const Pattern& graph) : graph_(graph), reduction_(reduce_graph(graph)) {
    for (const Core& core : reduction_.cores) {
      flops_ += 5 * solvers_.emplace_back(core).sweep_flops();
    }
  }

  // Returns whether every core reached the tolerance.
  bool solve(const Vector& covariance, double tolerance, Vector& precision, Workers& workers) {
    precision.setZero(graph_.slots());
    peeled_log_det_ = add_peeled_precision(graph_, reduction_, covariance, precision);
    std::atomic<bool> converged{true};
    workers.for_each(length(solvers_), flops_, [&](Index k, int) {
      const Indices& slots = reduction_.cores[k].slots;
      if (!solvers_[k].solve(covariance(slots), tolerance, workers)) converged = false;
      precision(slots) += solvers_[k].precision();
    });
    return converged;
  }

  double log_determinant() {
    double total = peeled_log_det_;
    for (CoreSolver& solver : solvers_) total += solver.precision_log_determinant();
    return total;
  }

 private:
  const Pattern& graph_;
  GraphReduction reduction_;
  std::vector<CoreSolver> solvers_;
  double flops_ = 0, peeled_log_det_ = 0;
};

}  // namespace

SparseMle fit_sparse_mle(const Gram& gram, Index n_rows, const Pattern& families,
                         const Pattern& graph, double tolerance, Index max_rounds,
                         Workers& workers) {
  require(n_rows > 0 && max_rounds > 0, "n_rows and max_rounds must be positive");
  SparsePrecision precision(graph);
  const RestrictedGls gls(gram, families, graph, workers);
  const double standard_error = 1 / std::sqrt(double(n_rows));  // of a partial correlation

  SparseMle fit;
  fit.weights = gls.separate_weights();
  for (double distance = 1e-2; !fit.converged && fit.rounds < max_rounds;) {
    const bool is_last = ++fit.rounds == max_rounds;
    // While the coefficients are still far off, so may the precision be.
    const double accuracy = is_last ? tolerance : std::max(tolerance, 1e-2 * distance);
    const bool solved = precision.solve(gls.residual_products(fit.weights) / double(n_rows),
                                        0.1 * accuracy * standard_error, fit.precision, workers);
    Vector improved = fit.weights;
    distance = gls.improve(fit.precision, improved, 1e-2, tolerance);
    fit.converged = solved && accuracy == tolerance && distance <= tolerance;
    distance = std::min(distance, 1e-2);
    if (!solved) break;
    if (!is_last) fit.weights = std::move(improved);
    workers.advance();
    workers.checkpoint();
  }
  fit.log_det_precision = precision.log_determinant();
  fit.information = gls.information(fit.precision);
  return fit;
}

}  // namespace lagweave
