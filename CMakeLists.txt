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
  set(default_variants avx2 baseline)
else()
  set(default_variants baseline)
endif()
set(LAGWEAVE_VARIANTS "${default_variants}" CACHE STRING "CPU variants to build")
option(LAGWEAVE_UNITY "Compile a variant's kernels as one unit, which instantiates Eigen once" ON)
option(LAGWEAVE_SANITIZE "Check addresses, undefined behaviour and Eigen's assertions" OFF)

if(MSVC)
  set(flags_common /bigobj)
  set(flags_avx2 /arch:AVX2)
else()
  set(flags_common -fno-math-errno)
  set(flags_avx2 -mavx2 -mfma)
  # The bindings only convert arguments, and are the slowest code to optimise.
  set(flags_bindings $<$<NOT:$<CONFIG:Debug>>:-O1>)
  if(NOT LAGWEAVE_UNITY)
    # Warnings take time to compute, so they are for developers' builds. GCC 12 wrongly reports
    # its own vector headers as uninitialised.
    list(APPEND flags_common -Wall -Wextra $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  endif()
endif()
if(LAGWEAVE_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  list(APPEND flags_common ${sanitizers} -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
endif()

# Ninja would start more compilers than there are cores, and each takes up to 1.4 GB.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
cmake_host_system_information(RESULT megabytes QUERY TOTAL_PHYSICAL_MEMORY)
math(EXPR compilers "${megabytes} / 1800")
if(compilers GREATER cores)
  set(compilers ${cores})
endif()
if(compilers LESS 1)
  set(compilers 1)
endif()
set_property(GLOBAL APPEND PROPERTY JOB_POOLS compilers=${compilers})
set(CMAKE_JOB_POOL_COMPILE compilers)

pybind11_add_module(_cpu NO_EXTRAS cpp/bindings/cpu/module.cpp)
install(TARGETS _cpu DESTINATION lagweave/kernels)

# One extension module a variant: two builds of Eigen in one would break the one-definition rule.
file(GLOB kernel_sources CONFIGURE_DEPENDS cpp/lagweave/*/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
foreach(variant IN LISTS LAGWEAVE_VARIANTS)
  if(NOT variant MATCHES "^(baseline|avx2)$")
    message(FATAL_ERROR "LAGWEAVE_VARIANTS names ${variant}. Choose from: baseline, avx2.")
  endif()
  set(module _core_${variant})
  set(kernels kernels_${variant})
  set(bindings bindings_${variant})
  add_library(${kernels} OBJECT ${kernel_sources})
  add_library(${bindings} OBJECT ${binding_sources})
  foreach(target IN ITEMS ${kernels} ${bindings})
    target_include_directories(${target} PRIVATE cpp)
    target_link_libraries(${target} PRIVATE Eigen3::Eigen Threads::Threads)
    target_compile_definitions(${target} PRIVATE EIGEN_MPL2_ONLY EIGEN_USE_BLAS)
    target_compile_options(${target} PRIVATE ${flags_common} ${flags_${variant}})
    set_target_properties(${target} PROPERTIES
      POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
      UNITY_BUILD ${LAGWEAVE_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  endforeach()
  target_compile_definitions(${bindings} PRIVATE LAGWEAVE_MODULE=${module})
  target_compile_options(${bindings} PRIVATE ${flags_bindings})
  target_link_libraries(${bindings} PRIVATE pybind11::module)

  # The kernels come first, so of a template that both compile, the linker keeps the faster copy.
  pybind11_add_module(${module} NO_EXTRAS $<TARGET_OBJECTS:${kernels}> $<TARGET_OBJECTS:${bindings}>)
  target_link_libraries(${module} PRIVATE Threads::Threads)
  target_link_options(${module} PRIVATE ${sanitizers})
  install(TARGETS ${module} DESTINATION lagweave/kernels)
endforeach()
