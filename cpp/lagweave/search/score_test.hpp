// Self-normalised score tests of the regressors in one weighted regression.
//
// For regressor x of the target y, regress both on the other regressors, leaving residuals u and e:
//
//   z = sum_t w_t u_t e_t / sqrt(sum_t (w_t u_t e_t)^2)
//
// If x has no effect, the terms have mean zero, and z is standard normal whatever their variances
// are. Since e is the residual without x, k rows can give at most |z| = sqrt(k), however extreme.
#pragma once

#include "lagweave/core/types.hpp"

namespace lagweave {

// Rows arrive as tiles of shape (variables, rows), already multiplied by sqrt(w_t). The variables
// are the regressors and then the target. All rows go through add_products, and after the tests are
// planned, through add_scores.
class ScoreTest {
 public:
  explicit ScoreTest(Index n_regressors);

  void add_products(MatrixView tile);

  // Brings the next regressors into the regression, until it has `count`. One that the earlier ones
  // explain is passed over, and its test gives z = 0.
  void include_up_to(Index count);

  // The residual of the regression so far, as weights on the variables; and its mean square.
  Vector residual_weights() const;
  double residual_variance() const;

  // Plans a test of an included regressor, given the others that are included at present.
  void plan_test(Index regressor);

  void add_scores(MatrixView tile);

  // In the order in which the tests were planned.
  double statistic(Index test) const;

 private:
  struct Test {
    Vector regressor, target;  // u and e, as weights on the variables
    Index degrees_of_freedom = 0;
    double sum = 0, squares = 0;
  };

  Index target() const { return swept_.rows() - 1; }
  void sweep(Index pivot);

  // The products of the variables. Once regressors S are included, it holds -inv(G_SS) among them,
  // their coefficients beside them, and the products of the other variables' residuals elsewhere.
  Matrix swept_;
  Vector variances_;  // the diagonal before any sweep
  Indices included_;
  Index next_ = 0, n_rows_ = 0;
  std::vector<Test> tests_;
};

}  // namespace lagweave
