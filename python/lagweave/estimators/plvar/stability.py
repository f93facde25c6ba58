"""Maximum likelihood under the graphs' zeros and a spectral radius below one.

An interior-point method: minimise minus the log-likelihood plus a weight times the barriers of
loops.py, and lower the weight tenfold whenever the minimum is near. Each Newton step in the
coefficients is followed by the best precision for them. Every iterate is stable.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lagweave._support.arrays import Floats, Ints, Sparse, row_of_slots
from lagweave._support.runtime import Job
from lagweave.data.gram import LaggedGram
from lagweave.estimators.plvar.graphs import Graphs
from lagweave.estimators.plvar.likelihood import SparseLikelihood
from lagweave.estimators.plvar.loops import RADIUS, Barrier, Loop, feedback_loops
from lagweave.kernels._pattern import Csr
from lagweave.kernels._structs import SparseMle

_START_RADIUS = 0.99
_LAST_WEIGHT = 1e-6  # about the log-likelihood that each root on the circle leaves unclaimed
_ENOUGH = 1e-4  # a weight at which the result counts as converged, if rounding allows no less
_CENTRED = 0.1  # the minimum is near once a step promises less than this times the weight
_MAX_STEPS, _MAX_HALVINGS = 1000, 30


class _Curvature(NamedTuple):
    """The barriers' derivatives in whitened coordinates. The Hessian is axes diag(sizes) axes'."""

    gradient: Floats
    axes: Sparse  # orthonormal columns
    sizes: Floats


class StableSearch:
    """Starts from the unconstrained estimate `free`.

    With `by_least_squares` the equations are not coupled through the precision, for data whose
    likelihood has no maximum.
    """

    def __init__(
        self, gram: LaggedGram, graphs: Graphs, free: SparseMle, by_least_squares: bool, job: Job
    ) -> None:
        self._graphs, self._free, self._job, self._n_rows = graphs, free, job, gram.n_rows
        self._likelihood = SparseLikelihood(gram, graphs, job)
        is_diagonal = row_of_slots(graphs.links) == graphs.links.indices
        self._fixed_precision = free.precision * is_diagonal if by_least_squares else None
        hessian = self._likelihood.derivatives(free.coefficients, free.precision)[1]
        self._whitening = self._likelihood.whitening(hessian)

    def run(self) -> SparseMle:
        """Only loops that have been seen to be unstable get a barrier, since roots are costly."""
        coefficients, converged = self._free.coefficients, True
        others, held = set(feedback_loops(self._graphs.parents, self._graphs.order)), []
        while unstable := [loop for loop in others if loop.radius(coefficients) > RADIUS]:
            others.difference_update(unstable)
            held += sorted(unstable, key=lambda loop: loop.slots[0])
            start = coefficients.copy()
            for loop in held:
                start[loop.slots] = loop.scaled(coefficients, _START_RADIUS)
            coefficients, converged = self._follow_path(held, start)
        best = self._likelihood.best_precision(coefficients)
        information = self._likelihood.derivatives(coefficients, best.precision)[1]
        return best._replace(
            coefficients=coefficients,
            information=Csr.of(information),
            converged=converged and best.converged and self._fixed_precision is None,
        )

    def _follow_path(self, loops: list[Loop], coefficients: Floats) -> tuple[Floats, bool]:
        whitening, likelihood = self._whitening, self._likelihood
        log_det = likelihood.best_precision(coefficients).log_det_precision
        loss = self._n_rows / 2 * (self._free.log_det_precision - log_det)
        weight, reached = max(0.1 * loss / len(loops), 0.1), np.inf
        barriers = [loop.barrier(coefficients) for loop in loops]
        blocks = [self._whitening_of(loop) for loop in loops]
        for _ in range(_MAX_STEPS):
            precision = self._fixed_precision
            if precision is None:
                precision = likelihood.best_precision(coefficients).precision
            gradient, hessian = likelihood.derivatives(coefficients, precision)
            curvature = _curvature(barriers, blocks, len(coefficients))
            pull = whitening.T @ gradient
            step = self._newton_step(hessian, curvature, weight, pull + weight * curvature.gradient)
            if -step @ (pull + weight * curvature.gradient) < _CENTRED * weight:
                if (reached := weight) <= _LAST_WEIGHT:
                    break
                # With the old weight in the Hessian, this step follows the tangent of the path.
                weight /= 10
                total = pull + weight * curvature.gradient
                step = self._newton_step(hessian, curvature, reached, total)

            promised, change = -step @ (pull + weight * curvature.gradient), whitening @ step
            slope, bend = gradient @ change, change @ (hessian @ change)
            before = sum(barrier.value for barrier in barriers)
            for length in 0.5 ** np.arange(_MAX_HALVINGS):
                trial = coefficients + length * change
                found = _barriers_if_stable(loops, trial)
                rise = sum(barrier.value for barrier in found) - before if found else np.inf
                if length * (slope + length * bend / 2) + weight * rise < -0.1 * length * promised:
                    coefficients, barriers = trial, found
                    break
            else:
                break
            self._job.advance()
        return coefficients, bool(reached <= _ENOUGH)

    def _whitening_of(self, loop: Loop) -> tuple[Ints, Sparse]:
        """The whitened coordinates that move the loop's coefficients, and how they do."""
        rows = self._whitening[loop.slots]
        coordinates = np.unique(rows.indices)
        block = rows[:, coordinates]
        return coordinates, block.toarray() if len(coordinates) < 100 else block

    def _newton_step(
        self, hessian: Sparse, curvature: _Curvature, weight: float, gradient: Floats
    ) -> Floats:
        """By conjugate gradients, with the barriers' stiff axes shrunk to the scale of the rest."""
        from scipy.sparse.linalg import LinearOperator, cg

        axes, stiffness, whitening = curvature.axes, weight * curvature.sizes, self._whitening
        onto_axes, transposed, kept = axes.T, whitening.T, 1 / np.sqrt(1 + stiffness)

        def shrink(vector: Floats) -> Floats:
            return vector - axes @ ((1 - kept) * (onto_axes @ vector))

        def multiply(vector: Floats) -> Floats:
            of_data = shrink(transposed @ (hessian @ (whitening @ shrink(vector))))
            return of_data + axes @ ((1 - kept**2) * (onto_axes @ vector))

        operator = LinearOperator(hessian.shape, multiply, dtype=float)
        right = -shrink(gradient)
        return shrink(cg(operator, right, atol=1e-4 * np.linalg.norm(right), maxiter=1000)[0])


def _barriers_if_stable(loops: list[Loop], coefficients: Floats) -> list[Barrier]:
    """Empty if any loop is not."""
    barriers = []
    for loop in loops:
        barriers.append(loop.barrier(coefficients))
        if barriers[-1].value == np.inf:
            return []
    return barriers


def _curvature(
    barriers: list[Barrier], blocks: list[tuple[Ints, Sparse]], count: int
) -> _Curvature:
    gradient, entries, rows, sizes = np.zeros(count), [], [], []
    for barrier, (coordinates, whitening) in zip(barriers, blocks, strict=True):
        slopes = barrier.slopes @ whitening
        basis = np.linalg.qr(np.concatenate([slopes.real, slopes.imag]).T)[0]
        own_gradient, hessian = barrier.derivatives(slopes @ basis)
        own_sizes, axes = np.linalg.eigh(hessian)
        gradient[coordinates] = basis @ own_gradient
        entries.append((basis @ axes).T.ravel())
        rows += [coordinates] * len(own_sizes)
        sizes.append(np.maximum(own_sizes, 0))  # the stable region is not convex
    bounds = np.cumsum([0, *map(len, rows)])
    by_axis = Csr(np.concatenate(entries), np.concatenate([bounds[:0], *rows]), bounds)
    return _Curvature(gradient, sparse.csr_array(by_axis.to_scipy(count).T), np.concatenate(sizes))
