// Ridge regressions of many targets on the same lags, over a grid of prior variances.
//
// With X all the lags and O a target's own p lags, which are among X,
//
//   y = X b + O a + e,   b ~ N(0, s^2 c D),   a ~ N(0, s^2 A),   e ~ N(0, s^2 I)
//
// for diagonal D and A, with a flat prior on log s. One decomposition X D X' = U diag(eigenvalues)
// U' serves every target and every c, because
//
//   M = [O y]' inv(I + c X D X') [O y] = [O y]' [O y] - sum_k f_k u_k u_k'
//
// with f_k = c eigenvalue_k / (1 + c eigenvalue_k) and u_k row k of U' [O y]. Each A then costs one
// factorisation of M + diag(inv(A), 0), which has only p + 1 rows.
#pragma once

#include "lagweave/core/workers.hpp"

namespace lagweave {

struct ShrinkageGrid {
  MatrixView projections;      // (targets * (p + 1), rank): for each target, [O y]' U
  VectorView eigenvalues;      // (rank)
  MatrixView own_products;     // (targets * (p + 1), p + 1): for each target, [O y]' [O y]
  VectorView cross_variances;  // the values of c
  MatrixView own_variances;    // (p, shapes): each column is a diagonal of A, before own_scales
  MatrixView own_scales;       // (targets, p): multiply those diagonals
  Index degrees_of_freedom;    // the rows, less the terms that were partialled out
};

// (targets, values of c * shapes): the log marginal likelihoods, up to one constant.
Matrix log_evidence(const ShrinkageGrid& grid, Workers& workers);

// Posterior means, summed over the grid with some weights.
struct ShrinkageMeans {
  Matrix own;        // (targets, p): a
  Matrix dual;       // (targets, rank): b = D X' U dual
  Vector variances;  // (targets): s^2
};

// `weights` is shaped like log_evidence.
ShrinkageMeans weighted_means(const ShrinkageGrid& grid, MatrixView weights, Workers& workers);

}  // namespace lagweave
