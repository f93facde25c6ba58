#include "bindings/common.hpp"
#include "lagweave/covariance/block_ldl.hpp"
#include "lagweave/covariance/clique_scaling.hpp"
#include "lagweave/covariance/completion.hpp"
#include "lagweave/covariance/covariance_selection.hpp"

namespace lagweave::bindings {
namespace {

template <class Sweeper>
std::pair<Vector, bool> select_covariance(py::object csr, double tolerance, py::object job) {
  const SparseMatrix covariance = to_sparse(csr);
  covariance.check(covariance.pattern.rows(), 0, covariance.pattern.rows());
  return run(job, [&](Workers& workers) {
    Vector precision;
    CovarianceSelection<Sweeper> selection(covariance.pattern);
    const bool converged = selection.solve(covariance.values, tolerance, precision, workers);
    return std::make_pair(precision, converged);
  });
}

}  // namespace

void bind_causal(py::module_& module) {
  module.def("block_ldl", [](MatrixView matrix, Indices sizes, MatrixRef lower, MatrixRef diagonal,
                             py::object job) {
    run(job, [&](Workers& workers) { block_ldl(matrix, sizes, lower, diagonal, workers); });
  });
  module.def("select_by_cliques", &select_covariance<CliqueScaling>);
  module.def("select_by_nodes", &select_covariance<Completion>);
}

}  // namespace lagweave::bindings
