cmake_minimum_required(VERSION 3.18...3.30)
project(lagweave LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# cmeel-eigen puts Eigen under cmeel.prefix, in one of the build environment's site directories.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "import sys; print(*(p + '/cmeel.prefix' for p in sys.path if p), sep=';', end='')"
  OUTPUT_VARIABLE cmeel_prefixes)
find_package(Eigen3 3.4 CONFIG REQUIRED HINTS ${cmeel_prefixes})

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(default_variants baseline avx2 avx512)
else()
  set(default_variants baseline)
endif()
set(LAGWEAVE_VARIANTS "${default_variants}" CACHE STRING "CPU variants to build")
option(LAGWEAVE_UNITY "Compile each variant as one unit, which instantiates Eigen once" ON)
option(LAGWEAVE_SANITIZE "Check addresses, undefined behaviour and Eigen's assertions" OFF)

if(MSVC)
  set(flags_common /bigobj)
  set(flags_avx2 /arch:AVX2)
  set(flags_avx512 /arch:AVX512)
else()
  # GCC 12 reports its own AVX-512 headers as uninitialised.
  set(flags_common -Wall -Wextra -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  set(flags_avx2 -mavx2 -mfma)
  set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)
endif()

pybind11_add_module(_cpu NO_EXTRAS cpp/bindings/cpu/module.cpp)
install(TARGETS _cpu DESTINATION lagweave/kernels)

# One extension module a variant: two builds of Eigen in one would break the one-definition rule.
file(GLOB sources CONFIGURE_DEPENDS cpp/lagweave/*/*.cpp cpp/bindings/*.cpp)
foreach(variant IN LISTS LAGWEAVE_VARIANTS)
  set(module _core_${variant})
  pybind11_add_module(${module} NO_EXTRAS ${sources})
  target_include_directories(${module} PRIVATE cpp)
  target_link_libraries(${module} PRIVATE Eigen3::Eigen Threads::Threads)
  target_compile_definitions(${module} PRIVATE LAGWEAVE_MODULE=${module} EIGEN_MPL2_ONLY EIGEN_USE_BLAS)
  target_compile_options(${module} PRIVATE ${flags_common} ${flags_${variant}})
  set_target_properties(${module} PROPERTIES UNITY_BUILD ${LAGWEAVE_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  if(LAGWEAVE_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(${module} PRIVATE ${sanitizers} -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
    target_link_options(${module} PRIVATE ${sanitizers})
  endif()
  install(TARGETS ${module} DESTINATION lagweave/kernels)
endforeach()
