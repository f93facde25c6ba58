#include "lagweave/moments/volatility.hpp"

#include <algorithm>
#include <array>

namespace lagweave {
namespace {

constexpr std::array<double, 6> kMemories{0, 0.5, 0.75, 0.9, 0.95, 0.98};
constexpr std::array<double, 5> kReaches{0.25, 0.5, 0.75, 0.9, 0.98};
constexpr Index kRowsToChooseOn = 1 << 16;  // more would not change a choice from so coarse a grid

Vector recent_means(VectorView squares, double mean, double memory) {
  Vector recent(squares.size());
  double level = 1;
  for (Index t = 0; t < squares.size(); ++t) {
    recent[t] = level;
    level = memory * level + (1 - memory) / mean * squares[t];
  }
  return recent;
}

}  // namespace

Volatility fit_volatility(VectorView squares, Workers& workers) {
  const double mean = squares.size() ? squares.mean() : 0;
  if (!(mean > 0)) return {0, 0, Vector::Ones(squares.size())};

  const VectorView first = squares.head(std::min(squares.size(), kRowsToChooseOn));
  double least = first.sum() / mean, best_memory = 0, best_reach = 0;
  Vector variances;
  for (double memory : kMemories) {
    const Vector recent = recent_means(first, mean, memory);
    for (double reach : kReaches) {
      variances = 1 - reach + reach * recent.array();
      const double deviance =
          (variances.array().log() + first.array() / (mean * variances.array())).sum();
      if (deviance < least) least = deviance, best_memory = memory, best_reach = reach;
    }
    workers.checkpoint();
  }
  variances = recent_means(squares, mean, best_memory);
  variances = 1 - best_reach + best_reach * variances.array();
  return {best_memory, best_reach, std::move(variances)};
}

}  // namespace lagweave
