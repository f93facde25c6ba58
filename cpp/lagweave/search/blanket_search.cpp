#include "lagweave/search/blanket_search.hpp"

#include <cmath>
#include <numeric>

#include "lagweave/search/stepwise.hpp"

namespace lagweave {
namespace {

// A step must raise the score by this much, so that rounding cannot make the search cycle.
constexpr double kLeastGain = 1e-7;

// score(size, rss) = -(n-1)/2 log(pi rss) + lgamma((n+size)/2) - lgamma((size+1)/2)
//                    - (size + 1/2) log n - gamma size log(candidates)
class BlanketScore {
 public:
  // The constants are tabulated because lgamma writes a global, and so cannot run on threads.
  BlanketScore(Index n_rows, Index max_size) : half_df_(0.5 * (n_rows - 1)) {
    const double n = static_cast<double>(n_rows);
    for (Index size = 0; size <= max_size + 1; ++size) {
      constants_.push_back(-half_df_ * std::log(double(EIGEN_PI)) + std::lgamma((n + size) / 2) -
                           std::lgamma((size + 1) / 2.0) - (size + 0.5) * std::log(n));
    }
  }

  double value(Index size, double rss, double prior_cost) const {
    return constants_[size] - half_df_ * std::log(rss) - size * prior_cost;
  }

  // The share of rss that one more member must explain to raise the score.
  double break_even(Index size, double prior_cost) const {
    const double cost = constants_[size] - constants_[size + 1] + prior_cost + kLeastGain;
    return -std::expm1(-cost / half_df_);
  }

 private:
  double half_df_;
  std::vector<double> constants_;
};

struct Blanket {
  Indices members;
  Vector coefficients, gains;
  double score = 0;
  BlanketStatus status = BlanketStatus::kFound;
};

class BlanketClimb {
 public:
  BlanketClimb(Stepwise& fit, const BlanketScore& score, double prior_cost)
      : fit_(fit), score_(score), prior_cost_(prior_cost) {}

  Blanket run(Pattern::Row required, Index count, Index max_size, Workers& workers) {
    blanket_.status = climb(required, count, max_size, workers);
    weigh_members();
    blanket_.members = fit_.members();
    blanket_.score = score_.value(size(), rss(), prior_cost_);
    return std::move(blanket_);
  }

 private:
  Index size() const { return length(fit_.members()); }
  double rss() const { return std::max(fit_.rss(), kExplained * fit_.total()); }
  bool is_exact() const { return fit_.rss() < rss(); }

  BlanketStatus climb(Pattern::Row required, Index count, Index max_size, Workers& workers) {
    for (Index candidate : required) {
      if (candidate >= count) break;
      if (fit_.is_redundant(candidate)) return BlanketStatus::kRedundantRequired;
      fit_.add(candidate);
    }
    const Index n_required = size();
    while (!is_exact()) {
      const Index best = fit_.best(rss() * score_.break_even(size(), prior_cost_)).index;
      if (best < 0) return BlanketStatus::kFound;
      if (size() >= max_size) return BlanketStatus::kCapped;
      fit_.add(best);
      prune(n_required);
      if (size() > 16) workers.checkpoint();
    }
    return BlanketStatus::kExact;
  }

  void prune(Index n_required) {
    // Removes members while that raises the score. Two members are never reduced to one, since the
    // first step already chose the best single member.
    while (size() > n_required + 2) {
      weigh_members();
      Index weakest;
      if (blanket_.gains.tail(size() - n_required).minCoeff(&weakest) > -kLeastGain) return;
      fit_.remove(n_required + weakest);
    }
  }

  // Sets the coefficients, and each member's gain: the score lost if it alone were removed.
  void weigh_members() {
    fit_.solve(blanket_.coefficients, blanket_.gains);
    const double current = score_.value(size(), rss(), prior_cost_);
    for (double& gain : blanket_.gains) {
      gain = current - score_.value(size() - 1, rss() + gain, prior_cost_);
    }
  }

  Stepwise& fit_;
  const BlanketScore& score_;
  double prior_cost_;
  Blanket blanket_;
};

Blankets pack_blankets(const std::vector<Blanket>& found) {
  Index slots = 0;
  for (const Blanket& blanket : found) slots += length(blanket.members);
  Blankets packed{{{}, Vector(slots)}, Vector(slots), Vector(length(found)), {}};
  Pattern& pattern = packed.coefficients.pattern;
  Indices ascending;
  for (const Blanket& blanket : found) {
    ascending.resize(blanket.members.size());
    std::iota(ascending.begin(), ascending.end(), 0);
    std::sort(ascending.begin(), ascending.end(),
              [&](Index a, Index b) { return blanket.members[a] < blanket.members[b]; });
    for (Index k : ascending) {
      packed.coefficients.values[pattern.slots()] = blanket.coefficients[k];
      packed.gains[pattern.slots()] = blanket.gains[k];
      pattern.columns.push_back(blanket.members[k]);
    }
    packed.scores[pattern.rows()] = blanket.score;
    packed.statuses.push_back(static_cast<Index>(blanket.status));
    pattern.end_row();
  }
  return packed;
}

// Returns the largest number of candidates.
Index check_blanket_problem(const Gram& gram, const BlanketProblem& problem) {
  require(problem.n_rows >= 2 && problem.max_size >= 0, "too few rows, or a negative size");
  require(problem.first_candidate >= 0, "the first candidate is out of range");
  Index widest = 0;
  for (Index count : problem.counts) {
    require(0 <= count && count <= gram.size() - problem.first_candidate, "too many candidates");
    widest = std::max(widest, count);
  }
  for (Index target : problem.targets) {
    require(0 <= target && target < gram.size(), "a target is out of range");
  }
  problem.required.check(length(problem.targets), 0, widest);
  problem.forbidden.check(length(problem.targets), 0, widest);
  return widest;
}

}  // namespace

std::vector<Blankets> search_blankets(const Gram& gram, const BlanketProblem& problem,
                                      Workers& workers) {
  const Index widest = check_blanket_problem(gram, problem), n_targets = length(problem.targets);
  Index largest = std::min(problem.max_size, widest);
  for (Index k = 0; k < n_targets; ++k) largest = std::max(largest, problem.required.row(k).size());

  const BlanketScore score(problem.n_rows, largest);
  const Vector variances = gram.diagonal().segment(problem.first_candidate, widest);
  std::vector<Stepwise> fits(workers.size(), Stepwise(gram, problem.first_candidate, variances));
  std::vector<std::vector<Blanket>> found(problem.counts.size(), std::vector<Blanket>(n_targets));

  const double flops = 40.0 * n_targets * length(problem.counts) * (widest + 100);
  workers.for_each(n_targets, flops, [&](Index k, int worker) {
    Stepwise& fit = fits[worker];
    fit.set_target(problem.targets[k]);
    const Index own = problem.targets[k] - problem.first_candidate;
    for (Index search = 0; search < length(problem.counts); ++search) {
      const Index count = problem.counts[search];
      const Index choices = count - (0 <= own && own < count);
      fit.restart(count);
      for (Index candidate : problem.forbidden.row(k)) fit.exclude(candidate);
      BlanketClimb climb(fit, score, problem.gamma * std::log(std::max<Index>(choices, 1)));
      found[search][k] = climb.run(problem.required.row(k), count, problem.max_size, workers);
    }
    workers.advance();
  });

  std::vector<Blankets> results;
  for (const auto& blankets : found) results.push_back(pack_blankets(blankets));
  return results;
}

}  // namespace lagweave
