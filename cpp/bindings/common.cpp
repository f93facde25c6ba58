#include "bindings/common.hpp"

namespace lagweave::bindings {
namespace {

using IndexArray = py::array_t<Index, py::array::c_style>;
using RealArray = py::array_t<double, py::array::forcecast>;
using ContiguousArray = py::array_t<double, py::array::c_style | py::array::forcecast>;

void require_axes(const py::array& array, int count, const char* name) {
  if (array.ndim() == count) return;
  throw py::value_error(std::string(name) + " must have " + (count == 1 ? "one axis" : "two axes"));
}

}  // namespace

py::object Fields::object(const char* name) const { return source_.attr(name); }
Index Fields::integer(const char* name) const { return object(name).cast<Index>(); }
double Fields::real(const char* name) const { return object(name).cast<double>(); }
bool Fields::flag(const char* name) const { return object(name).cast<bool>(); }

Indices Fields::indices(const char* name) const {
  // A list becomes an array of its own type first, so that fractions are refused, not truncated.
  const py::array given(object(name));
  const IndexArray array(given);
  require_axes(array, 1, name);
  return {array.data(), array.data() + array.size()};
}

VectorView Fields::vector(const char* name) const {
  const ContiguousArray array(object(name));
  require_axes(array, 1, name);
  viewed_.push_back(array);
  return Eigen::Map<const Vector>(array.data(), array.size());
}

MatrixView Fields::matrix(const char* name) const {
  py::array array = RealArray(object(name));
  require_axes(array, 2, name);
  constexpr Index kCell = sizeof(double);
  const Index rows = array.shape(0), columns = array.shape(1);
  Index stride = array.strides(0) / kCell;
  // Gaps between the rows need no copy: a few columns of a wider table have them.
  if (array.strides(1) != kCell || array.strides(0) % kCell != 0 || stride < columns) {
    array = ContiguousArray(array);
    stride = columns;
  }
  viewed_.push_back(array);
  return Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>(static_cast<const double*>(array.data()),
                                                           rows, columns, stride);
}

py::object make_struct(const char* name, const py::tuple& fields) {
  // Looked up once and never released, since it may outlive the interpreter.
  static py::handle structs;
  if (!structs) structs = py::module_::import("lagweave.kernels._structs").release();
  return structs.attr(name)(*fields);
}

Pattern to_pattern(py::handle csr) {
  const Fields fields(csr);
  return {fields.indices("indptr"), fields.indices("indices")};
}

SparseMatrix to_sparse(py::handle csr) { return {to_pattern(csr), Fields(csr).vector("data")}; }

py::object to_csr(const SparseMatrix& matrix) {
  return make_struct("Csr", py::make_tuple(matrix.values, to_array(matrix.pattern.columns),
                                           to_array(matrix.pattern.starts)));
}

py::object to_array(const Indices& indices) { return IndexArray(length(indices), indices.data()); }

}  // namespace lagweave::bindings
