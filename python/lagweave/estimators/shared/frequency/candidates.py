"""Fitting and scoring the graphs that a search proposes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave.data.moments import Moments
from lagweave.estimators.shared.frequency.polynomials import (
    inverse_spectrum,
    misfit,
    weakest_first,
    without,
)
from lagweave.estimators.shared.frequency.scoring import Scoring, count_parameters
from lagweave.estimators.shared.frequency.solver import FINAL_TOLERANCE, SEARCH_TOLERANCE, Solver
from lagweave.kernels._spectral import (
    Program,
    Solution,
    SpectralFactor,
    from_first_row,
    spectral_factor,
)
from lagweave.process.transfer import on_unit_circle

# A nearest-sparse inverse spectrum must stay positive definite to have a stable VAR. Its
# eigenvalues are kept above this share of the smallest in the complete graph's.
_FLOOR = 0.01


@dataclass(frozen=True, eq=False)
class Candidate:
    """A graph, with the VAR fitted under it."""

    graph: Bools
    model: SpectralFactor  # in standard units
    sparse: Floats  # (order + 1, d, d): the coefficients of the inverse spectrum
    misfit: float  # minus twice Whittle's log-likelihood a row, on the scale of log det sigma
    solution: Solution | None  # the solver's state, from which the fits of subgraphs start

    @property
    def n_edges(self) -> int:
        return int(self.graph.sum()) // 2

    @cached_property
    def ranking(self) -> Ints:
        return weakest_first(self.graph, self.sparse)

    def without(self, pairs: Ints) -> Bools:
        return without(self.graph, pairs)


class Refit:
    """Fits graphs at one order, by maximum entropy."""

    def __init__(self, moments: Moments, order: int, solver: Solver) -> None:
        self.order = order
        self.solver = solver
        self.autocovariances = moments.autocovariances(order)
        self.complete_graph: Bools = ~np.eye(moments.sample.n_series, dtype=bool)

    def fit(
        self, graphs: Sequence[Bools], start: Candidate | None, tolerance: float = SEARCH_TOLERANCE
    ) -> list[Candidate]:
        programs = [
            Program(self.autocovariances, np.where(self.complete_graph & ~graph, np.inf, 0.0))
            for graph in graphs
        ]
        solutions = self.solver.solve_all(
            programs, [None if start is None else start.solution] * len(graphs), tolerance
        )
        return [
            self._candidate(graph, from_first_row(found.first_row), found.sparse, found)
            for graph, found in zip(graphs, solutions, strict=True)
        ]

    def polish(self, candidate: Candidate) -> Candidate:
        return self.fit([candidate.graph], candidate, FINAL_TOLERANCE)[0]

    def _candidate(
        self, graph: Bools, model: SpectralFactor, sparse: Floats, solution: Solution | None
    ) -> Candidate:
        return Candidate(graph, model, sparse, misfit(*model, self.autocovariances), solution)


class NearestRefit(Refit):
    """Fits a graph by the inverse spectrum with its zeros that is nearest the complete graph's."""

    def __init__(self, moments: Moments, order: int, solver: Solver) -> None:
        from lagweave.sdp.nearest_sparse import NearestSparse

        super().__init__(moments, order, solver)
        (self._complete,) = super().fit([self.complete_graph], None)
        target = inverse_spectrum(*self._complete.model)
        smallest = np.linalg.eigvalsh(on_unit_circle(target, np.linspace(0, np.pi, 513))).min()
        self._program = NearestSparse(target, _FLOOR * smallest)

    def fit(
        self, graphs: Sequence[Bools], start: Candidate | None, tolerance: float = SEARCH_TOLERANCE
    ) -> list[Candidate]:
        return [self._nearest(graph) for graph in graphs]

    def polish(self, candidate: Candidate) -> Candidate:
        return candidate

    def _nearest(self, graph: Bools) -> Candidate:
        if not (absent := self.complete_graph & ~graph).any():
            return self._complete
        sparse = self._program.solve(absent)[0]
        return self._candidate(graph, spectral_factor(sparse), sparse, None)


class Ledger:
    """Every candidate's scores, and the best candidate so far."""

    def __init__(self, scoring: Scoring, criterion: str) -> None:
        self._scoring, self._criterion = scoring, criterion
        self.graphs: list[Bools] = []
        self._rows: list[tuple[float, ...]] = []
        self._best: tuple[float, int, Candidate] | None = None

    @property
    def best(self) -> Candidate:
        assert self._best is not None
        return self._best[2]

    @property
    def best_row(self) -> int:
        assert self._best is not None
        return self._best[1]

    def record(self, candidate: Candidate) -> float:
        """Returns the candidate's criterion. A tie goes to the later, and so sparser, one."""
        value = self._value(candidate, candidate.n_edges)
        if self._best is None or value <= self._best[0]:
            self._best = value, len(self._rows), candidate
        converged = candidate.solution is None or candidate.solution.converged
        explained = self._scoring.explained(candidate.model.sigma)
        self._rows.append(
            (len(candidate.model.coefs), candidate.n_edges, candidate.misfit, explained, converged)
        )
        self.graphs.append(candidate.graph)
        return value

    def is_hopeless(self, candidate: Candidate) -> bool:
        """Whether no subgraph can beat the best, even if removing edges cost no fit at all."""
        assert self._best is not None
        return self._value(candidate, 0) > self._best[0]

    def columns(self) -> dict[str, Any]:
        order, edges, fit, explained, converged = map(np.array, zip(*self._rows, strict=True))
        parameters = count_parameters(order, self._scoring.sample.n_series, edges)
        return {
            "order": order,
            "edges": edges,
            "parameters": parameters,
            "log_det": fit + self._scoring.sample.log_volume,
            **self._scoring.criteria(fit, explained, edges, parameters),
            "converged": converged,
        }

    def _value(self, candidate: Candidate, edges: int) -> float:
        parameters = count_parameters(len(candidate.model.coefs), len(candidate.graph), edges)
        entries = (
            candidate.misfit,
            self._scoring.explained(candidate.model.sigma),
            edges,
            parameters,
        )
        return float(self._scoring.criteria(*np.array(entries))[self._criterion])
