#include "lagweave/core/assignments.hpp"

#include <algorithm>
#include <utility>

#include "lagweave/core/types.hpp"

namespace lagweave {
namespace {

// A matrix as `count` stretches of `size` consecutive numbers: its rows if it is row-major, and
// otherwise its columns. If `can_merge`, stretches with no gap between them count as one.
struct Stretches {
  Stretches(const Operand& matrix, bool can_merge)
      : count(matrix.is_row_major ? matrix.rows : matrix.cols),
        size(matrix.is_row_major ? matrix.cols : matrix.rows) {
    if (size == 0) count = 0;
    if (can_merge && matrix.stride == size && count > 1) size *= std::exchange(count, 1);
  }

  Index count, size;
};

template <class Operation>
void assign_entries(const Operand& out, const Operand& in, Operation operation) {
  const bool is_transposed = in.is_row_major != out.is_row_major;
  const auto [count, size] = Stretches(out, !is_transposed && in.stride == out.stride);
  for (Index k = 0; k < count; ++k) {
    double* to = const_cast<double*>(out.data) + k * out.stride;
    if (is_transposed) {
      for (Index j = 0; j < size; ++j) operation.assignCoeff(to[j], in.data[k + j * in.stride]);
    } else {
      const double* from = in.data + k * in.stride;
      for (Index j = 0; j < size; ++j) operation.assignCoeff(to[j], from[j]);
    }
  }
}

}  // namespace

void assign_matrix(const Operand& out, const Operand& in, Copy operation) {
  assign_entries(out, in, operation);
}

void assign_matrix(const Operand& out, const Operand& in, Add operation) {
  assign_entries(out, in, operation);
}

void assign_matrix(const Operand& out, const Operand& in, Subtract operation) {
  assign_entries(out, in, operation);
}

void fill_matrix(const Operand& out, double value) {
  const auto [count, size] = Stretches(out, true);
  for (Index k = 0; k < count; ++k) {
    std::fill_n(const_cast<double*>(out.data) + k * out.stride, size, value);
  }
}

}  // namespace lagweave
