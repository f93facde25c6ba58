#include "lagweave/bayes/shrinkage_grid.hpp"

#include <algorithm>
#include <cmath>

namespace lagweave {
namespace {

constexpr double kNegligibleWeight = 1e-12;
constexpr Index kPivotsPerLog = 8;  // so many can be multiplied together without overflow

// One target's regressions at one c. The shapes of A are the columns of every array, so the
// factorisation L D L' is vectorised across them.
class OwnLagFits {
 public:
  OwnLagFits(const ShrinkageGrid& grid, Index target)
      : p_(grid.own_variances.rows()),
        shapes_(grid.own_variances.cols()),
        projections_(grid.projections.middleRows(target * (p_ + 1), p_ + 1)),
        products_(grid.own_products.middleRows(target * (p_ + 1), p_ + 1)),
        precisions_(p_, shapes_),
        scaled_(p_ + 1, grid.eigenvalues.size()),
        factor_((p_ + 1) * (p_ + 1), shapes_),
        ratio_(shapes_) {
    for (Index j = 0; j < p_; ++j) {
      for (Index s = 0; s < shapes_; ++s) {
        precisions_(j, s) = 1 / (grid.own_variances(j, s) * grid.own_scales(target, j));
      }
    }
  }

  void factor(VectorView shrinkage) {  // the f_k
    for (Index j = 0; j <= p_; ++j) {
      scaled_.row(j) = projections_.row(j).cwiseProduct(shrinkage.transpose());
    }
    whitened_ = products_;
    if (shrinkage.size()) whitened_.noalias() -= scaled_ * projections_.transpose();
    for (Index i = 0; i <= p_; ++i) {
      for (Index j = 0; j <= i; ++j) std::fill_n(entry(i, j), shapes_, whitened_(i, j));
    }
    for (Index j = 0; j < p_; ++j) eliminate(j);
    const double least = kExplained * products_(p_, p_);
    for (Index s = 0; s < shapes_; ++s) entry(p_, p_)[s] = std::max(entry(p_, p_)[s], least);
  }

  // The sum of squares whose mean is the estimate of s^2.
  double squares(Index shape) { return entry(p_, p_)[shape]; }

  // log det(I + A M_OO)
  double log_determinant(Index shape) {
    double total = 0, product = 1;
    for (Index j = 0; j < p_; ++j) {
      product *= entry(j, j)[shape] / precisions_(j, shape);
      if ((j + 1) % kPivotsPerLog == 0) total += std::log(product), product = 1;
    }
    return total + std::log(product);
  }

  void own_coefficients(Index shape, VectorRef out) {
    for (Index j = p_ - 1; j >= 0; --j) {
      double sum = entry(p_, j)[shape];
      for (Index i = j + 1; i < p_; ++i) sum -= entry(i, j)[shape] * out[i];
      out[j] = sum / entry(j, j)[shape];
    }
  }

  MatrixView projections() const { return projections_; }

 private:
  double* entry(Index i, Index j) { return &factor_(i * (p_ + 1) + j, 0); }

  // Leaves column j of L D. Rounding can make the data's share of a pivot negative.
  void eliminate(Index j) {
    double *pivot = entry(j, j), *__restrict ratio = ratio_.data();
    for (Index s = 0; s < shapes_; ++s) pivot[s] = std::max(pivot[s], 0.0) + precisions_(j, s);
    for (Index i = j + 1; i <= p_; ++i) {
      for (Index s = 0; s < shapes_; ++s) ratio[s] = entry(i, j)[s] / pivot[s];
      for (Index k = j + 1; k <= i; ++k) {
        double* __restrict to = entry(i, k);
        const double* __restrict from = entry(k, j);
        for (Index s = 0; s < shapes_; ++s) to[s] -= ratio[s] * from[s];
      }
    }
  }

  const Index p_, shapes_;
  MatrixView projections_, products_;
  Matrix precisions_;  // (p, shapes): inv(A)
  Matrix scaled_, whitened_;
  Matrix factor_;  // ((p + 1)^2, shapes), of which the lower triangle is used
  Vector ratio_;
};

// Returns the number of targets.
Index check_grid(const ShrinkageGrid& grid) {
  const Index targets = grid.own_scales.rows(), p = grid.own_variances.rows();
  require(grid.own_scales.cols() == p && grid.projections.rows() == targets * (p + 1) &&
              grid.projections.cols() == grid.eigenvalues.size() &&
              grid.own_products.rows() == targets * (p + 1) && grid.own_products.cols() == p + 1,
          "the arrays of the grid do not match");
  require(grid.own_variances.cols() > 0 && grid.cross_variances.size() > 0, "the grid is empty");
  require(grid.degrees_of_freedom > 0, "there are no degrees of freedom");
  return targets;
}

// (values of c, rank): the f_k
Matrix shrinkage_factors(const ShrinkageGrid& grid) {
  Matrix factors(grid.cross_variances.size(), grid.eigenvalues.size());
  for (Index c = 0; c < factors.rows(); ++c) {
    for (Index k = 0; k < factors.cols(); ++k) {
      const double signal = grid.cross_variances[c] * grid.eigenvalues[k];
      factors(c, k) = signal / (1 + signal);
    }
  }
  return factors;
}

double grid_flops(const ShrinkageGrid& grid) {
  const double size = grid.own_products.cols();
  return grid.projections.rows() * size * grid.cross_variances.size() *
         (2.0 * grid.eigenvalues.size() + size * grid.own_variances.cols());
}

}  // namespace

Matrix log_evidence(const ShrinkageGrid& grid, Workers& workers) {
  const Index targets = check_grid(grid), shapes = grid.own_variances.cols();
  const Matrix factors = shrinkage_factors(grid);
  std::vector<double> log_volumes;  // log det(I + c X D X')
  for (double c : grid.cross_variances) {
    log_volumes.push_back(0);
    for (double eigenvalue : grid.eigenvalues) log_volumes.back() += std::log1p(c * eigenvalue);
  }
  Matrix evidence(targets, factors.rows() * shapes);
  workers.for_each(targets, grid_flops(grid), [&](Index target, int) {
    OwnLagFits fits(grid, target);
    for (Index c = 0; c < factors.rows(); ++c) {
      fits.factor(factors.row(c).transpose());
      for (Index s = 0; s < shapes; ++s) {
        const double misfit = grid.degrees_of_freedom * std::log(fits.squares(s));
        evidence(target, c * shapes + s) = -(log_volumes[c] + fits.log_determinant(s) + misfit) / 2;
      }
      workers.checkpoint();
    }
    workers.advance();
  });
  return evidence;
}

ShrinkageMeans weighted_means(const ShrinkageGrid& grid, MatrixView weights, Workers& workers) {
  const Index targets = check_grid(grid), p = grid.own_variances.rows(),
              shapes = grid.own_variances.cols(), rank = grid.eigenvalues.size();
  const Matrix factors = shrinkage_factors(grid);
  require(weights.rows() == targets && weights.cols() == factors.rows() * shapes,
          "there must be a weight for each target and each point of the grid");
  ShrinkageMeans means{Matrix::Zero(targets, p), Matrix::Zero(targets, rank),
                       Vector::Zero(targets)};
  workers.for_each(targets, grid_flops(grid), [&](Index target, int) {
    OwnLagFits fits(grid, target);
    Vector own(p), mixture(p + 1), residual(rank);  // mixture: y - O a, as weights on [O y]
    for (Index c = 0; c < factors.rows(); ++c) {
      const double* shares = &weights.coeffRef(target, c * shapes);
      if (*std::max_element(shares, shares + shapes) < kNegligibleWeight) continue;
      fits.factor(factors.row(c).transpose());
      mixture.setZero();
      for (Index s = 0; s < shapes; ++s) {
        fits.own_coefficients(s, own);
        for (Index j = 0; j < p; ++j) mixture[j] -= shares[s] * own[j];
        mixture[p] += shares[s];
        means.variances[target] += shares[s] * fits.squares(s) / grid.degrees_of_freedom;
      }
      for (Index j = 0; j < p; ++j) means.own(target, j) -= mixture[j];
      residual.setZero();
      for (Index j = 0; j <= p; ++j) residual += mixture[j] * fits.projections().row(j).transpose();
      for (Index k = 0; k < rank; ++k) {
        means.dual(target, k) += grid.cross_variances[c] * (1 - factors(c, k)) * residual[k];
      }
      workers.checkpoint();
    }
  });
  return means;
}

}  // namespace lagweave
