// A family (one node and its parents) and its Bayesian Gaussian equivalent (BGe) score, kept up to
// date through a Cholesky factor.
//
// With S = I + Z'Z over n rows, l parents P, and rss the node's Schur complement in S, the score is
//
//   constant(l) - (n + l + 3) / 2 log(rss) - log det(S[P, P]) / 2
//
// Scoring the addition or removal of a parent costs one triangular solve.
#pragma once

#include "lagweave/core/types.hpp"

namespace lagweave {

class BgeScore {
 public:
  // scatter: S, (variables, variables). Each parent adds `log_odds`, the prior log odds of an edge.
  BgeScore(MatrixView scatter, Index n_rows, double log_odds);

  double entry(Index u, Index v) const { return scatter_(u, v); }
  double operator()(Index n_parents, double rss, double log_det) const;

 private:
  MatrixView scatter_;
  double n_rows_;
  std::vector<double> constants_;
};

class Family {
 public:
  Family(const BgeScore& bge, Index node) : bge_(&bge) { reset(node); }

  void reset(Index node);
  const Indices& parents() const { return parents_; }
  double score() const { return score_; }
  // The variable's position in parents(), or -1.
  Index position(Index variable) const;

  double score_with(Index variable);
  double score_without(Index position);
  void add(Index variable);
  void remove(Index position);

 private:
  struct Extension {
    double variance, covariance;  // given the parents: of a new variable, and with the node
  };

  // Leaves inv(L) S[parents, variable] in work_.
  Extension extend(Index variable);
  const double* factor_row(Index i) const { return factor_.data() + i * (i + 1) / 2; }

  const BgeScore* bge_;
  Index node_ = 0;
  Indices parents_, later_;
  std::vector<double> factor_;         // L row by row, with its diagonal inverted
  std::vector<double> fitted_;         // inv(L) S[parents, node]
  std::vector<double> rss_, log_det_;  // entry k: with the first k parents
  std::vector<double> work_;
  double score_ = 0;
};

}  // namespace lagweave
