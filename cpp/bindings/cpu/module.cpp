// Says which variants of the kernels this CPU can run. Built without any vector flags.
#include <pybind11/pybind11.h>

#include <string>

#if defined(_M_X64)
#include <intrin.h>
#endif

namespace {

bool supports(const std::string& variant) {
  bool avx2 = false, avx512 = false;
#if defined(_M_X64)
  int basic[4], extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const auto has = [](unsigned long long bits, unsigned long long mask) {
    return (bits & mask) == mask;
  };
  const auto saved_registers = has(basic[2], 1u << 27) ? _xgetbv(0) : 0;
  avx2 = has(saved_registers, 0x6) && has(basic[2], 1u << 12) && has(extended[1], 1u << 5);
  avx512 = avx2 && has(saved_registers, 0xe6) && has(extended[1], 1u << 16 | 1u << 17 | 1u << 31);
#elif defined(__x86_64__)
  avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl");
#endif
  return variant == "baseline" || (variant == "avx2" && avx2) || (variant == "avx512" && avx512);
}

}  // namespace

PYBIND11_MODULE(_cpu, module) { module.def("supports", &supports); }
