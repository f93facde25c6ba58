// The maximum-likelihood precision on a graph, by Newton's method on its free entries.
//
// A step factors a Hessian with a row for each node and edge, but the number of steps hardly
// depends on the conditioning. So this method suits nearly collinear series, on which coordinate
// methods converge slowly.
#pragma once

#include "lagweave/core/workers.hpp"
#include "lagweave/covariance/graph_reduction.hpp"

namespace lagweave {

class PrecisionNewton {
 public:
  // Vectors hold a value for each slot of the core's graph. `start` need not be positive definite.
  PrecisionNewton(const Core& core, const Vector& start);

  static bool is_affordable(const Core& core);
  // The number of sweeps of a coordinate method, at `flops` each, that cost as much as a Newton
  // solve.
  static Index worth_after(const Core& core, double flops);

  // Returns whether the Newton decrement reached `tolerance` or the level of rounding error. Throws
  // NoEstimate.
  bool solve(const Vector& covariance, double tolerance, Workers& workers);

  const Vector& precision() const { return precision_; }
  double precision_log_determinant() const { return log_det_; }

 private:
  struct Entry {
    Index i, j, slot, mirror;
  };

  bool factorize(const Vector& precision);
  Vector newton_step(const Vector& covariance, Matrix& hessian);
  [[noreturn]] void fail(const Vector& covariance) const;

  const Core& core_;
  std::vector<Entry> entries_;  // i <= j
  Vector precision_;
  Matrix work_;  // the Cholesky factor of the precision, and then its inverse
  double log_det_ = 0;
};

}  // namespace lagweave
