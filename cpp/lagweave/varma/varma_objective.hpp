// Minus the VARMA log-likelihood as a function of unconstrained parameters, in this order:
//
//   (terms, d)         the mean's coefficients on the deterministic terms
//   (d, p * d)         free matrices of the autoregression, for StableMap
//   (d, q * d)         the same for minus the moving average
//   d (d + 1) / 2      sigma = L D L', row by row: L below the diagonal and log D on it
#pragma once

#include "lagweave/varma/varma_filter.hpp"

namespace lagweave {

struct VarmaObjective {
  MatrixView rows;   // (T, d), NaN where missing
  MatrixView terms;  // (T, 0 to 2)
  Indices bounds;
  Index p, q;
  bool has_plain_ma = false;  // then minus the MA stands as it is, invertible or not

  Index n_series() const { return rows.cols(); }
  Index size() const;
  // The free matrices of the autoregression, or of the moving average.
  Eigen::Map<const Matrix> free(const Vector& parameters, bool moving_average) const;

  // Infinite, with a zero gradient, where floating point cannot tell the model from an unstable
  // one.
  double evaluate(const Vector& parameters, Vector& gradient, Workers& workers) const;
};

}  // namespace lagweave
