// Iterative proportional scaling: for each clique c in turn, K[c, c] += inv(S[c, c]) - inv(W[c,
// c]), where W = inv(K). That makes the clique's fitted covariance right and leaves the zeros of K
// alone.
//
// Each step changes all of W, but only through the clique's rows. So cliques are grouped into
// batches on a few dozen nodes; a batch's steps run on that corner of W, and one matrix product
// carries their joint effect to the rest.
#pragma once

#include "lagweave/core/workers.hpp"
#include "lagweave/covariance/graph_reduction.hpp"

namespace lagweave {

class CliqueScaling {
 public:
  explicit CliqueScaling(const Core& core);

  // `covariance` has a value for each slot of the core's graph. Returns whether W is within
  // `tolerance` of it, on the scale of correlations. Throws NoEstimate.
  bool solve(const Vector& covariance, double tolerance, Index max_sweeps, Workers& workers);

  double sweep_flops() const;
  const Vector& precision() const { return precision_; }
  double precision_log_determinant() const { return log_det_; }

 private:
  struct Clique {
    Indices members;  // positions within the batch
    Indices slots;    // row by row
    Matrix target_inverse;
  };
  struct Batch {
    Indices nodes;
    std::vector<Clique> cliques;
  };

  void invert_targets(const Vector& covariance);
  void scale_batch(const Batch& batch, const Vector& covariance);
  void scale_clique(const Clique& clique, const Vector& covariance, Matrix& corner);
  void refresh();
  double misfit(const Vector& covariance) const;

  const Core& core_;
  std::vector<Batch> batches_;
  Vector precision_;
  Matrix fitted_;  // W, in its lower triangle
  double log_det_ = 0;
  Matrix inverse_, gap_, rows_, weights_, moved_;
};

}  // namespace lagweave
