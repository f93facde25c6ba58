// Says which variants of the kernels this CPU can run. It is built without any vector flags, and
// on Python's C API, since pybind11 would cost seconds of compiling for this one function.
#include <Python.h>

#if defined(_M_X64)
#include <intrin.h>
#endif

namespace {

bool has_avx2_and_fma() {
#if defined(_M_X64)
  int basic[4], extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const bool system_saves_registers = (basic[2] & 1 << 27) && (_xgetbv(0) & 0x6) == 0x6;
  return system_saves_registers && (basic[2] & 1 << 12) && (extended[1] & 1 << 5);
#elif defined(__x86_64__)
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

PyObject* supports(PyObject*, PyObject* variant) {
  if (!PyUnicode_Check(variant)) return PyErr_Format(PyExc_TypeError, "expected a variant's name");
  const auto is = [&](const char* name) {
    return PyUnicode_CompareWithASCIIString(variant, name) == 0;
  };
  return PyBool_FromLong(is("baseline") || (is("avx2") && has_avx2_and_fma()));
}

PyMethodDef functions[] = {{"supports", supports, METH_O, nullptr}, {}};
PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, functions, {}, {}, {}, {}};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() { return PyModuleDef_Init(&definition); }
