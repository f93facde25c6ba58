"""The distribution of the innovations, given by its covariance or by a sparse precision."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from lagweave._support.arrays import Floats, KeepsFrozen, Sparse, frozen, row_of_slots
from lagweave._support.memory import require_memory
from lagweave.errors import DataError
from lagweave.kernels._pattern import Csr


class Noise(KeepsFrozen):
    def __init__(self, covariance: Floats) -> None:
        self._covariance = frozen(covariance)

    @property
    def covariance(self) -> Floats:
        return self._covariance

    @cached_property
    def scale(self) -> Floats:
        """A typical size for each series, for working in balanced units."""
        return np.sqrt(self.covariance.diagonal())

    @cached_property
    def root(self) -> Floats:
        """The lower Cholesky factor of the covariance, or of each in a stack of them."""
        if self.covariance.ndim > 2:
            return frozen(np.linalg.cholesky(self.covariance))
        return frozen(_cholesky(self.covariance))

    @cached_property
    def precision(self) -> Floats:
        return frozen(_inverse_from_root(self.root))

    def log_density(self, innovations: Floats) -> Floats:
        """Of each row."""
        distances = np.einsum("ij,ij->i", self._weigh(innovations), innovations)
        log_det = 2 * np.log(self.root.diagonal()).sum()
        return -0.5 * (innovations.shape[1] * np.log(2 * np.pi) + log_det + distances)

    def _weigh(self, innovations: Floats) -> Floats:
        return innovations @ self.precision


class SparseNoise(Noise):
    """Dense arrays are built when they are first asked for."""

    def __init__(self, precision: Csr) -> None:
        self._rows = precision

    @cached_property
    def sparse_precision(self) -> Sparse:
        return self._rows.to_scipy(len(self._rows.indptr) - 1)

    @cached_property
    def scale(self) -> Floats:
        return self._rows.data[self._rows.indices == row_of_slots(self._rows)] ** -0.5

    @cached_property
    def precision(self) -> Floats:
        self._require_dense(1)
        return frozen(self.sparse_precision.toarray())

    @cached_property
    def covariance(self) -> Floats:
        from scipy.sparse.csgraph import connected_components

        self._require_dense(3)
        precision = self.sparse_precision
        covariance = np.diag(1 / precision.diagonal())
        _, labels = connected_components(precision, directed=False)
        for label in np.flatnonzero(np.bincount(labels) > 1):
            nodes = np.flatnonzero(labels == label)
            block = precision[nodes][:, nodes].toarray()
            covariance[np.ix_(nodes, nodes)] = _inverse_from_root(_cholesky(block))
        return frozen(covariance)

    def _weigh(self, innovations: Floats) -> Floats:
        return innovations @ self.sparse_precision

    def _require_dense(self, copies: int) -> None:
        d = self.sparse_precision.shape[0]
        require_memory(copies * d * d, f"A dense {d:,} x {d:,} matrix", "Use edges() instead.")


def _cholesky(matrix: Floats) -> Floats:
    root, failed_at = lapack.dpotrf(matrix, lower=True)
    if failed_at:
        raise DataError(
            f"sigma must be positive definite, but is not from series {failed_at - 1} on."
        )
    return root


def _inverse_from_root(root: Floats) -> Floats:
    lower = lapack.dpotri(root, lower=True)[0]
    return lower + np.tril(lower, -1).T
