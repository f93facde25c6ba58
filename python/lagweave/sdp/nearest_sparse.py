"""The inverse spectrum with given zeros that is nearest to another: (3.4) of Maanan (2018)."""

import cvxpy as cp
import numpy as np

from lagweave._support.arrays import Bools, Floats
from lagweave.sdp.common import block_traces, held_at, solve


class NearestSparse:
    """Minimises the peak spectral norm of `target(w) - sparse(w)`, with `sparse(w) >= floor I`."""

    def __init__(self, target: Floats, floor: float) -> None:
        count, d, _ = target.shape
        self._absent = cp.Parameter((d, d))
        self._distance = cp.Variable()
        above_floor, below_upper, above_lower = (
            block_traces(cp.Variable((count * d, count * d), PSD=True), d) for _ in range(3)
        )
        identity = np.eye(count * d, d)
        sparse = cp.vstack(above_floor) + floor * identity
        gap = target.reshape(-1, d) - sparse
        constraints = [
            self._distance * identity - gap == cp.vstack(below_upper),
            self._distance * identity + gap == cp.vstack(above_lower),
            *held_at(above_floor, self._absent, 0),
        ]
        self._sparse, self._shape = sparse, target.shape
        self._problem = cp.Problem(cp.Minimize(self._distance), constraints)

    def solve(self, absent: Bools) -> tuple[Floats, float]:
        """The coefficients, and their distance from the target."""
        self._absent.value = absent.astype(float)
        solve(self._problem, "nearest-sparse")
        blocks = np.where(absent, 0.0, np.reshape(self._sparse.value, self._shape))
        blocks[0] = (blocks[0] + blocks[0].T) / 2
        return blocks, self._problem.value
