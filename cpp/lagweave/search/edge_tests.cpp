#include "lagweave/search/edge_tests.hpp"

#include <numeric>

#include "lagweave/moments/volatility.hpp"
#include "lagweave/search/score_test.hpp"

namespace lagweave {
namespace {

constexpr Index kTileWindows = 256;    // handled together, so that a regression's rows stay in L1
constexpr double kFullWeightUpTo = 2;  // a larger regressor, in standard units, lowers the weight
constexpr double kLargestSquare = 9;   // of one residual, in the estimate of the common variance

struct Lagged {
  Index series, lag;
};

// One regression. Its variables are the block's terms, and then `columns`, whose last is the
// target.
struct Family {
  std::vector<Lagged> columns;
  Index n_tested;  // the first columns

  Index regressors(Index n_terms) const { return n_terms + length(columns) - 1; }
};

Family lagged_family(const EdgeProblem& problem, Index target) {
  const Index d = problem.parents.rows();
  Family family{{}, problem.parents.row(target).size()};
  for (Index parent : problem.parents.row(target)) {
    family.columns.push_back({parent % d, parent / d + 1});
  }
  // Own lags that the search left out come next, while at least half of the rows stay free.
  for (Index lag = 1; lag <= problem.order && 2 * length(family.columns) < problem.n_rows; ++lag) {
    if (problem.parents.slot(target, (lag - 1) * d + target) < 0) {
      family.columns.push_back({target, lag});
    }
  }
  family.columns.push_back({target, 0});
  return family;
}

Family link_family(const EdgeProblem& problem, Index target) {
  Family family{{}, problem.links.row(target).size() - 1};
  for (Index neighbour : problem.links.row(target)) {
    if (neighbour != target) family.columns.push_back({neighbour, 0});
  }
  family.columns.push_back({target, 0});
  return family;
}

// Calls use(tile, first) with the family's variables, for a few windows from `first` at a time.
void for_each_tile(const WindowBlock& block, const Family& family,
                   const std::function<void(MatrixRef, Index)>& use) {
  const Index n_terms = block.terms.rows(), n = length(block.ends);
  Matrix buffer(n_terms + length(family.columns), std::min(n, kTileWindows));
  for (Index first = 0; first < n; first += kTileWindows) {
    const Index count = std::min(kTileWindows, n - first), *ends = block.ends.data() + first;
    const bool is_unbroken = ends[count - 1] - ends[0] == count - 1;
    for (Index k = 0; k < n_terms; ++k) std::copy_n(&block.terms(k, first), count, &buffer(k, 0));
    for (Index k = 0; k < length(family.columns); ++k) {
      const auto [series, lag] = family.columns[k];
      const double* from = &block.series(series, 0);
      double* to = &buffer(n_terms + k, 0);
      if (is_unbroken) {
        std::copy_n(from + ends[0] - lag, count, to);
      } else {
        for (Index t = 0; t < count; ++t) to[t] = from[ends[t] - lag];
      }
    }
    use(buffer.leftCols(count), first);
  }
}

// Multiplies each window by the root of its weight, given the `n_bounded` regressors from `first`.
void weigh(MatrixRef tile, VectorView variances, Index first, Index n_bounded) {
  Vector scale = variances;
  for (Index k = first; k < first + n_bounded; ++k) {
    scale = scale.cwiseMax((tile.row(k).transpose() / kFullWeightUpTo).cwiseAbs2());
  }
  scale = scale.cwiseSqrt().cwiseInverse();
  for (Index k = 0; k < tile.rows(); ++k) tile.row(k).array() *= scale.transpose().array();
}

class EdgeTester {
 public:
  EdgeTester(const EdgeProblem& problem, Index n_blocks,
             const std::function<WindowBlock(Index)>& read, Workers& workers)
      : problem_(problem), n_blocks_(n_blocks), read_(read), workers_(workers) {
    for (Index target = 0; target < n_series(); ++target) {
      lagged_.push_back(lagged_family(problem, target));
      linked_.push_back(link_family(problem, target));
    }
  }

  EdgeStatistics run() {
    fit_least_squares();
    estimate_variances();
    std::vector<ScoreTest> lagged = regressions(lagged_), linked = regressions(linked_);
    add_weighted_rows(&ScoreTest::add_products, lagged, linked);
    std::vector<Indices> tested(n_series());  // each target's slots, in the order of their tests
    workers_.for_each(n_series(), flops_per_window() * 50, [&](Index target, int) {
      tested[target] = plan_lagged_tests(target, lagged[target]);
      linked[target].include_up_to(linked_[target].regressors(n_terms()));
      for (Index k = 0; k < linked_[target].n_tested; ++k) linked[target].plan_test(n_terms() + k);
    });
    add_weighted_rows(&ScoreTest::add_scores, lagged, linked);

    const Pattern& links = problem_.links;
    EdgeStatistics found{Vector(problem_.parents.slots()), Vector::Zero(links.slots())};
    for (Index i = 0; i < n_series(); ++i) {
      for (Index k = 0; k < length(tested[i]); ++k) {
        found.lagged[tested[i][k]] = lagged[i].statistic(k);
      }
      for (Index k = 0; k < linked_[i].n_tested; ++k) {
        found.links[links.slot(i, linked_[i].columns[k].series)] = linked[i].statistic(k);
      }
    }
    return found;
  }

 private:
  Index n_series() const { return problem_.parents.rows(); }
  Index n_terms() const { return problem_.n_terms; }
  double flops_per_window() const {
    return 20.0 * (problem_.parents.slots() + problem_.links.slots());
  }

  std::vector<ScoreTest> regressions(const std::vector<Family>& families) const {
    std::vector<ScoreTest> tests;
    for (const Family& family : families) tests.emplace_back(family.regressors(n_terms()));
    return tests;
  }

  // Calls visit(first), with block_ holding the windows from number `first` on. A single block is
  // read only once.
  void for_each_block(const std::function<void(Index)>& visit) {
    Index first = 0;
    for (Index number = 0; number < n_blocks_; ++number) {
      if (number != loaded_) load(number);
      require(first + length(block_.ends) <= problem_.n_rows, "the blocks have too many windows");
      visit(first);
      first += length(block_.ends);
      workers_.advance();
    }
    require(first == problem_.n_rows, "the blocks have too few windows");
  }

  void load(Index number) {
    block_ = read_(number);
    loaded_ = number;
    has_residuals_ = false;
    require(block_.series.rows() == n_series() && block_.terms.rows() == n_terms() &&
                block_.terms.cols() == length(block_.ends),
            "a block has the wrong shape");
    Index least = problem_.order;
    for (Index end : block_.ends) {
      require(least <= end && end < block_.series.cols(), "a window is unsorted or out of range");
      least = end + 1;
    }
  }

  void for_each_target(const std::function<void(Index)>& task) {
    workers_.for_each(n_series(), flops_per_window() * length(block_.ends), [&](Index i, int) {
      task(i);
      workers_.checkpoint();
    });
  }

  void fit_least_squares() {
    std::vector<ScoreTest> fits = regressions(lagged_);
    for_each_block([&](Index) {
      for_each_target([&](Index i) {
        for_each_tile(block_, lagged_[i],
                      [&](MatrixRef tile, Index) { fits[i].add_products(tile); });
      });
    });
    for (Index i = 0; i < n_series(); ++i) {
      fits[i].include_up_to(lagged_[i].regressors(n_terms()));
      residual_weights_.push_back(fits[i].residual_weights() /
                                  std::sqrt(fits[i].residual_variance()));
    }
  }

  // The residuals of block_, with mean square 1, as a block of order 0.
  const WindowBlock& residuals() {
    if (has_residuals_) return residuals_;
    residuals_ = {Matrix::Zero(n_series(), length(block_.ends)), block_.ends, block_.terms};
    std::iota(residuals_.ends.begin(), residuals_.ends.end(), 0);
    for_each_target([&](Index i) {
      for_each_tile(block_, lagged_[i], [&](MatrixRef tile, Index first) {
        auto own = residuals_.series.row(i).segment(first, tile.cols());
        for (Index k = 0; k < tile.rows(); ++k) own += residual_weights_[i][k] * tile.row(k);
      });
    });
    has_residuals_ = true;
    return residuals_;
  }

  void estimate_variances() {
    Vector squares = Vector::Zero(problem_.n_rows);
    for_each_block([&](Index first) {
      const Matrix& errors = residuals().series;
      for (Index i = 0; i < n_series(); ++i) {
        squares.segment(first, errors.cols()) +=
            errors.row(i).transpose().cwiseAbs2().cwiseMin(kLargestSquare);
      }
    });
    variances_ = fit_volatility(squares, workers_).variances;
  }

  void add_weighted_rows(void (ScoreTest::*add)(MatrixView), std::vector<ScoreTest>& lagged,
                         std::vector<ScoreTest>& linked) {
    for_each_block([&](Index offset) {
      const auto feed = [&](const WindowBlock& block, const Family& family, Index n_bounded,
                            ScoreTest& test) {
        if (family.n_tested == 0) return;
        for_each_tile(block, family, [&](MatrixRef tile, Index first) {
          weigh(tile, variances_.segment(offset + first, tile.cols()), n_terms(), n_bounded);
          (test.*add)(tile);
        });
      };
      const WindowBlock& errors = residuals();
      for_each_target([&](Index i) {
        feed(block_, lagged_[i], length(lagged_[i].columns) - 1, lagged[i]);
        feed(errors, linked_[i], 0, linked[i]);
      });
    });
  }

  Indices plan_lagged_tests(Index target, ScoreTest& test) const {
    const Family& family = lagged_[target];
    Indices slots;
    for (const bool own : {true, false}) {
      test.include_up_to(own ? n_terms() + family.n_tested : family.regressors(n_terms()));
      for (Index k = 0; k < family.n_tested; ++k) {
        if ((family.columns[k].series == target) != own) continue;
        test.plan_test(n_terms() + k);
        slots.push_back(problem_.parents.starts[target] + k);
      }
    }
    return slots;
  }

  const EdgeProblem& problem_;
  Index n_blocks_, loaded_ = -1;
  const std::function<WindowBlock(Index)>& read_;
  Workers& workers_;
  std::vector<Family> lagged_, linked_;
  WindowBlock block_, residuals_;
  bool has_residuals_ = false;
  std::vector<Vector> residual_weights_;  // for each target, on the variables of its family
  Vector variances_;                      // (n_rows)
};

}  // namespace

EdgeStatistics test_edges(const EdgeProblem& problem, Index n_blocks,
                          const std::function<WindowBlock(Index)>& read, Workers& workers) {
  const Index d = problem.links.rows();
  problem.links.check_undirected();
  require(d > 0 && n_blocks > 0 && problem.n_rows > 0, "there is no data");
  require(problem.order >= 0 && problem.order < (Index(1) << 31), "the order is out of range");
  require(problem.n_terms >= 0 && problem.n_terms < problem.n_rows, "there are too many terms");
  problem.parents.check(d, 0, problem.order * d);
  return EdgeTester(problem, n_blocks, read, workers).run();
}

}  // namespace lagweave
