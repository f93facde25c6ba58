// The constraints that penalties put on the maximum-entropy dual, as augmented Lagrangian terms.
//
// Each term is (weight / 2) times the squared distance from the constraint's set, after a shift by
// its multiplier. It has a gradient everywhere and a curvature almost everywhere, which is enough
// for Newton's method. The multipliers converge to the primal's variables.
#pragma once

#include "lagweave/spectral/toeplitz_slots.hpp"

namespace lagweave {

// A penalty on each pair's largest coefficient keeps that pair's slots in an l1 ball.
class PairBalls {
 public:
  // penalties: (d, d); pairs with an infinite one are unconstrained.
  PairBalls(const ToeplitzSlots& slots, MatrixView penalties);

  bool empty() const { return balls_.empty(); }
  void set_multiplier(const Vector& multiplier) { multiplier_ = multiplier; }

  double evaluate(const Vector& x, double weight);
  const Vector& gradient() const { return gradient_; }
  // The projection on the normals of the faces that are pressed on. Times weight, the curvature.
  Vector normal_part(const Vector& direction) const;
  void add_curvature(double weight, Matrix& hessian) const;
  // Returns how far the multiplier moved.
  double update_multiplier();

 private:
  struct Ball {
    Index first, size;
    double radius;
    Index support = 0;  // of the face pressed on; 0 in the interior
  };

  std::vector<Ball> balls_;
  Vector multiplier_, gradient_, signs_;
};

// A penalty on the trace of a low-rank part L keeps penalty * I + sum_s x[s] T_s positive.
class TraceCone {
 public:
  TraceCone(const ToeplitzSlots& slots, double penalty, Matrix low_rank);

  double evaluate(const Vector& x, double weight);
  Vector gradient() const { return -slots_.traces(positive_part_); }
  Vector curvature(const Vector& direction) const;  // to be multiplied by weight
  void add_curvature(double weight, Matrix& hessian) const;
  double update_multiplier();
  const Matrix& low_rank() const { return multiplier_; }

 private:
  const ToeplitzSlots& slots_;
  double penalty_;
  Matrix multiplier_, positive_part_;
  Matrix eigenvectors_;  // in rows, the positive eigenvalues' last
  Vector eigenvalues_;
  Index rank_ = 0;
};

}  // namespace lagweave
