// Routes every Eigen product of two matrices to one compiled function, multiply_matrices.
//
// For every pair of operand types, Eigen would otherwise compile a small-size product, two
// matrix-vector products and a blocking scheme, which doubles the build time. The template
// specialised here is internal to Eigen, so pyproject.toml pins Eigen's version.
#pragma once

#include <Eigen/Core>

namespace lagweave {

// A matrix in memory, without its Eigen type.
struct Operand {
  template <class Direct>
  Operand(const Direct& matrix)
      : data(matrix.data()),
        rows(matrix.rows()),
        cols(matrix.cols()),
        stride(matrix.outerStride()),
        is_row_major(Direct::IsRowMajor) {
    static_assert(Direct::InnerStrideAtCompileTime == 1);
  }

  const double* data;
  Eigen::Index rows, cols, stride;
  bool is_row_major;
};

// out <- scale * a * b, plus `out` if `add`.
void multiply_matrices(double scale, const Operand& a, const Operand& b, bool add,
                       const Operand& out);

template <class Left, class Right>
struct CompiledProduct {
  template <class Out>
  static void evalTo(Out& out, const Left& a, const Right& b) {
    run(out, a, b, 1, false);
  }
  template <class Out>
  static void addTo(Out& out, const Left& a, const Right& b) {
    run(out, a, b, 1, true);
  }
  template <class Out>
  static void subTo(Out& out, const Left& a, const Right& b) {
    run(out, a, b, -1, true);
  }
  template <class Out>
  static void scaleAndAddTo(Out& out, const Left& a, const Right& b, double scale) {
    run(out, a, b, scale, true);
  }

  // blas_traits separates signs and scalar factors from an operand, and evaluates an operand that
  // is an expression into a temporary matrix.
  static void run(const Operand& out, const Left& a, const Right& b, double scale, bool add) {
    using A = Eigen::internal::blas_traits<Left>;
    using B = Eigen::internal::blas_traits<Right>;
    const typename A::DirectLinearAccessType left = A::extract(a);
    const typename B::DirectLinearAccessType right = B::extract(b);
    multiply_matrices(scale * A::extractScalarFactor(a) * B::extractScalarFactor(b), left, right,
                      add, out);
  }
};

}  // namespace lagweave

// Eigen's specialisation matches any left operand. To take precedence, each of these names one kind
// of left operand.
#define LAGWEAVE_PRODUCT_OF(...)                                                       \
  struct generic_product_impl<__VA_ARGS__, Right, DenseShape, DenseShape, GemmProduct> \
      : lagweave::CompiledProduct<__VA_ARGS__, Right> {}

namespace Eigen::internal {

template <int kLayout, class Right>
LAGWEAVE_PRODUCT_OF(Matrix<double, Dynamic, Dynamic, kLayout>);
template <class Whole, int kRows, int kCols, bool kIsPanel, class Right>
LAGWEAVE_PRODUCT_OF(Block<Whole, kRows, kCols, kIsPanel>);
template <class Plain, int kOptions, class Strides, class Right>
LAGWEAVE_PRODUCT_OF(Ref<Plain, kOptions, Strides>);
template <class Plain, int kOptions, class Strides, class Right>
LAGWEAVE_PRODUCT_OF(Map<Plain, kOptions, Strides>);
template <class First, class Second, int kOption, class Right>
LAGWEAVE_PRODUCT_OF(Product<First, Second, kOption>);
template <template <class...> class Expression, class... Parts, class Right>
LAGWEAVE_PRODUCT_OF(Expression<Parts...>);

}  // namespace Eigen::internal

#undef LAGWEAVE_PRODUCT_OF
