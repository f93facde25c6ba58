// Random draws that are the same on every platform, which the standard distributions are not.
#pragma once

#include <cmath>
#include <cstdint>

#include "lagweave/core/types.hpp"

namespace lagweave {

// Steele, Lea and Flood's SplitMix64.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  // Strictly between 0 and 1.
  double uniform() { return (static_cast<double>(bits() >> 12) + 0.5) * 0x1p-52; }
  Index below(Index count) { return static_cast<Index>((bits() >> 32) * count >> 32); }

  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * double(EIGEN_PI) * uniform());
  }

 private:
  std::uint64_t state_;
};

}  // namespace lagweave
