#include "lagweave/bayes/bge_family.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace lagweave {

// A set of l variables has l + 2 prior degrees of freedom, so going from l to l + 1 adds one term
// to its multivariate gamma functions.
BgeScore::BgeScore(MatrixView scatter, Index n_rows, double log_odds)
    : scatter_(scatter), n_rows_(static_cast<double>(n_rows)) {
  for (Index l = 0; l <= scatter.rows(); ++l) {
    constants_.push_back(-n_rows_ / 2 * std::log(double(EIGEN_PI)) +
                         std::lgamma((n_rows_ + l + 3) / 2) - std::lgamma((l + 3) / 2.0) +
                         l * log_odds);
  }
}

double BgeScore::operator()(Index n_parents, double rss, double log_det) const {
  return constants_[n_parents] - (n_rows_ + n_parents + 3) / 2 * std::log(rss) - log_det / 2;
}

void Family::reset(Index node) {
  node_ = node;
  parents_.clear();
  factor_.clear();
  fitted_.clear();
  rss_.assign(1, bge_->entry(node, node));
  log_det_.assign(1, 0);
  score_ = (*bge_)(0, rss_[0], 0);
}

Index Family::position(Index variable) const {
  const auto found = std::find(parents_.begin(), parents_.end(), variable);
  return found == parents_.end() ? -1 : found - parents_.begin();
}

Family::Extension Family::extend(Index variable) {
  Extension extension{bge_->entry(variable, variable), bge_->entry(node_, variable)};
  work_.resize(parents_.size());
  for (Index i = 0; i < length(parents_); ++i) {
    const double* row = factor_row(i);
    work_[i] =
        (bge_->entry(parents_[i], variable) - std::inner_product(row, row + i, work_.data(), 0.0)) *
        row[i];
    extension.variance -= work_[i] * work_[i];
    extension.covariance -= work_[i] * fitted_[i];
  }
  return extension;
}

double Family::score_with(Index variable) {
  const auto [variance, covariance] = extend(variable);
  return (*bge_)(length(parents_) + 1, rss_.back() - covariance * covariance / variance,
                 log_det_.back() + std::log(variance));
}

// With u = inv(L) e_position, that parent has inv(S)_jj = u'u and the coefficient u'fitted.
double Family::score_without(Index position) {
  double inverse = 0, coefficient = 0;
  work_.resize(parents_.size());
  for (Index i = position; i < length(parents_); ++i) {
    const double* row = factor_row(i);
    work_[i] =
        ((i == position) - std::inner_product(row + position, row + i, &work_[position], 0.0)) *
        row[i];
    inverse += work_[i] * work_[i];
    coefficient += work_[i] * fitted_[i];
  }
  return (*bge_)(length(parents_) - 1, rss_.back() + coefficient * coefficient / inverse,
                 log_det_.back() + std::log(inverse));
}

void Family::add(Index variable) {
  const auto [variance, covariance] = extend(variable);
  factor_.insert(factor_.end(), work_.begin(), work_.end());
  factor_.push_back(1 / std::sqrt(variance));
  fitted_.push_back(covariance * factor_.back());
  rss_.push_back(rss_.back() - fitted_.back() * fitted_.back());
  log_det_.push_back(log_det_.back() + std::log(variance));
  parents_.push_back(variable);
  score_ = (*bge_)(length(parents_), rss_.back(), log_det_.back());
}

// The factor's rows before `position` stay valid, and the later parents are added again. Unlike a
// downdate by rotations, this accumulates no rounding error over a long chain.
void Family::remove(Index position) {
  later_.assign(parents_.begin() + position + 1, parents_.end());
  parents_.resize(position);
  factor_.resize(position * (position + 1) / 2);
  fitted_.resize(position);
  rss_.resize(position + 1);
  log_det_.resize(position + 1);
  if (later_.empty()) score_ = (*bge_)(position, rss_.back(), log_det_.back());
  for (Index variable : later_) add(variable);
}

}  // namespace lagweave
