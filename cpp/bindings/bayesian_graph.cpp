#include "bindings/common.hpp"
#include "lagweave/bayes/bge_family.hpp"
#include "lagweave/bayes/graph_sampler.hpp"

namespace lagweave::bindings {

void bind_bayesian_graph(py::module_& module) {
  module.def("sample_graphs", [](MatrixView scatter, Index n_rows, py::object optional,
                                 py::object required, double log_odds, Index max_parents,
                                 Index sweeps, std::vector<std::uint64_t> seeds, py::object job) {
    const GraphProblem problem{
        scatter, n_rows, to_pattern(optional), to_pattern(required), log_odds, max_parents, sweeps};
    py::list results;
    for (GraphChain& chain :
         run(job, [&](Workers& workers) { return sample_graphs(problem, seeds, workers); })) {
      results.append(py::make_tuple(std::move(chain.shares), std::move(chain.squared_shares),
                                    std::move(chain.scores), chain.proposals, chain.accepted));
    }
    return results;
  });

  module.def("score_graph", [](MatrixView scatter, Index n_rows, py::object csr) {
    const Pattern parents = to_pattern(csr);
    require(parents.rows() <= scatter.rows() && scatter.cols() == scatter.rows(), "too many nodes");
    parents.check(parents.rows(), 0, scatter.rows());
    const BgeScore bge(scatter, n_rows, 0);
    double total = 0;
    for (Index node = 0; node < parents.rows(); ++node) {
      Family family(bge, node);
      for (Index parent : parents.row(node)) family.add(parent);
      total += family.score();
    }
    return total;
  });
}

}  // namespace lagweave::bindings
