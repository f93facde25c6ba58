"""Imports the one build of the kernels that suits this CPU, as `core`."""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

import scipy

from lagweave.kernels import _cpu

_FASTEST_FIRST = ("avx2", "baseline")


def available_variants() -> list[str]:
    return [
        variant
        for variant in _FASTEST_FIRST
        if _cpu.supports(variant) and find_spec(f"lagweave.kernels._core_{variant}")
    ]


def _choose_variant() -> str:
    available = available_variants()
    if not available:
        raise ImportError("lagweave's kernels are not built for this CPU. Reinstall it with pip.")
    variant = os.environ.get("LAGWEAVE_SIMD", "")
    # AVX-512 has no build of its own: the avx2 kernels use it where the CPU has it and it pays.
    if variant in ("", "avx512"):
        return available[0]
    if variant not in available:
        raise ImportError(
            f"LAGWEAVE_SIMD={variant} cannot be used here. Choose from: {', '.join(available)}."
        )
    return variant


def _require_32_bit_blas() -> None:
    """The kernels call SciPy's BLAS through raw pointers, so its integers must be theirs."""
    blas = scipy.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})
    if blas.get("cython blas ilp64") in (True, "True"):
        raise ImportError(
            "This SciPy exports a BLAS with 64-bit integers, and lagweave needs one with 32-bit "
            "integers. Install SciPy's standard wheel."
        )


_require_32_bit_blas()
VARIANT = _choose_variant()

if TYPE_CHECKING:
    from lagweave.kernels import _core_baseline as core
else:
    core = import_module(f"lagweave.kernels._core_{VARIANT}")

__all__ = ["VARIANT", "available_variants", "core"]
