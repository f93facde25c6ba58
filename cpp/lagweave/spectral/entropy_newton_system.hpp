// Solves for the Newton step of the maximum-entropy dual, by conjugate gradients.
//
// The first preconditioner is SpectrumGrid, which is cheap and suits well-conditioned data. Once
// the iterations have cost as much as a factorisation would, it factors the smaller side: the
// curvature on the free slots, or its inverse on the others. A factor is kept for as long as it
// still helps.
#pragma once

#include <optional>

#include "lagweave/spectral/dual_constraints.hpp"
#include "lagweave/spectral/spectrum_grid.hpp"

namespace lagweave {

// The objective's parts at the current point, which the system reads.
struct DualTerms {
  ToeplitzSlots free, fixed;
  Entropy entropy;
  PairBalls balls;
  std::optional<TraceCone> cone;
  double weight = 0;  // of the augmented Lagrangian
};

class EntropyNewtonSystem {
 public:
  EntropyNewtonSystem(const DualTerms& terms, Workers& workers);

  // Approximately, inv(Hessian) residual.
  Vector precondition(const Vector& residual);
  // Returns whether the residual shrank by `reduction`. `step` is a descent direction either way.
  bool solve(const Vector& right_side, double reduction, Vector& step);
  // The point has moved this far, in the Hessian's norm.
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
