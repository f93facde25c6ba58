"""The lag matrices of an autoregression, dense or sparse."""

from functools import cached_property

import numpy as np
from scipy import sparse

from lagweave._arrays import Floats, Sparse, frozen, join_lags, row_of_slots, split_lags
from lagweave._runtime import Job, require_memory
from lagweave.kernels._variant import core
from lagweave.process.roots import largest_root

_DENSE_SOLVE = 1500  # series up to which a sparse system is simply solved as a dense one


class Lags:
    """`matrix` holds A_1 ... A_p side by side, as an array or a CSR matrix of shape (d, p * d)."""

    def __init__(self, matrix: Floats | Sparse) -> None:
        self.is_sparse = sparse.issparse(matrix)
        self.matrix: Sparse = matrix if self.is_sparse else frozen(np.ascontiguousarray(matrix))
        self.n_series: int = matrix.shape[0]
        self.order: int = matrix.shape[1] // self.n_series

    @classmethod
    def from_stack(cls, stack: Floats) -> "Lags":
        return cls(join_lags(stack))

    @cached_property
    def stack(self) -> Floats:
        """(p, d, d)"""
        if not self.is_sparse:
            return split_lags(self.matrix)
        require_memory(
            self.order * self.n_series**2, "A dense array of coefficients", "Use edges() instead."
        )
        return frozen(split_lags(self.matrix.toarray()))

    def rescaled(self, scale: Floats) -> "Lags":
        """The lags of the series `scale * y`."""
        if not self.is_sparse:
            return Lags(self.matrix * scale[:, None] / np.tile(scale, self.order))
        matrix = self.matrix.copy()
        matrix.data *= scale[row_of_slots(matrix)] / scale[matrix.indices % self.n_series]
        return Lags(matrix)

    def run(self, history: Floats, inputs: Floats) -> Floats:
        """y_t = inputs_t + sum_l A_l y_{t-l}, after the p rows of `history`. Time runs down."""
        path = np.concatenate([history, inputs])
        self.run_in_place(path, Job(1))
        return path[self.order :]

    def run_in_place(self, path: Floats, job: Job) -> None:
        """The same, where the contiguous `path` holds the history and then the inputs."""
        recursion = core.run_sparse_recursion if self.is_sparse else core.run_dense_recursion
        recursion(self.matrix, self.order, path, job)

    @property
    def n_coefficients(self) -> int:
        return int(self.matrix.nnz if self.is_sparse else np.count_nonzero(self.matrix))

    @cached_property
    def spectral_radius(self) -> float:
        return largest_root(self.matrix)

    def is_clearly_stable(self, scale: Floats) -> bool:
        """A cheap test that spares most fits an eigenvalue problem: a disturbance dies out."""
        d, steps = self.n_series, 60 + 40 * self.order
        start = scale * np.cos(np.arange(self.order * d) ** 2.0).reshape(self.order, d)
        end = self.run(start, np.zeros((steps, d)))[steps - self.order :]
        return bool((np.abs(end) < 1e-5 * scale).all())

    def long_run(self, inputs: Floats, scale: Floats) -> Floats:
        """The level that constant inputs sustain: solves (I - sum_l A_l) x = inputs."""
        d, unit = self.n_series, self.rescaled(1 / scale)
        if not self.is_sparse or d <= _DENSE_SOLVE:
            return scale * np.linalg.solve(np.eye(d) - unit.stack.sum(axis=0), inputs / scale)
        from scipy.sparse.linalg import gmres, spsolve

        entries = unit.matrix.tocoo()
        total = sparse.csc_array((entries.data, (entries.row, entries.col % d)), shape=(d, d))
        system = sparse.eye_array(d, format="csc") - total
        # Elimination fills a random sparse matrix in, so it is kept for when iteration stalls.
        solution, stalled = gmres(system, inputs / scale, rtol=1e-13, restart=100, maxiter=5)
        return scale * (spsolve(system, inputs / scale) if stalled else solution)
