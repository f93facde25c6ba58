#include "lagweave/spectral/peak_coherence.hpp"

#include <cmath>

namespace lagweave {

Peaks peak_coherence(MatrixView coefficients, Index n_freqs, Workers& workers) {
  const Index d = coefficients.cols(), size = coefficients.rows();
  require(d > 0 && size >= d && size % d == 0 && n_freqs > 0, "expected a stack of square blocks");
  const Index order = size / d - 1;
  const double spacing = 0.5 / double(std::max<Index>(n_freqs - 1, 1));
  Matrix cosines(order, n_freqs), sines(order, n_freqs);
  for (Index k = 0; k < order; ++k) {
    for (Index w = 0; w < n_freqs; ++w) {
      const double phase = 2 * double(EIGEN_PI) * spacing * double(w) * double(k + 1);
      cosines(k, w) = std::cos(phase);
      sines(k, w) = std::sin(phase);
    }
  }
  Eigen::RowVectorXd real(n_freqs), imaginary(n_freqs);
  const auto evaluate = [&](Index a, Index b) {
    real.setConstant((coefficients(a, b) + coefficients(b, a)) / 2);
    imaginary.setZero();
    for (Index k = 0; k < order; ++k) {
      const double forth = coefficients((k + 1) * d + a, b),
                   back = coefficients((k + 1) * d + b, a);
      real += (forth + back) * cosines.row(k);
      imaginary += (forth - back) * sines.row(k);
    }
  };

  Matrix inverse_diagonal(d, n_freqs);
  Peaks peaks{Matrix::Identity(d, d), Matrix::Zero(d, d)};
  for (Index a = 0; a < d; ++a) {
    evaluate(a, a);
    inverse_diagonal.row(a) = real.cwiseInverse();
    for (Index b = 0; b < a; ++b) {
      evaluate(a, b);
      real = (real.cwiseAbs2() + imaginary.cwiseAbs2())
                 .cwiseProduct(inverse_diagonal.row(a).cwiseProduct(inverse_diagonal.row(b)));
      Index peak;
      peaks.coherence(a, b) = peaks.coherence(b, a) = std::sqrt(real.maxCoeff(&peak));
      peaks.frequency(a, b) = peaks.frequency(b, a) = spacing * double(peak);
    }
    workers.checkpoint();
  }
  return peaks;
}

}  // namespace lagweave
