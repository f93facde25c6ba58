#include "lagweave/spectral/entropy_newton_system.hpp"

#include <cmath>

#include "lagweave/core/dense.hpp"

namespace lagweave {
namespace {

constexpr Index kLargestFactor = 7000;       // rows of a matrix that may be factored
constexpr Index kMostGradients = 1500;       // conjugate gradient iterations in one solve
constexpr Index kFinestGridCells = 1 << 24;  // numbers that a SpectrumGrid may take

}  // namespace

EntropyNewtonSystem::EntropyNewtonSystem(const DualTerms& terms, Workers& workers)
    : terms_(terms),
      workers_(workers),
      factors_fixed_side_(terms.balls.empty() &&
                          1.3 * terms.fixed.size() + 100 < terms.free.size()),
      factor_size_((factors_fixed_side_ ? terms.fixed : terms.free).size()) {}

Vector EntropyNewtonSystem::multiply(const Vector& direction) const {
  Vector product = terms_.entropy.curvature(terms_.free, direction);
  if (!terms_.balls.empty()) product += terms_.weight * terms_.balls.normal_part(direction);
  if (terms_.cone) product += terms_.weight * terms_.cone->curvature(direction);
  return product;
}

Vector EntropyNewtonSystem::precondition(const Vector& residual) {
  const ToeplitzSlots &free = terms_.free, &fixed = terms_.fixed;
  const auto divide = [this](Vector b) {
    solve_lower(factor_, b);
    solve_upper(factor_, b);
    return b;
  };
  if (factor_.size() > 0) {
    if (!factors_fixed_side_) return divide(residual);
    // With H the Hessian over all slots, G = inv(H), a the free slots and b the fixed slots:
    //   inv(H_aa) = G_aa - G_ab inv(G_bb) G_ba
    // The grid applies G, and factor_ is the Cholesky factor of G_bb.
    const Vector correction = divide(grid_->apply(free, residual, fixed, workers_));
    return grid_->apply(free, residual, free, workers_) -
           grid_->apply(fixed, correction, free, workers_);
  }
  if (!grid_ || drift_ > 0.5) {
    grid_.emplace(terms_.entropy, free.order(), 4 * (free.order() + 2), workers_);
    drift_ = 0;
  }
  if (terms_.balls.empty()) return grid_->apply(free, residual, free, workers_);
  // Normal to the balls' active faces the Hessian is about weight * I. Along the faces it is the
  // entropy's, which the grid inverts.
  const Vector normal = terms_.balls.normal_part(residual);
  const Vector along = grid_->apply(free, residual - normal, free, workers_);
  return along - terms_.balls.normal_part(along) + normal / terms_.weight;
}

bool EntropyNewtonSystem::solve(const Vector& right_side, double reduction, Vector& step) {
  if (factor_size_ <= kLargestFactor) {
    if (iterate(right_side, reduction, affordable_iterations(), step)) return true;
    factorize();
  }
  return iterate(right_side, reduction, kMostGradients, step);
}

// The number of conjugate gradient iterations that cost as much as one factorisation.
Index EntropyNewtonSystem::affordable_iterations() const {
  const double d = terms_.free.n_series(), n = (terms_.free.order() + 1) * d, m = factor_size_;
  const double factorization = m * m * m / 3 + m * (10 * n * n + 1e4);
  double iteration = 6 * n * n * d + 5e4;
  if (factor_.size() > 0) iteration += 30 * m * m;  // bound by memory, not arithmetic
  if (grid_) iteration += grid_->apply_flops() * (factor_.size() > 0 ? 3 : 1);
  // The cone's Hessian changes so fast that a factor helps for one Newton step only. Without a cone
  // a factor is reused, so it is worth computing sooner.
  const double most = terms_.cone ? kMostGradients : 200;
  return static_cast<Index>(std::clamp(factorization / iteration, 8.0, most));
}

void EntropyNewtonSystem::factorize() {
  factor_.resize(0, 0);
  grid_.reset();
  if (factors_fixed_side_) {
    const Index d = terms_.free.n_series();
    grid_.emplace(terms_.entropy, terms_.free.order(),
                  std::min<Index>(1024, kFinestGridCells / (6 * d * d)), workers_);
    factor_ = grid_->matrix(terms_.fixed, workers_);
  } else {
    factor_ = terms_.entropy.curvature_matrix(terms_.free, workers_);
    terms_.balls.add_curvature(terms_.weight, factor_);
    if (terms_.cone) terms_.cone->add_curvature(terms_.weight, factor_);
  }
  cholesky_with_ridge(factor_, &workers_);
}

// At most `most` iterations of preconditioned conjugate gradients, from step = 0.
bool EntropyNewtonSystem::iterate(const Vector& right_side, double reduction, Index most,
                                  Vector& step) {
  Vector residual = right_side, direction = precondition(residual);
  double energy = residual.dot(direction), gained = 0;
  step.setZero(right_side.size());
  for (Index count = 0; count < most && energy > 0; ++count) {
    const Vector curved = multiply(direction);
    const double size = energy / direction.dot(curved);
    if (!(size > 0)) return false;
    step += size * direction;
    residual -= size * curved;
    gained += size * energy;
    const Vector scaled = precondition(residual);
    const double previous = energy;
    energy = residual.dot(scaled);
    // The squared Newton decrement is b' inv(Hessian) b, for the right side b. `gained` is the part
    // that `step` accounts for, and `energy` estimates the remainder.
    if (std::abs(energy) <= reduction * reduction * gained) return true;
    direction = scaled + (energy / previous) * direction;
    workers_.checkpoint();
  }
  return false;
}

}  // namespace lagweave
