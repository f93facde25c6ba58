#include "bindings/common.hpp"
#include "lagweave/covariance/inverse_diagonal.hpp"
#include "lagweave/covariance/sparse_mle.hpp"
#include "lagweave/search/blanket_search.hpp"

namespace lagweave::bindings {

void bind_sparse_var(py::module_& module) {
  module.def("search_blankets", [](MatrixView products, MatrixView correction, Index n_rows,
                                   double gamma, py::object targets, Index first_candidate,
                                   Indices counts, Index max_size, py::object required,
                                   py::object forbidden, py::object job) {
    const BlanketProblem problem{n_rows, gamma,    to_indices(targets),  first_candidate,
                                 counts, max_size, to_pattern(required), to_pattern(forbidden)};
    const Gram gram(products, correction);
    py::list results;
    for (const Blankets& found :
         run(job, [&](Workers& workers) { return search_blankets(gram, problem, workers); })) {
      results.append(py::make_tuple(to_tuple(found.coefficients), found.gains, found.scores,
                                    to_array(found.statuses)));
    }
    return results;
  });

  module.def("residual_products", [](MatrixView products, MatrixView correction, py::object csr,
                                     MatrixRef out, py::object job) {
    const SparseMatrix weights = residual_weights(to_sparse(csr));
    const Gram gram(products, correction);
    run(job, [&](Workers& workers) { gram.congruence(weights, out, workers); });
  });

  module.def("fit_sparse_mle", [](MatrixView products, MatrixView correction, Index n_rows,
                                  py::object parents_csr, py::object graph_csr, double tolerance,
                                  Index max_rounds, py::object job) {
    const Pattern families = residual_weights(to_sparse(parents_csr)).pattern,
                  graph = to_pattern(graph_csr);
    const Gram gram(products, correction);
    const SparseMle fit = run(job, [&](Workers& workers) {
      return fit_sparse_mle(gram, n_rows, families, graph, tolerance, max_rounds, workers);
    });
    return py::make_tuple(fit.coefficients, fit.precision, to_tuple(fit.information),
                          fit.log_det_precision, fit.rounds, fit.converged);
  });

  module.def("undirected", [](py::object csr) { return to_tuple(undirected(to_sparse(csr))); });

  module.def("inverse_diagonal", [](py::object csr, py::object job) {
    const SparseMatrix matrix = to_sparse(csr);
    return run(job, [&](Workers& workers) { return inverse_diagonal(matrix, workers); });
  });
}

}  // namespace lagweave::bindings
