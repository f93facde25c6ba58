#include "bindings/common.hpp"
#include "lagweave/dense.hpp"
#include "lagweave/graph_reduction.hpp"

namespace lagweave::bindings {
namespace {

// SciPy exports its BLAS and LAPACK to Cython modules as capsules of function pointers.
template <class Routine>
void borrow(const char* library, const char* name, Routine& routine) {
  const py::capsule capsule = py::module_::import(library).attr("__pyx_capi__")[name];
  routine = reinterpret_cast<Routine>(capsule.get_pointer());
}

void borrow_lapack() {
  borrow("scipy.linalg.cython_lapack", "dpotrf", lapack().potrf);
  borrow("scipy.linalg.cython_lapack", "dpotri", lapack().potri);
}

void translate_no_estimate(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(thrown);
  } catch (const NoEstimate& failure) {
    const py::object type = py::module_::import("lagweave.errors").attr("NoEstimate");
    py::set_error(type, type(failure.nodes));
  }
}

}  // namespace
}  // namespace lagweave::bindings

#define LAGWEAVE_DEFINE_MODULE(name, variable) PYBIND11_MODULE(name, variable)

LAGWEAVE_DEFINE_MODULE(LAGWEAVE_MODULE, module) {
  using namespace lagweave::bindings;
  borrow_lapack();
  py::register_local_exception_translator(translate_no_estimate);
  bind_sparse_var(module);
  bind_process(module);
}
