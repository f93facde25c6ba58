"""Searches that remove edges from the complete graph, and record each fit in a ledger."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, islice

import numpy as np

from lagweave._support.arrays import Bools
from lagweave.estimators.shared.frequency.candidates import Candidate, Ledger, Refit
from lagweave.estimators.shared.frequency.polynomials import EDGE_COHERENCE, peak_coherence
from lagweave.estimators.shared.frequency.solver import emptying_penalty
from lagweave.kernels._spectral import Program

_BATCH = 8  # candidates fitted side by side; fixed, so that starts do not depend on the threads
_COARSE_SHARE = 0.3  # of the remaining edges, removed in each long stride
_REFINEMENT = 6  # each finer pass takes about this many strides
_LIST_UP_TO = 1200  # unknowns


def list_is_affordable(d: int, order: int) -> bool:
    """Whether the default search removes edges one at a time, or goes from coarse to fine."""
    return d * (d - 1) // 2 * (2 * order + 1) <= _LIST_UP_TO


class Search:
    def __init__(self, refit: Refit, ledger: Ledger) -> None:
        self._refit, self._ledger = refit, ledger

    def fixed(self, graph: Bools) -> Candidate:
        return self._try([graph], None)[0]

    def ranked_list(self, step: int) -> None:
        """Remove the weakest `step` edges, refit, and rank again."""
        current = self._complete()
        while current.n_edges:
            current = self._without_weakest(current, step)

    def static_list(self) -> None:
        """Rank the complete graph's edges once, and remove them in that order."""
        complete = self._complete()
        self._try_all(
            (complete.without(complete.ranking[: k + 1]) for k in range(complete.n_edges)),
            complete,
            nested=True,
        )

    def greedy(self, n_candidates: int | None) -> None:
        """Of the weakest few edges, remove the one that costs least fit, until none is left."""
        current = self._complete()
        while current.n_edges:
            graphs = [current.without(pair[None]) for pair in current.ranking[:n_candidates]]
            current = self._try_all(graphs, current)

    def exhaustive(self) -> None:
        complete = self._complete()
        pairs = complete.ranking
        subsets = (s for size in range(len(pairs)) for s in combinations(pairs, size + 1))
        self._try_all((complete.without(np.array(subset)) for subset in subsets), complete)

    def coarse_to_fine(self) -> None:
        """As `ranked_list`, in long strides, and then in shorter ones around the best graph."""
        trail = [self._complete()]
        while trail[-1].n_edges and not self._ledger.is_hopeless(trail[-1]):
            trail.append(
                self._without_weakest(trail[-1], math.ceil(_COARSE_SHARE * trail[-1].n_edges))
            )
        stride = math.inf
        while stride > 1:
            best = self._ledger.best
            denser = [c for c in trail if c.n_edges > best.n_edges][-1:] or [best]
            fewest = max(
                (c.n_edges for c in trail if c.n_edges < best.n_edges), default=best.n_edges
            )
            stride = min(math.ceil((denser[0].n_edges - fewest) / _REFINEMENT), stride - 1)
            trail = denser
            while trail[-1].n_edges > fewest:
                trail.append(self._without_weakest(trail[-1], int(stride)))

    def penalty_path(self, penalties: Sequence[float] | None) -> None:
        """Refit each distinct graph that the penalised program gives."""
        current, solution = self._complete(), None
        blocks, pairs = self._refit.autocovariances, self._refit.complete_graph
        seen = {current.graph.tobytes()}
        if pairs.any():
            grid = emptying_penalty(blocks) * np.geomspace(1e-3, 1, 40)
            for penalty in sorted(grid if penalties is None else penalties):
                solution = self._refit.solver.solve(Program(blocks, penalty * pairs), solution)
                graph = pairs & (peak_coherence(solution.sparse)[0] > EDGE_COHERENCE)
                if graph.tobytes() not in seen:
                    seen.add(graph.tobytes())
                    (current,) = self._try([graph], current)

    def _complete(self) -> Candidate:
        return self.fixed(self._refit.complete_graph)

    def _without_weakest(self, current: Candidate, count: int) -> Candidate:
        return self._try([current.without(current.ranking[:count])], current)[0]

    def _try(self, graphs: Sequence[Bools], start: Candidate | None) -> list[Candidate]:
        candidates = self._refit.fit(graphs, start)
        for candidate in candidates:
            self._ledger.record(candidate)
        self._refit.solver.job.advance(len(candidates))
        return candidates

    def _try_all(
        self, graphs: Iterable[Bools], start: Candidate, nested: bool = False
    ) -> Candidate:
        """Returns the best-fitting candidate. With `nested`, a batch starts from the last fit."""
        remaining = iter(graphs)
        closest: list[Candidate] = []
        while batch := list(islice(remaining, _BATCH)):
            candidates = self._try(batch, start)
            closest = [min(closest + candidates, key=lambda candidate: candidate.misfit)]
            start = candidates[-1] if nested else start
        return closest[0] if closest else start
