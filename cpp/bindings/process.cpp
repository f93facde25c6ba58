#include "bindings/common.hpp"
#include "lagweave/core/recursion.hpp"
#include "lagweave/moments/whittle.hpp"

namespace lagweave::bindings {

void bind_process(py::module_& module) {
  module.def("solve_yule_walker", [](MatrixView autocovariances, py::object job) {
    YuleWalker fit =
        run(job, [&](Workers& workers) { return solve_yule_walker(autocovariances, workers); });
    return std::make_pair(std::move(fit.lags), std::move(fit.variances));
  });

  module.def("run_dense_recursion",
             [](MatrixView lags, Index order, MatrixRef path, py::object job) {
               run(job, [&](Workers& workers) { run_recursion(lags, order, path, workers); });
             });

  module.def("run_sparse_recursion",
             [](py::object csr, Index order, MatrixRef path, py::object job) {
               const SparseMatrix lags = to_sparse(csr);
               run(job, [&](Workers& workers) { run_recursion(lags, order, path, workers); });
             });
}

}  // namespace lagweave::bindings
