"""The C++ kernels that are useful on their own. Each checks its arguments."""

from lagweave.kernels._blankets import markov_blankets
from lagweave.kernels._covariance import block_ldl, ips
from lagweave.kernels._spectral import spectral_factor

__all__ = ["block_ldl", "ips", "markov_blankets", "spectral_factor"]
