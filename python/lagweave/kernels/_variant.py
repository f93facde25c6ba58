"""Imports the one build of the kernels that suits this CPU, as `core`."""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from lagweave.kernels import _cpu

_FASTEST_FIRST = ("avx512", "avx2", "baseline")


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
    variant = os.environ.get("LAGWEAVE_SIMD") or available[0]
    if variant not in available:
        raise ImportError(
            f"LAGWEAVE_SIMD={variant} cannot be used here. Choose from: {', '.join(available)}."
        )
    return variant


VARIANT = _choose_variant()

if TYPE_CHECKING:
    from lagweave.kernels import _core_baseline as core
else:
    core = import_module(f"lagweave.kernels._core_{VARIANT}")

__all__ = ["VARIANT", "available_variants", "core"]
