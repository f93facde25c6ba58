// The inverse of Entropy's curvature over all slots, by quadrature.
//
// Changing the inverse spectrum by dQ changes the spectrum by -S dQ S, so that inverse takes the
// coefficients of dQ to those of S(w) dQ(w) S(w). It is used as a preconditioner, for which a
// coarse grid of frequencies is enough. A complex matrix is kept as its real part above its
// imaginary part.
#pragma once

#include "lagweave/spectral/entropy.hpp"

namespace lagweave {

class SpectrumGrid {
 public:
  // Refines the grid, to at most `most` frequencies, until it integrates S to the variances.
  SpectrumGrid(const Entropy& entropy, Index order, Index most, Workers& workers);

  Vector apply(const ToeplitzSlots& from, const Vector& coefficients, const ToeplitzSlots& to,
               Workers& workers) const;

  // The lower triangle of the same map, from some slots to themselves.
  Matrix matrix(const ToeplitzSlots& slots, Workers& workers) const;

  double apply_flops() const { return length(spectra_) * (16.0 * d_ * d_ * d_ + 2e4); }

 private:
  // Rows cos(k w) and -sin(k w) for each frequency, with columns k = -reach..reach.
  Matrix waves(Index reach) const;
  // (2 * frequencies, d * d)
  Matrix on_grid(const ToeplitzSlots& slots, const Vector& coefficients) const;

  Index d_, order_;
  Matrix waves_;
  std::vector<Matrix> spectra_;  // [[Re S, -Im S], [Im S, Re S]]
};

}  // namespace lagweave
