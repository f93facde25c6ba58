#include "lagweave/bayes/graph_sampler.hpp"

#include <array>
#include <limits>

#include "lagweave/bayes/bge_family.hpp"
#include "lagweave/core/random.hpp"

namespace lagweave {
namespace {

constexpr Index kCandidatesPerToggle = 16;  // so that wide problems revisit each edge as often
constexpr Index kLeastVisits = 16;  // a sweep repeats over a small graph, to visit this many nodes
constexpr Index kStoredSweeps = 1000;
constexpr double kNever = -std::numeric_limits<double>::infinity();

class GraphWalk {
 public:
  GraphWalk(const GraphProblem& problem, const BgeScore& bge, std::uint64_t seed)
      : problem_(problem),
        n_(problem.optional.rows()),
        random_(seed),
        ends_{Family(bge, 0), Family(bge, 0)},
        visited_(n_, 0) {
    for (Index node = 0; node < n_; ++node) {
      Family& family = families_.emplace_back(bge, node);
      for (Index parent : problem.required.row(node)) family.add(parent);
    }
  }

  GraphChain run(Workers& workers) {
    const Index batch = problem_.sweeps * 3 / 4 / GraphChain::kBatches;
    const Index kept = batch * GraphChain::kBatches, burn_in = problem_.sweeps - kept;
    const Index spacing = (kept + kStoredSweeps - 1) / kStoredSweeps;
    Matrix counts = chain_.shares = chain_.squared_shares =
        Matrix::Zero(n_, problem_.scatter.cols());
    chain_.scores.resize((kept + spacing - 1) / spacing, n_);
    for (Index count = -burn_in; count < kept; ++count) {
      // Annealing: the inverse temperature rises from 0.2 to 1 over the first half of the burn-in,
      // so that a chain does not stay in the first orientation that it finds.
      heat_ = std::min(1.0, std::pow(0.2, -2.0 * count / burn_in - 1));
      for (Index pass = 0; pass < std::max<Index>(1, kLeastVisits / n_); ++pass) sweep();
      workers.advance();
      if (count % 16 == 0) workers.checkpoint();
      if (count < 0) continue;
      for (Index node = 0; node < n_; ++node) {
        for (Index parent : families_[node].parents()) counts(node, parent) += 1;
        if (count % spacing == 0) chain_.scores(count / spacing, node) = families_[node].score();
      }
      if ((count + 1) % batch != 0) continue;
      chain_.shares += counts / batch;
      chain_.squared_shares += (counts / batch).cwiseAbs2();
      counts.setZero();
    }
    return std::move(chain_);
  }

 private:
  void sweep() {
    for (Index node = 0; node < n_; ++node) {
      const Pattern::Row candidates = problem_.optional.row(node);
      for (Index k = 0; k < candidates.size(); k += kCandidatesPerToggle) {
        toggle(node, candidates[random_.below(candidates.size())]);
      }
      if (candidates.size() > 0) replace_parent(node, candidates[random_.below(candidates.size())]);
    }
    for (Index k = 0; k < 4 + n_ / 10; ++k) reverse_arc(random_.below(n_));
  }

  // Tempers the likelihood but not the prior, which keeps parent sets small at high temperature.
  double tempered(double gain, Index added_edges) const {
    return heat_ * gain + (1 - heat_) * added_edges * problem_.log_odds;
  }

  bool accepts(double log_ratio) {
    ++chain_.proposals;
    return log_ratio >= 0 || (log_ratio > -40 && random_.uniform() < std::exp(log_ratio));
  }

  void toggle(Index node, Index variable) {
    Family& family = families_[node];
    const Index position = family.position(variable);
    if (position < 0 && length(family.parents()) >= problem_.max_parents) return;
    const double score =
        position < 0 ? family.score_with(variable) : family.score_without(position);
    if (!accepts(tempered(score - family.score(), position < 0 ? 1 : -1))) return;
    // Few proposals get this far, so the search for a cycle comes last.
    if (position < 0 && variable < n_ && descends_from(variable, node)) return;
    position < 0 ? family.add(variable) : family.remove(position);
    ++chain_.accepted;
  }

  // Swaps a random parent for `variable`. With two correlated candidates, a graph with both or
  // neither is improbable, so single additions and removals would rarely exchange them.
  void replace_parent(Index node, Index variable) {
    Family &family = families_[node], &trial = ends_[0];
    if (family.parents().empty() || family.position(variable) >= 0) return;
    const Index position = random_.below(length(family.parents()));
    if (problem_.required.slot(node, family.parents()[position]) >= 0) return;
    trial = family;
    trial.remove(position);
    if (!accepts(tempered(trial.score_with(variable) - family.score(), 0))) return;
    if (variable < n_ && descends_from(variable, node)) return;
    trial.add(variable);
    std::swap(family, trial);
    ++chain_.accepted;
  }

  void reverse_arc(Index head) {
    const Indices& parents = families_[head].parents();
    const Index choices = count_arcs(families_[head]);
    if (choices == 0) return;
    Index tail = -1;
    for (Index k = 0, skip = random_.below(choices); skip >= 0; ++k)
      skip -= (tail = parents[k]) < n_;
    if (problem_.optional.slot(head, tail) < 0 || problem_.optional.slot(tail, head) < 0) return;

    pooled_ = families_[tail].parents();
    for (Index parent : parents) {
      if (parent != tail && families_[tail].position(parent) < 0) pooled_.push_back(parent);
    }
    std::sort(pooled_.begin(), pooled_.end());
    const double back = share_parents(tail, head, /*draw=*/false),
                 forth = share_parents(head, tail, true);
    const Index growth = length(ends_[0].parents()) + length(ends_[1].parents()) - length(parents) -
                         length(families_[tail].parents());
    const double gain =
        ends_[0].score() + ends_[1].score() - families_[head].score() - families_[tail].score();
    if (!accepts(tempered(gain, growth) + back - forth +
                 std::log(double(choices) / count_arcs(ends_[1]))))
      return;
    if (std::max(length(ends_[0].parents()), length(ends_[1].parents())) > problem_.max_parents)
      return;

    const auto exchange = [&] {
      std::swap(families_[head], ends_[0]);
      std::swap(families_[tail], ends_[1]);
    };
    exchange();
    if (descends_from(head, head) || descends_from(tail, tail)) return exchange();
    ++chain_.accepted;
  }

  // The proposal of parents for the two ends of the arc from -> to. Both ends start with every
  // parent in pooled_. Each of those parents in turn is then kept by both ends or dropped by one,
  // with probability proportional to the posterior. With `draw` these choices are random; without,
  // they are the choices that give the current graph. Leaves the two families in ends_, and returns
  // the log probability of the choices.
  double share_parents(Index from, Index to, bool draw) {
    const std::array<Index, 2> nodes{from, to};
    for (int end : {0, 1}) {
      ends_[end].reset(nodes[end]);
      if (end == 1) ends_[1].add(from);
      for (auto parent = pooled_.rbegin(); parent != pooled_.rend(); ++parent) {
        if (problem_.optional.slot(nodes[end], *parent) >= 0 ||
            problem_.required.slot(nodes[end], *parent) >= 0) {
          ends_[end].add(*parent);
        }
      }
    }
    double log_probability = 0;
    for (Index parent : pooled_) {
      const std::array<Index, 2> at{ends_[0].position(parent), ends_[1].position(parent)};
      if (at[0] < 0 || at[1] < 0) continue;
      Eigen::Array3d log_odds(kNever, kNever, 0);  // dropped by `from`, by `to`, by neither
      int choice = 2;
      for (int end : {0, 1}) {
        if (problem_.required.slot(nodes[end], parent) >= 0) continue;
        log_odds[end] = tempered(ends_[end].score_without(at[end]) - ends_[end].score(), -1);
        if (families_[nodes[end]].position(parent) < 0) choice = end;
      }
      log_odds -= log_odds.maxCoeff();
      const Eigen::Array3d odds = log_odds.unaryExpr([](double x) { return std::exp(x); });
      if (draw) {
        const double point = random_.uniform() * odds.sum();
        choice = (point >= odds[0]) + (point >= odds[0] + odds[1]);
      }
      log_probability += log_odds[choice] - std::log(odds.sum());
      if (choice < 2) ends_[choice].remove(at[choice]);
    }
    return log_probability;
  }

  Index count_arcs(const Family& family) const {
    return std::count_if(family.parents().begin(), family.parents().end(),
                         [&](Index v) { return v < n_; });
  }

  bool descends_from(Index node, Index ancestor) {
    ++visit_;
    for (stack_.assign(1, node); !stack_.empty();) {
      const Family& family = families_[stack_.back()];
      stack_.pop_back();
      for (Index parent : family.parents()) {
        if (parent == ancestor) return true;
        if (parent >= n_ || visited_[parent] == visit_) continue;
        visited_[parent] = visit_;
        stack_.push_back(parent);
      }
    }
    return false;
  }

  const GraphProblem& problem_;
  Index n_;
  Random random_;
  std::vector<Family> families_;
  std::array<Family, 2> ends_;
  double heat_ = 1;
  Indices pooled_, stack_, visited_;
  Index visit_ = 0;
  GraphChain chain_;
};

}  // namespace

std::vector<GraphChain> sample_graphs(const GraphProblem& problem,
                                      const std::vector<std::uint64_t>& seeds, Workers& workers) {
  const Index n = problem.optional.rows(), variables = problem.scatter.rows();
  require(0 < n && n <= variables && problem.scatter.cols() == variables &&
              problem.sweeps >= 4 * GraphChain::kBatches,
          "the graph problem's sizes do not match");
  problem.optional.check(n, 0, variables);
  problem.required.check(n, 0, variables);
  const BgeScore bge(problem.scatter, problem.n_rows, problem.log_odds);
  std::vector<GraphChain> chains(seeds.size());
  workers.for_each(length(seeds), 1e3 * n * problem.sweeps, [&](Index k, int) {
    chains[k] = GraphWalk(problem, bge, seeds[k]).run(workers);
  });
  return chains;
}

}  // namespace lagweave
