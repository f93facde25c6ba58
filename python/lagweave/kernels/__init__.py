"""The C++ kernels that are useful on their own. Each checks its arguments."""

from lagweave.kernels._blankets import markov_blankets
from lagweave.kernels._covariance import block_ldl, ips
from lagweave.kernels._spectral import spectral_factor
from lagweave.kernels._stable import (
    coordinates_from_free,
    free_from_coordinates,
    free_from_stable,
    stable_from_free,
)

__all__ = [
    "block_ldl",
    "coordinates_from_free",
    "free_from_coordinates",
    "free_from_stable",
    "ips",
    "markov_blankets",
    "spectral_factor",
    "stable_from_free",
]
