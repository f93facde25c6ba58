// The inverse of minus the entropy's Hessian over all slots, by quadrature on a frequency grid.
//
// Changing the inverse spectrum by dQ changes the spectrum S by -S dQ S. So the inverse Hessian
// maps the Fourier coefficients of dQ(w) to those of S(w) dQ(w) S(w). The map serves as a
// preconditioner, for which a coarse grid is enough. A complex matrix is stored as its real part
// stacked on its imaginary part.
#pragma once

#include "lagweave/spectral/entropy.hpp"

namespace lagweave {

class SpectrumGrid {
 public:
  // Doubles the number of frequencies, up to `most`, until the integral of S matches the variances.
  SpectrumGrid(const Entropy& entropy, Index order, Index most, Workers& workers);

  // Applies the map to coefficients on the slots `from`, and returns the result on the slots `to`.
  Vector apply(const ToeplitzSlots& from, const Vector& coefficients, const ToeplitzSlots& to,
               Workers& workers) const;

  // The map from `slots` to `slots` as a matrix, of which only the lower triangle is set.
  Matrix matrix(const ToeplitzSlots& slots, Workers& workers) const;

  double apply_flops() const { return length(spectra_) * (16.0 * d_ * d_ * d_ + 2e4); }

 private:
  // Rows cos(k w) and -sin(k w) for each frequency, with columns k = -reach..reach.
  Matrix waves(Index reach) const;
  // The matrix polynomial with these coefficients, at each frequency: (2 * frequencies, d * d),
  // with a row for the real part and then one for the imaginary part.
  Matrix on_grid(const ToeplitzSlots& slots, const Vector& coefficients) const;

  Index d_, order_;
  Matrix waves_;
  std::vector<Matrix> spectra_;  // [[Re S, -Im S], [Im S, Re S]]
};

}  // namespace lagweave
