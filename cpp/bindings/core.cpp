#include "bindings/common.hpp"
#include "lagweave/core/recursion.hpp"

namespace lagweave::bindings {

void bind_core(py::module_& module) {
  module.def("undirected", [](py::object csr) { return to_csr(undirected(to_sparse(csr))); });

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
