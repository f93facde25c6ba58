"""Random models together with their true graphs, for trying a method where the answer is known."""

from lagweave.simulate._sparse_var import SparseVAR, sparse_var

__all__ = ["SparseVAR", "sparse_var"]
