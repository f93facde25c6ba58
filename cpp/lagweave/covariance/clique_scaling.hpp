// Iterative proportional scaling (IPS) for a precision K with zeros off a graph. With S the sample
// covariance and W = inv(K), each clique c in turn gets the update
//
//   K[c, c] += inv(S[c, c]) - inv(W[c, c])
//
// which makes W[c, c] = S[c, c] and keeps the zeros of K.
//
// An update changes all of W, but by a low-rank term in the clique's rows. So cliques are grouped
// into batches B of a few dozen nodes. A batch's updates run on the submatrix W[B, B], and one
// matrix product then applies their joint effect to the rest of W.
#pragma once

#include "lagweave/core/workers.hpp"
#include "lagweave/covariance/graph_reduction.hpp"

namespace lagweave {

class CliqueScaling {
 public:
  explicit CliqueScaling(const Core& core);

  // `covariance` is S, by slot of the core's graph. Returns whether W matches S on the graph to
  // within `tolerance`, on the scale of correlations. Throws NoEstimate.
  bool solve(const Vector& covariance, double tolerance, Index max_sweeps, Workers& workers);

  double sweep_flops() const;
  const Vector& precision() const { return precision_; }
  double precision_log_determinant() const { return log_det_; }

 private:
  struct Clique {
    Indices members;        // positions within the batch
    Indices slots;          // of the clique's submatrix in the core's graph, row by row
    Matrix target_inverse;  // inv(S[c, c])
  };
  struct Batch {
    Indices nodes;
    std::vector<Clique> cliques;
  };

  void invert_targets(const Vector& covariance);
  void scale_batch(const Batch& batch, const Vector& covariance);
  void scale_clique(const Clique& clique, const Vector& covariance, Matrix& corner);
  // Recomputes W and log det K from K.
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
