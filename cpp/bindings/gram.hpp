// The Gram matrix as an argument, which the kernels of three folders take.
#pragma once

#include "bindings/common.hpp"
#include "lagweave/moments/gram.hpp"

namespace lagweave::bindings {

inline Gram to_gram(const Fields& gram) {
  return {gram.matrix("products"), gram.matrix("correction")};
}

}  // namespace lagweave::bindings
