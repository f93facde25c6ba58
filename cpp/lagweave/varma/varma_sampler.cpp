#include "lagweave/varma/varma_sampler.hpp"

#include "lagweave/core/random.hpp"
#include "lagweave/varma/polar_prior.hpp"

namespace lagweave {
namespace {

constexpr double kPriorVariance = 5;
constexpr double kTargetAcceptance = 0.65;
constexpr double kStrongestPull = 15;
constexpr Index kMostLeaps = 10;

struct PosteriorPoint {
  Vector position, force;
  double log_density;
};

PosteriorPoint visit(const VarmaObjective& objective, Vector position, Workers& workers) {
  Vector gradient;
  const double log_likelihood = -objective.evaluate(position, gradient, workers);
  PosteriorPoint point{position, -position / kPriorVariance,
                       log_likelihood - position.squaredNorm() / (2 * kPriorVariance)};
  if (!std::isfinite(log_likelihood)) return point;

  const Index d = objective.n_series();
  Matrix pull;
  for (bool moving_average : {false, true}) {
    const auto free = objective.free(position, moving_average);
    Eigen::Map<Matrix> force(point.force.data() + (free.data() - position.data()), d, free.cols());
    point.log_density += free.squaredNorm() / (2 * kPriorVariance);  // these have their own prior
    for (Index first = 0; first < free.cols(); first += d) {
      point.log_density += polar_log_prior(free.middleCols(first, d), kPriorVariance, pull);
      force.middleCols(first, d) = pull / std::max(1.0, pull.norm() / (kStrongestPull * d));
    }
  }
  point.force -= gradient;
  return point;
}

}  // namespace

Matrix sample_varma(const VarmaObjective& objective, const Vector& mode, MatrixView spread,
                    Index warmup, Index draws, std::uint64_t seed, Workers& workers) {
  const Index n = mode.size();
  require(spread.rows() == n && spread.cols() == n && warmup >= 0 && draws >= 0,
          "the sampler's arguments do not match");
  Random random(seed);
  const auto normals = [&] {
    Vector values(n);
    for (double& value : values) value = random.normal();
    return values;
  };
  PosteriorPoint current = visit(objective, mode + spread * normals(), workers);

  Matrix samples(draws, n);
  double log_step = -0.25 * std::log(double(n));
  for (Index count = 0; count < warmup + draws; ++count) {
    const double step = std::exp(log_step) * (0.5 + random.uniform());
    Vector momentum = normals();
    const double energy = momentum.squaredNorm() / 2 - current.log_density;
    PosteriorPoint trial = current;
    const Index longest =
        std::clamp<Index>(static_cast<Index>(3 * std::exp(-log_step)), 2, kMostLeaps);
    for (Index leaps = 1 + random.below(longest); leaps > 0; --leaps) {
      momentum += step / 2 * (spread.transpose() * trial.force);
      trial = visit(objective, trial.position + step * (spread * momentum), workers);
      momentum += step / 2 * (spread.transpose() * trial.force);
    }
    const double log_ratio = energy - momentum.squaredNorm() / 2 + trial.log_density;
    const double acceptance = std::isnan(log_ratio) ? 0 : std::exp(std::min(0.0, log_ratio));
    if (random.uniform() < acceptance) current = std::move(trial);
    if (count < warmup) {
      log_step = std::clamp(log_step + (acceptance - kTargetAcceptance) / std::sqrt(count + 10.0),
                            -9.0, 1.0);
    } else {
      samples.row(count - warmup) = current.position;
    }
    workers.advance();
  }
  return samples;
}

}  // namespace lagweave
