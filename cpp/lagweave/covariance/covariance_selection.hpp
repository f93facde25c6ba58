// Covariance selection: the maximum-likelihood precision with zeros off a graph.
//
// Simplicial nodes are eliminated in closed form (see graph_reduction.hpp). Each remaining core is
// solved by a coordinate method, `Sweeper` (Completion or CliqueScaling). If that has not converged
// by the time it has cost as much as Newton's method would, Newton's method takes over.
#pragma once

#include <optional>

#include "lagweave/covariance/precision_newton.hpp"

namespace lagweave {

template <class Sweeper>
class CovarianceSelection {
 public:
  explicit CovarianceSelection(const Pattern& graph)
      : graph_(graph), reduction_(reduce_graph(graph)) {
    for (const Core& core : reduction_.cores) {
      solvers_.push_back({Sweeper(core), {}});
      flops_ += 5 * solvers_.back().sweeper.sweep_flops();
    }
  }

  // Both vectors have a value for each slot of the graph. The covariance may change between calls.
  // Returns whether every core reached the tolerance. Throws NoEstimate.
  bool solve(const Vector& covariance, double tolerance, Vector& precision, Workers& workers) {
    precision.setZero(graph_.slots());
    peeled_log_det_ = add_peeled_precision(graph_, reduction_, covariance, precision);
    std::atomic<bool> converged{true};
    workers.for_each(length(solvers_), flops_, [&](Index k, int) {
      const Core& core = reduction_.cores[k];
      Solver& solver = solvers_[k];
      if (!solve_core(core, solver, covariance(core.slots), tolerance, workers)) converged = false;
      precision(core.slots) +=
          solver.newton ? solver.newton->precision() : solver.sweeper.precision();
    });
    return converged;
  }

  double log_determinant() {
    double total = peeled_log_det_;
    for (auto& [sweeper, newton] : solvers_) {
      total += newton ? newton->precision_log_determinant() : sweeper.precision_log_determinant();
    }
    return total;
  }

 private:
  struct Solver {
    Sweeper sweeper;
    std::optional<PrecisionNewton> newton;
  };

  static bool solve_core(const Core& core, Solver& solver, const Vector& covariance,
                         double tolerance, Workers& workers) {
    if (!solver.newton) {
      const Index sweeps = PrecisionNewton::worth_after(core, solver.sweeper.sweep_flops());
      if (solver.sweeper.solve(covariance, tolerance, sweeps, workers)) return true;
      if (!PrecisionNewton::is_affordable(core)) return false;
      solver.newton.emplace(core, solver.sweeper.precision());
    }
    return solver.newton->solve(covariance, tolerance, workers);
  }

  const Pattern& graph_;
  GraphReduction reduction_;
  std::vector<Solver> solvers_;
  double flops_ = 0, peeled_log_det_ = 0;
};

}  // namespace lagweave
