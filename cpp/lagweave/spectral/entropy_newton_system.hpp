// Solves for the Newton step of the maximum-entropy dual, by preconditioned conjugate gradients.
//
// The first preconditioner is SpectrumGrid, which is cheap and suits well-conditioned data. Once
// the iterations have cost as much as a Cholesky factorisation would, the smaller of two matrices
// is factored: the Hessian on the free slots, or the inverse Hessian on the fixed slots. That
// factor preconditions later Newton steps too, until they again need too many iterations.
#pragma once

#include <optional>

#include "lagweave/spectral/dual_constraints.hpp"
#include "lagweave/spectral/spectrum_grid.hpp"

namespace lagweave {

// The terms of the dual objective, evaluated at the current point.
struct DualTerms {
  ToeplitzSlots free, fixed;  // autocovariances that the dual may change, and all others
  Entropy entropy;
  PairBalls balls;
  std::optional<TraceCone> cone;
  double weight = 0;  // of the augmented Lagrangian
};

class EntropyNewtonSystem {
 public:
  EntropyNewtonSystem(const DualTerms& terms, Workers& workers);

  // Approximates inv(Hessian) * residual. Vectors have one entry for each free slot.
  Vector precondition(const Vector& residual);
  // Solves Hessian * step = right_side. Returns whether the residual shrank by the factor
  // `reduction`; `step` is a descent direction either way.
  bool solve(const Vector& right_side, double reduction, Vector& step);
  // Records a step of this length in the Hessian's norm. The grid is rebuilt when the steps add up.
  void moved(double distance) { drift_ += distance; }

 private:
  Vector multiply(const Vector& direction) const;
  bool iterate(const Vector& right_side, double reduction, Index most, Vector& step);
  Index affordable_iterations() const;
  void factorize();

  const DualTerms& terms_;
  Workers& workers_;
  bool factors_fixed_side_;
  Index factor_size_;
  std::optional<SpectrumGrid> grid_;
  Matrix factor_;
  double drift_ = 0;
};

}  // namespace lagweave
