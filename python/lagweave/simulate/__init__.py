"""Random models together with their true graphs, for trying a method where the answer is known."""

from lagweave.simulate._sparse_var import SparseVAR, sparse_var
from lagweave.simulate._spectral_var import SpectralVAR, spectral_var

__all__ = ["SparseVAR", "SpectralVAR", "sparse_var", "spectral_var"]
