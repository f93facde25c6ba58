// What every binding shares: conversions, and running a kernel without the GIL.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "lagweave/core/pattern.hpp"
#include "lagweave/core/workers.hpp"

namespace py = pybind11;

namespace lagweave::bindings {

using IndexArray = py::array_t<Index, py::array::c_style | py::array::forcecast>;

inline Indices to_indices(const py::handle& source) {
  const auto array = source.cast<IndexArray>();
  return {array.data(), array.data() + array.size()};
}

inline IndexArray to_array(const Indices& indices) {
  return IndexArray(length(indices), indices.data());
}

// From anything with the attributes of a SciPy CSR matrix.
inline Pattern to_pattern(const py::handle& csr) {
  return {to_indices(csr.attr("indptr")), to_indices(csr.attr("indices"))};
}

inline SparseMatrix to_sparse(const py::handle& csr) {
  return {to_pattern(csr), csr.attr("data").cast<Vector>()};
}

// (data, indices, indptr)
inline py::tuple to_tuple(const SparseMatrix& matrix) {
  return py::make_tuple(matrix.values, to_array(matrix.pattern.columns),
                        to_array(matrix.pattern.starts));
}

// Returns kernel(workers), run without the GIL. `job` has n_threads and advance(units). Python's
// signal handlers run at each poll, so Ctrl-C reaches the kernel as an exception.
template <class Kernel>
auto run(const py::object& job, const Kernel& kernel) {
  Workers workers(job.attr("n_threads").cast<int>(), [&job](Index units) {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    job.attr("advance")(units);
  });
  const py::gil_scoped_release release;
  if constexpr (std::is_void_v<decltype(kernel(workers))>) {
    kernel(workers);
    workers.report();
  } else {
    auto result = kernel(workers);
    workers.report();
    return result;
  }
}

void bind_data(py::module_& module);
void bind_sparse_var(py::module_& module);
void bind_causal(py::module_& module);
void bind_spectral(py::module_& module);
void bind_varma(py::module_& module);
void bind_bayesian_graph(py::module_& module);
void bind_process(py::module_& module);

}  // namespace lagweave::bindings
