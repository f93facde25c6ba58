"""The feedback loops of a sparse VAR, and a barrier that keeps their roots inside a circle.

A loop is a strongly connected component of the companion matrix, and the VAR's roots are those of
its loops. With w = (root / RADIUS)^POWER, a loop's barrier is

    -sum_ij log(1 - w_i conj(w_j)).

It is infinite where a root reaches the circle. Unlike the spectral radius, it stays smooth where
roots tie or merge, because it is symmetric in them. The power makes the inner roots negligible, so
a large loop needs only its outer ones.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from lagweave._support.arrays import Floats, Ints, Sparse, row_of_slots
from lagweave._support.memory import require_memory
from lagweave.kernels._pattern import Csr
from lagweave.process.roots import largest_root

RADIUS = 0.9999
_POWER = 64
_OUTER = 1e-6 ** (1 / _POWER)  # smaller roots are left out of the barrier
_DENSE_STATES = 200  # up to this size, all of a loop's roots are simply computed

Complexes = NDArray[np.complex128]


class Barrier(NamedTuple):
    """A loop's barrier at one point. Its value is infinite unless every root is inside."""

    value: float
    powers: Complexes  # (roots,): w
    slopes: Complexes  # (roots, the loop's coefficients): the derivatives of w

    def derivatives(self, slopes: Complexes) -> tuple[Floats, Floats]:
        """The gradient and Hessian, given the derivatives of w in any coordinates.

        The Hessian takes the polynomial with the roots w to be linear in those coordinates. That
        keeps every term that grows without bound at the circle, or where roots merge.
        """
        kernel = 1 / (1 - np.outer(self.powers, self.powers.conj()))
        pulls = slopes.T @ (kernel * self.powers.conj())
        hessian = slopes.T @ kernel**2 @ slopes.conj() + pulls @ pulls.T
        return 2 * pulls.sum(axis=1).real, 2 * hessian.real


@dataclass(frozen=True, eq=False)
class Loop:
    """Its matrix holds the coefficients `slots`, and then a 1 for each step along a delay."""

    slots: Ints
    lags: Ints  # of those coefficients
    rows: Ints
    columns: Ints
    size: int

    def radius(self, coefficients: Floats) -> float:
        if self.size == 1:
            return float(abs(coefficients[self.slots[0]]))
        return largest_root(self._matrix(coefficients))

    def scaled(self, coefficients: Floats, radius: float) -> Floats:
        """The loop's coefficients with lag l times rho^l, so that no root exceeds `radius`."""
        rho = radius / max(self.radius(coefficients), radius)
        return coefficients[self.slots] * rho**self.lags

    def barrier(self, coefficients: Floats) -> Barrier:
        roots, left, right = _outer_roots(self._matrix(coefficients))
        if (np.abs(roots) >= RADIUS).any():
            return Barrier(np.inf, roots, left)
        powers, count = (roots / RADIUS) ** _POWER, len(self.slots)
        left = np.linalg.solve(left @ right, left) * (_POWER * powers / roots)[:, None]
        slopes = left[:, self.rows[:count]] * right[self.columns[:count]].T
        value = -np.log(np.abs(1 - np.outer(powers, powers.conj()))).sum()
        return Barrier(float(value), powers, slopes)

    def _matrix(self, coefficients: Floats) -> Sparse:
        """An array if the loop is small."""
        entries = np.ones(len(self.rows))
        entries[: len(self.slots)] = coefficients[self.slots]
        if self.size > _DENSE_STATES:
            return sparse.csr_array((entries, (self.rows, self.columns)), (self.size, self.size))
        matrix = np.zeros((self.size, self.size))
        matrix[self.rows, self.columns] = entries
        return matrix


def feedback_loops(parents: Csr, order: int) -> list[Loop]:
    """No two loops share an equation."""
    from scipy.sparse.csgraph import connected_components

    d = len(parents.indptr) - 1
    size = order * d
    rows = np.concatenate([row_of_slots(parents), np.arange(d, size)])
    columns = np.concatenate([parents.indices, np.arange(size - d)])
    graph = sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (size, size))
    labels = connected_components(graph, connection="strong")[1]
    inside = np.flatnonzero(labels[rows] == labels[columns])
    inside = inside[np.argsort(labels[rows[inside]], kind="stable")]
    loops = []
    for entries in np.split(inside, np.flatnonzero(np.diff(labels[rows[inside]])) + 1):
        states, own_rows = np.unique(rows[entries], return_inverse=True)
        own_columns = np.searchsorted(states, columns[entries])
        slots = entries[entries < len(parents.indices)]
        loops.append(Loop(slots, columns[slots] // d + 1, own_rows, own_columns, len(states)))
    return loops


def _outer_roots(matrix: Sparse) -> tuple[Complexes, Complexes, Complexes]:
    """The roots beyond `_OUTER`, left eigenvectors that span theirs as rows, and right ones."""
    if sparse.issparse(matrix):
        right = _outer_by_arnoldi(matrix)
        left = right and _outer_by_arnoldi(matrix.T)
        if right and left and len(left[0]) == len(right[0]):
            return right[0], left[1].T, right[1]
        require_memory(
            10.0 * matrix.shape[0] ** 2,
            f"A feedback loop of {matrix.shape[0]:,} states with many roots near 1",
            "Difference the series that trend.",
        )
        matrix = matrix.toarray()
    roots, left_vectors, right_vectors = linalg.eig(matrix, left=True, check_finite=False)
    is_outer = np.abs(roots) > _OUTER
    return roots[is_outer], left_vectors[:, is_outer].conj().T, right_vectors[:, is_outer]


def _outer_by_arnoldi(matrix: Sparse) -> tuple[Complexes, Complexes] | None:
    """The outer roots and their right eigenvectors. None if they are too many for this method."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    size, count, steps = matrix.shape[0], 6, 16

    def advance(vector: Any) -> Any:  # a power of the matrix spreads the outer roots
        for _ in range(steps):
            vector = matrix @ vector
        return vector

    operator = LinearOperator((size, size), advance, dtype=float)
    start = np.cos(np.arange(size) ** 2.0)
    with suppress(ArpackError):
        while count < size / 12:
            powers, vectors = eigs(
                operator, count, v0=start, ncv=2 * count + 20, tol=1e-12, maxiter=50
            )
            is_outer = np.abs(powers) > _OUTER**steps
            if not is_outer.all():
                # Distinct roots can share a power, so they are separated in the vectors' span.
                basis = np.linalg.qr(vectors[:, is_outer])[0]
                roots, mixing = np.linalg.eig(basis.conj().T @ (matrix @ basis))
                return roots, basis @ mixing
            count *= 3
    return None
