// Generalised least squares for equations that each have their own regressors.
//
// Equation i has weights w_i on its family (its target, with weight 1, then its regressors). The
// objective is sum_ij precision[i, j] w_i' G[family_i, family_j] w_j, so only the blocks of G on
// the precision's graph are kept, and no Kronecker product is formed.
#pragma once

#include "lagweave/moments/gram.hpp"

namespace lagweave {

class RestrictedGls {
 public:
  // families: (equations, gram.size()), the first slot of a row being its target.
  RestrictedGls(const Gram& gram, const Pattern& families, const Pattern& graph, Workers& workers);

  // Each equation's own least-squares weights, by slot of `families`.
  Vector separate_weights() const;

  // The residuals' cross-products, by slot of the graph.
  Vector residual_products(const Vector& weights) const;

  // Updates `weights` by preconditioned conjugate gradients, until the gradient has shrunk by the
  // factor `reduction` or is below `tolerance`. Returns the gradient's initial size. Size here is
  // the longest step that any one equation would take alone, in standard errors.
  double improve(const Vector& precision, Vector& weights, double reduction,
                 double tolerance) const;

  // The Fisher information of the regressors' coefficients, with the targets' slots left out.
  SparseMatrix information(const Vector& precision) const;

 private:
  Index family_size(Index i) const { return families_.row(i).size(); }
  void multiply(const Vector& precision, const Vector& x, Vector& out) const;
  // out <- inv(H_ii) gradient_i for each equation i, where H_ii is that equation's diagonal block
  // of the Hessian. Returns max_i gradient_i' out_i.
  double precondition(const Vector& precision, const Vector& gradient, Vector& out) const;

  const Pattern &families_, &graph_;
  Workers& workers_;
  std::vector<Matrix> blocks_;    // G[family_i, the families of i's neighbours side by side]
  std::vector<Matrix> inverses_;  // inv(G[regressors_i, regressors_i])
  Indices own_slot_, own_offset_;
  Index widest_ = 0;
  double flops_ = 0;
};

}  // namespace lagweave
