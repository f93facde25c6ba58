#include "lagweave/varma/varma_filter.hpp"

#include <cmath>

#include "lagweave/core/dense.hpp"
#include "lagweave/varma/stable_map.hpp"

namespace lagweave {
namespace {

constexpr double kSettled = 1e-13;
constexpr Index kRowsPerCheck = 256;

Matrix transition_matrix(const Matrix& ar) {
  const Index n = ar.rows(), d = ar.cols();
  Matrix transition = Matrix::Zero(n, n);
  transition.leftCols(d) = ar;
  transition.topRightCorner(n - d, n - d).setIdentity();
  return transition;
}

}  // namespace

VarmaFilter::VarmaFilter(Varma model, Matrix rows, const Indices& bounds, Workers& workers)
    : model_(std::move(model)),
      d_(model_.sigma.rows()),
      n_(model_.ar.rows()),
      rows_(std::move(rows)),
      bounds_(bounds),
      step_of_(rows_.rows(), -1),
      deviances_(rows_.rows()),
      next_(n_),
      predictions_(rows_.rows(), d_),
      errors_(rows_.rows(), d_),
      half_(n_, n_),
      workers_(workers) {
  require(d_ > 0 && n_ >= d_ && n_ % d_ == 0 && model_.sigma.cols() == d_ &&
              model_.ar.cols() == d_ && model_.ma.rows() == n_ && model_.ma.cols() == d_ &&
              rows_.cols() == d_,
          "the model's matrices and the rows do not match");
  require(length(bounds) >= 2 && bounds.front() == 0 && bounds.back() == rows_.rows() &&
              std::is_sorted(bounds.begin(), bounds.end()),
          "the recordings' bounds do not match the rows");
  impact_ = model_.ar + model_.ma;
  mixed_ = impact_ * model_.sigma;
  shock_ = mixed_ * impact_.transpose();
  stationary_ = solve_lyapunov(transition_matrix(model_.ar), shock_);
  require(cholesky(precision_ = model_.sigma), "sigma is not positive definite");
  log_det_ = log_determinant(precision_);
  invert_from_cholesky(precision_);

  const double rounding = kSettled * (shock_.trace() + model_.sigma.trace());
  for (Index k = 0; k + 1 < length(bounds); ++k) {
    state_.setZero(n_);
    covariance_ = stationary_;
    bool is_steady = false;
    for (Index t = bounds[k]; t < bounds[k + 1]; ++t) {
      if (t % kRowsPerCheck == 0) workers.checkpoint();
      predictions_.row(t) = state_.head(d_);
      if (is_steady && !std::isnan(rows_.row(t).sum())) {
        steady_step(t);
        continue;
      }
      general_step(t);
      if ((is_steady = covariance_.trace() < rounding)) covariance_.setZero();
    }
  }
}

VarmaFilter::Step VarmaFilter::step(Index k) const {
  const Index square = d_ * d_, tall = n_ * d_;
  double* first = steps_.data() + k * 2 * (square + tall);
  return {{first, d_, d_},
          {first + square, n_, d_},
          {first + square + tall, n_, d_},
          {first + square + 2 * tall, d_, d_}};
}

void VarmaFilter::advance(MatrixView in, MatrixRef out) const {
  out.noalias() = model_.ar * in.topRows(d_);
  out.topRows(n_ - d_) += in.bottomRows(n_ - d_);
}

void VarmaFilter::retreat(MatrixView in, MatrixRef out) const {
  out.topRows(d_).noalias() = model_.ar.transpose() * in;
  out.bottomRows(n_ - d_) = in.topRows(n_ - d_);
}

void VarmaFilter::steady_step(Index t) {
  errors_.row(t) = rows_.row(t) - predictions_.row(t);
  double deviance = log_det_;
  for (Index i = 0; i < d_; ++i) deviance += errors_(t, i) * precision_.row(i).dot(errors_.row(t));
  deviances_[t] = deviance;
  for (Index i = 0; i < n_; ++i) {
    const double shifted = i + d_ < n_ ? state_[i + d_] : 0;
    state_[i] = shifted + model_.ar.row(i).dot(rows_.row(t)) + model_.ma.row(i).dot(errors_.row(t));
  }
}

// S = P_11 + sigma, M = T P[:, first block] + B sigma and K = M inv(S), on the observed cells.
// Then x <- T x + K v and P <- T P T' + B sigma B' - K M'.
void VarmaFilter::general_step(Index t) {
  steps_.resize(steps_.size() + 2 * d_ * (d_ + n_));
  auto [own, ahead, gain, weight] = step(step_of_[t] = n_steps_++);
  advance(covariance_, half_);
  own = covariance_.topLeftCorner(d_, d_);
  ahead = half_.leftCols(d_);
  cross_ = ahead + mixed_;

  weight = own + model_.sigma;
  errors_.row(t) = rows_.row(t) - predictions_.row(t);
  for (Index i = 0; i < d_; ++i) {
    if (!std::isnan(rows_(t, i))) continue;
    weight.row(i).setZero();
    weight.col(i).setZero();
    weight(i, i) = 1;
    errors_(t, i) = 0;
  }
  require(cholesky(weight), "the filter lost positive definiteness");
  deviances_[t] = log_determinant(weight);
  invert_from_cholesky(weight);
  for (Index i = 0; i < d_; ++i) {
    if (std::isnan(rows_(t, i))) weight(i, i) = 0;
    deviances_[t] += errors_(t, i) * weight.row(i).dot(errors_.row(t));
  }

  gain.noalias() = cross_ * weight;
  for (Index i = 0; i < n_; ++i) {
    const double shifted = i + d_ < n_ ? state_[i + d_] : 0;
    next_[i] = shifted + model_.ar.row(i).dot(state_.head(d_)) + gain.row(i).dot(errors_.row(t));
  }
  state_.swap(next_);
  half_.transposeInPlace();
  advance(half_, covariance_);
  covariance_ += shock_;
  covariance_.noalias() -= gain * cross_.transpose();
  mirror_lower(covariance_);
}

// Local names are gradients with respect to the quantities of general_step.
void VarmaFilter::reverse(Varma& gradient, Matrix& rows_gradient) const {
  const Index count = rows_.rows();
  gradient = {Matrix::Zero(n_, d_), Matrix::Zero(n_, d_), Matrix::Zero(d_, d_)};
  rows_gradient.resize(count, d_);
  Matrix states(count, n_);  // row t: with respect to the state after row t
  Matrix weighted = errors_ * precision_, steady_errors = errors_;
  Matrix covariance(n_, n_), half(n_, n_), initial = Matrix::Zero(n_, n_), shock = initial;
  Matrix cross(n_, d_), mixed = Matrix::Zero(n_, d_), bent(n_, d_), back(n_, d_), variance(d_, d_);
  Vector state(n_), through_gain(d_), w(d_);

  for (Index k = length(bounds_) - 2; k >= 0; --k) {
    state.setZero();
    covariance.setZero();
    for (Index t = bounds_[k + 1] - 1; t >= bounds_[k]; --t) {
      if (t % kRowsPerCheck == 0) workers_.checkpoint();
      states.row(t) = state;
      if (step_of_[t] < 0) {
        through_gain.noalias() = impact_.transpose().lazyProduct(state);
        w = weighted.row(t);
      } else {
        const auto [own, ahead, gain, weight] = step(step_of_[t]);
        if (t + 1 < bounds_[k + 1] && step_of_[t + 1] < 0) covariance.setZero();
        through_gain.noalias() = gain.transpose().lazyProduct(state);
        w.noalias() = weight.lazyProduct(errors_.row(t).transpose());
        weighted.row(t).setZero();
        steady_errors.row(t).setZero();

        bent.noalias() = covariance * gain;
        cross = state.lazyProduct(w.transpose()) - 2 * bent;
        variance = weight - (w + through_gain).lazyProduct(w.transpose());
        variance.noalias() += gain.transpose() * bent;
        gradient.ar.noalias() += cross * own;
        gradient.ar.noalias() += 2 * covariance * ahead;
        gradient.sigma += variance;
        mixed += cross;
        shock += covariance;

        retreat(covariance, half);
        half.transposeInPlace();
        retreat(half, covariance);
        retreat(cross, back);
        covariance.leftCols(d_) += back;
        covariance.topLeftCorner(d_, d_) += variance;
        half = covariance.transpose();
        covariance = (covariance + half) / 2;
      }
      rows_gradient.row(t) = 2 * w + through_gain;
      state.tail(n_ - d_) = states.row(t).head(n_ - d_);
      state.head(d_).noalias() = model_.ar.transpose().lazyProduct(states.row(t).transpose());
      state.head(d_) -= rows_gradient.row(t);
    }
    initial += covariance;
  }

  // The initial covariance solves P = T P T' + B sigma B'. Its gradient solves the same Lyapunov
  // equation with T transposed.
  const Matrix transition = transition_matrix(model_.ar);
  const Matrix adjoint = solve_lyapunov(transition.transpose(), initial);
  shock += adjoint;
  gradient.ma = states.transpose() * steady_errors + mixed * model_.sigma + 2 * shock * mixed_;
  gradient.ar += gradient.ma + states.transpose() * predictions_ +
                 2 * adjoint * (transition * stationary_.leftCols(d_));
  gradient.sigma += double(count - n_steps_) * precision_ - weighted.transpose() * weighted +
                    impact_.transpose() * (mixed + shock * impact_);
  gradient.sigma = (gradient.sigma + gradient.sigma.transpose()).eval() / 2;
}

}  // namespace lagweave
