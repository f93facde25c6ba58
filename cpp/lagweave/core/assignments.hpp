// Routes Eigen's a = b, a += b, a -= b and a.setConstant(x) to compiled functions, when both sides
// are matrices in memory: whole matrices, blocks, views or their transposes.
//
// Eigen would otherwise compile a vectorised double loop for every pair of types, and inline it at
// every use. Vectors and arithmetic expressions are left to Eigen. As in products.hpp, the template
// specialised here is internal to Eigen.
#pragma once

#include <Eigen/Core>
#include <type_traits>

#include "lagweave/core/products.hpp"

namespace lagweave {

using Copy = Eigen::internal::assign_op<double, double>;
using Add = Eigen::internal::add_assign_op<double, double>;
using Subtract = Eigen::internal::sub_assign_op<double, double>;

template <class Operation>
constexpr bool kIsCompiled = std::is_same_v<Operation, Copy> || std::is_same_v<Operation, Add> ||
                             std::is_same_v<Operation, Subtract>;

// The shapes must match, and the two sides must not overlap.
void assign_matrix(const Operand& out, const Operand& in, Copy);
void assign_matrix(const Operand& out, const Operand& in, Add);
void assign_matrix(const Operand& out, const Operand& in, Subtract);
void fill_matrix(const Operand& out, double value);

// Whether an Eigen type is a matrix of doubles, sized at run time, that an Operand can describe.
template <class Type, class Pointer = const double*>
constexpr bool kIsOperand = false;
template <class Type>
constexpr bool kIsOperand<Type, decltype(std::declval<const Type&>().data())> =
    int(Type::RowsAtCompileTime) == Eigen::Dynamic &&
    int(Type::ColsAtCompileTime) == Eigen::Dynamic &&
    int(Eigen::internal::inner_stride_at_compile_time<Type>::ret) == 1;

}  // namespace lagweave

namespace Eigen::internal {

template <class Out, class In, class Operation>
struct Assignment<Out, In, Operation, Dense2Dense,
                  std::enable_if_t<lagweave::kIsOperand<Out> && lagweave::kIsOperand<In> &&
                                   lagweave::kIsCompiled<Operation>>> {
  static void run(Out& out, const In& in, const Operation& operation) {
    resize_if_allowed(out, in, operation);
    lagweave::assign_matrix(out, in, operation);
  }
};

template <class Out, class Plain>
struct Assignment<Out, CwiseNullaryOp<scalar_constant_op<double>, Plain>, lagweave::Copy,
                  Dense2Dense, std::enable_if_t<lagweave::kIsOperand<Out>>> {
  static void run(Out& out, const CwiseNullaryOp<scalar_constant_op<double>, Plain>& in,
                  const lagweave::Copy& operation) {
    resize_if_allowed(out, in, operation);
    lagweave::fill_matrix(out, in.functor()());
  }
};

}  // namespace Eigen::internal
