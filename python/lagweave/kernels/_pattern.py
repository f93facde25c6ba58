"""Compressed rows, as the kernels take and return them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lagweave._support.arrays import Bools, Floats, Ints, Sparse


class Csr(NamedTuple):
    """SciPy's three arrays without its checks, which would outweigh a small fit."""

    data: Floats
    indices: Ints
    indptr: Ints

    @classmethod
    def of(cls, matrix: Sparse) -> "Csr":
        return cls(matrix.data, matrix.indices, matrix.indptr)

    @classmethod
    def empty(cls, n_rows: int) -> "Csr":
        return cls(np.empty(0), np.empty(0, np.intp), np.zeros(n_rows + 1, np.intp))

    @classmethod
    def from_entries(
        cls, rows: Ints, columns: Ints, values: Floats | None, shape: tuple[int, int]
    ) -> "Csr":
        """Repeated entries are summed, and zeros are kept."""
        keys, slots = np.unique(rows * shape[1] + columns, return_inverse=True)
        indptr = np.searchsorted(keys, np.arange(shape[0] + 1) * shape[1])
        data = np.bincount(slots, values, len(keys)).astype(float)
        return cls(data, keys % max(shape[1], 1), indptr)

    @classmethod
    def from_mask(cls, mask: Bools) -> "Csr":
        rows, columns = np.nonzero(mask)
        return cls(np.ones(len(rows)), columns, np.searchsorted(rows, np.arange(len(mask) + 1)))

    def row(self, index: int) -> Ints:
        return self.indices[self.indptr[index] : self.indptr[index + 1]]

    def to_scipy(self, n_columns: int) -> Sparse:
        return sparse.csr_array(tuple(self), shape=(len(self.indptr) - 1, n_columns))
