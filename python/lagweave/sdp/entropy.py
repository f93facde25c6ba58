"""Maximum entropy, plain and penalised: (3.1), (3.12) and (4.13) of Maanan (2018)."""

import math

import cvxpy as cp
import numpy as np

from lagweave._support.arrays import block_toeplitz
from lagweave.kernels._spectral import Program, Solution
from lagweave.sdp.common import Expression, block_traces, held_at, solve


class EntropyPrograms:
    """The programs of one size. Each is built on first use, and reused with new parameters."""

    def __init__(self, order: int, d: int) -> None:
        size, self._d = (order + 1) * d, d
        self._toeplitz = cp.Parameter((size, size))
        self._is_held, self._held = cp.Parameter((d, d)), cp.Parameter((size, d))
        self._penalties = cp.Parameter(d * (d - 1) // 2 or 1, nonneg=True)
        self._trace_penalty = cp.Parameter(nonneg=True)
        self._x = cp.Variable((size, size), PSD=True)
        self._low_rank = cp.Variable((size, size), PSD=True)
        self._problems: dict[str, cp.Problem] = {}

    def maximum_entropy(self) -> cp.Problem:
        inverse_spectrum = block_traces(self._x, self._d)
        return cp.Problem(
            cp.Minimize(self._misfit()), held_at(inverse_spectrum, self._is_held, self._held)
        )

    def penalized(self) -> cp.Problem:
        inverse_spectrum = block_traces(self._x, self._d)
        objective = self._misfit() + self._group_penalty(inverse_spectrum)
        return cp.Problem(
            cp.Minimize(objective), held_at(inverse_spectrum, self._is_held, self._held)
        )

    def sparse_plus_low_rank(self) -> cp.Problem:
        sparse = block_traces(self._x + self._low_rank, self._d)
        rank_penalty = self._trace_penalty * cp.trace(self._low_rank)
        return cp.Problem(cp.Minimize(self._misfit() + self._group_penalty(sparse) + rank_penalty))

    def _misfit(self) -> Expression:
        """Minus twice the log-likelihood per row, up to a constant."""
        return cp.sum(cp.multiply(self._toeplitz, self._x)) - cp.log_det(
            self._x[: self._d, : self._d]
        )

    def _group_penalty(self, blocks: list[Expression]) -> Expression:
        """Each pair pays for its largest coefficient, over all lags and both directions."""
        a, b = np.tril_indices(self._d, -1)
        by_pair = cp.vstack(
            [block[a, b] for block in blocks] + [block[b, a] for block in blocks[1:]]
        )
        return self._penalties @ cp.max(cp.abs(by_pair), axis=0)

    def solve(self, program: Program) -> Solution:
        d, shape, is_held = self._d, program.autocovariances.shape, np.isinf(program.penalties)
        penalties = np.where(is_held, 0, program.penalties)[np.tril_indices(d, -1)]
        self._toeplitz.value = block_toeplitz(program.autocovariances)
        self._is_held.value = is_held.astype(float)
        self._held.value = (np.zeros(shape) if program.held is None else program.held).reshape(
            -1, d
        )
        name, build = "maximum-entropy", self.maximum_entropy
        has_low_rank = math.isfinite(program.trace_penalty)
        if has_low_rank or penalties.any():
            self._penalties.value = penalties
            name, build = "penalised", self.penalized
        if has_low_rank:
            self._trace_penalty.value = program.trace_penalty
            name, build = "sparse plus low rank", self.sparse_plus_low_rank
        if name not in self._problems:
            self._problems[name] = build()
        solve(self._problems[name], name)

        x = np.asarray(self._x.value)
        low_rank = np.asarray(self._low_rank.value) if has_low_rank else np.zeros(x.shape)
        sparse = np.array(block_traces(x + low_rank, d))
        return Solution(np.zeros(shape), sparse, low_rank, x[:d], self._problems[name].value, True)
