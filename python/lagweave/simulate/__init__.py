"""Random models together with their true graphs, for trying a method where the answer is known."""

from lagweave.simulate._latent_var import LatentVAR, latent_var
from lagweave.simulate._sparse_var import SparseVAR, sparse_var
from lagweave.simulate._spectral_var import SpectralVAR, spectral_var

__all__ = ["LatentVAR", "SparseVAR", "SpectralVAR", "latent_var", "sparse_var", "spectral_var"]
