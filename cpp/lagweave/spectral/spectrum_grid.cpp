#include "lagweave/spectral/spectrum_grid.hpp"

#include <cmath>

#include "lagweave/core/dense.hpp"

namespace lagweave {
namespace {

constexpr double kQuadratureError = 0.03;

}  // namespace

SpectrumGrid::SpectrumGrid(const Entropy& entropy, Index order, Index most, Workers& workers)
    : d_(entropy.whitener().cols()), order_(order) {
  const ToeplitzSlots all(d_, order, [](Index, Index) { return true; });
  const Vector coefficients = all.traces(entropy.primal());
  for (Index count = order + 1 + (order > 0);; count *= 2) {
    spectra_.assign(count, Matrix(2 * d_, 2 * d_));
    waves_ = waves(order);
    const Matrix inverse_spectra = on_grid(all, coefficients);
    workers.for_each(count, apply_flops(), [&](Index w, int) {
      const Eigen::Map<const Matrix> parts(inverse_spectra.row(2 * w).data(), 2 * d_, d_);
      Matrix& spectrum = spectra_[w];
      spectrum << parts.topRows(d_), -parts.bottomRows(d_), parts.bottomRows(d_), parts.topRows(d_);
      cholesky_with_ridge(spectrum);
      invert_from_cholesky(spectrum);
    });
    Vector integral = Vector::Zero(d_);
    for (const Matrix& spectrum : spectra_) integral += spectrum.diagonal().head(d_) / count;
    const double error = (integral.cwiseQuotient(entropy.variances()).array() - 1).abs().maxCoeff();
    if (error < kQuadratureError || 2 * count > most) return;
  }
}

Matrix SpectrumGrid::waves(Index reach) const {
  const Index count = length(spectra_);
  Matrix values(2 * count, 2 * reach + 1);
  for (Index w = 0; w < count; ++w) {
    for (Index k = -reach; k <= reach; ++k) {
      const double phase = k * double(EIGEN_PI) * (w + 0.5) / count;
      values(2 * w, reach + k) = std::cos(phase);
      values(2 * w + 1, reach + k) = -std::sin(phase);
    }
  }
  return values;
}

Matrix SpectrumGrid::on_grid(const ToeplitzSlots& slots, const Vector& coefficients) const {
  Matrix by_lag = Matrix::Zero(2 * order_ + 1, d_ * d_);
  for (Index s = 0; s < slots.size(); ++s) {
    const Slot& slot = slots[s];
    by_lag(order_ + slot.lag, slot.a * d_ + slot.b) = coefficients[s];
    by_lag(order_ - slot.lag, slot.b * d_ + slot.a) = coefficients[s];
  }
  return waves_ * by_lag;
}

Vector SpectrumGrid::apply(const ToeplitzSlots& from, const Vector& coefficients,
                           const ToeplitzSlots& to, Workers& workers) const {
  Matrix values = on_grid(from, coefficients);
  std::vector<std::pair<Matrix, Matrix>> scratch(workers.size());
  workers.for_each(length(spectra_), apply_flops() / 8, [&](Index w, int worker) {
    Eigen::Map<Matrix> parts(values.row(2 * w).data(), 2 * d_, d_);
    auto& [left, both] = scratch[worker];
    left.noalias() = spectra_[w] * parts;
    both.noalias() = left * spectra_[w].topRows(d_);
    parts.topRows(d_) = both.topLeftCorner(d_, d_) + both.bottomRightCorner(d_, d_);
    parts.bottomRows(d_) = both.bottomLeftCorner(d_, d_) - both.topRightCorner(d_, d_);
  });
  const Matrix by_lag = waves_.transpose() * values;
  Vector result(to.size());
  for (Index s = 0; s < to.size(); ++s) {
    result[s] = by_lag(order_ + to[s].lag, to[s].a * d_ + to[s].b) / (to[s].is_variance() ? 2 : 1);
  }
  return result / length(spectra_);
}

// The entry for the slots (a, b, k) and (c, e, l) is the mean over the frequencies w of
//   Re[S_ac S_eb exp(i (k - l) w) + S_ae S_cb exp(i (k + l) w)]
Matrix SpectrumGrid::matrix(const ToeplitzSlots& slots, Workers& workers) const {
  const Index count = length(spectra_), reach = 2 * order_;
  Matrix real(d_ * d_, count), imaginary(d_ * d_, count);
  for (Index w = 0; w < count; ++w) {
    real.col(w) = spectra_[w].topLeftCorner(d_, d_).reshaped<Eigen::RowMajor>();
    imaginary.col(w) = spectra_[w].bottomLeftCorner(d_, d_).reshaped<Eigen::RowMajor>();
  }
  const Matrix interleaved = waves(reach) / count;
  Matrix basis(2 * count, 2 * reach + 1);
  basis << interleaved(Eigen::seqN(0, count, 2), Eigen::all),
      interleaved(Eigen::seqN(1, count, 2), Eigen::all);

  Matrix result(slots.size(), slots.size());
  workers.for_each(
      slots.n_pairs(), 20.0 * count * slots.n_pairs() * slots.size(), [&](Index pair, int) {
        const Slot& own = slots[slots.pair_start(pair)];
        Matrix products(2 * (pair + 1), 2 * count);
        const auto multiply = [&](Index row, Index u, Index v) {
          products.row(row) << real.row(u).cwiseProduct(real.row(v)) -
                                   imaginary.row(u).cwiseProduct(imaginary.row(v)),
              real.row(u).cwiseProduct(imaginary.row(v)) +
                  imaginary.row(u).cwiseProduct(real.row(v));
        };
        for (Index other = 0; other <= pair; ++other) {
          const Slot& theirs = slots[slots.pair_start(other)];
          multiply(2 * other, own.a * d_ + theirs.a, theirs.b * d_ + own.b);
          multiply(2 * other + 1, own.a * d_ + theirs.b, theirs.a * d_ + own.b);
        }
        const Matrix means = products * basis;
        for (Index s = slots.pair_start(pair); s < slots.pair_start(pair + 1); ++s) {
          for (Index other = 0; other <= pair; ++other) {
            for (Index t = slots.pair_start(other); t < slots.pair_start(other + 1); ++t) {
              const Index k = slots[s].lag, l = slots[t].lag;
              result(s, t) =
                  (means(2 * other, reach + k - l) + means(2 * other + 1, reach + k + l)) /
                  ((slots[s].is_variance() ? 2 : 1) * (slots[t].is_variance() ? 2 : 1));
            }
          }
        }
      });
  return result;
}

}  // namespace lagweave
