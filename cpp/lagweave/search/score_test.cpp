#include "lagweave/search/score_test.hpp"

#include <algorithm>
#include <cmath>

namespace lagweave {

ScoreTest::ScoreTest(Index n_regressors)
    : swept_(Matrix::Zero(n_regressors + 1, n_regressors + 1)) {}

void ScoreTest::add_products(MatrixView tile) {
  for (Index i = 0; i < swept_.rows(); ++i) {
    for (Index j = 0; j <= i; ++j) swept_(j, i) = swept_(i, j) += tile.row(i).dot(tile.row(j));
  }
  n_rows_ += tile.cols();
}

void ScoreTest::include_up_to(Index count) {
  if (next_ == 0) variances_ = swept_.diagonal();
  for (; next_ < count; ++next_) {
    if (swept_(next_, next_) > kExplained * variances_[next_]) sweep(next_);
  }
}

void ScoreTest::sweep(Index pivot) {
  const double inverse = 1 / swept_(pivot, pivot);
  const Vector products = swept_.row(pivot);
  for (Index i = 0; i < swept_.rows(); ++i) {
    swept_.row(i) -= (products[i] * inverse) * products.transpose();
    swept_(i, pivot) = products[i] * inverse;
  }
  swept_.row(pivot) = inverse * products;
  swept_(pivot, pivot) = -inverse;
  included_.push_back(pivot);
}

Vector ScoreTest::residual_weights() const {
  Vector weights = Vector::Zero(swept_.rows());
  for (Index i : included_) weights[i] = -swept_(i, target());
  weights[target()] = 1;
  return weights;
}

double ScoreTest::residual_variance() const {
  return std::max(swept_(target(), target()), kExplained * variances_[target()]) / n_rows_;
}

// With P = inv(G_SS), u = x P[:, j] / P[j, j]; and e is the full residual plus coefficient_j * u.
void ScoreTest::plan_test(Index regressor) {
  Test test{Vector::Zero(swept_.rows()), residual_weights(), n_rows_ - length(included_) + 1};
  if (std::binary_search(included_.begin(), included_.end(), regressor)) {
    for (Index i : included_)
      test.regressor[i] = swept_(regressor, i) / swept_(regressor, regressor);
    test.target += swept_(regressor, target()) * test.regressor;
  }
  tests_.push_back(std::move(test));
}

void ScoreTest::add_scores(MatrixView tile) {
  Vector u(tile.cols()), e(tile.cols());
  for (Test& test : tests_) {
    u.setZero();
    e.setZero();
    for (Index i = 0; i < tile.rows(); ++i) {
      u += test.regressor[i] * tile.row(i).transpose();
      e += test.target[i] * tile.row(i).transpose();
    }
    u.array() *= e.array();
    test.sum += u.sum();
    test.squares += u.squaredNorm();
  }
}

// Residuals are smaller than the errors that they stand for, by the share of rows used up.
double ScoreTest::statistic(Index number) const {
  const Test& test = tests_[number];
  if (!(test.squares > 0)) return 0;
  return test.sum * std::sqrt(double(test.degrees_of_freedom) / n_rows_ / test.squares);
}

}  // namespace lagweave
