"""The two graphs that the search finds, as sparse patterns."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lagweave._support.arrays import Bools, Floats, KeepsFrozen, Name, frozen, row_of_slots
from lagweave._support.memory import require_memory
from lagweave.kernels._pattern import Csr
from lagweave.results.criteria_table import CriteriaTable
from lagweave.results.edges import EdgeColumns, edge_columns, joined


class EdgeTests(NamedTuple):
    """For each edge, in the order of `Graphs.edge_columns`."""

    pvalues: Floats
    qvalues: Floats

    def columns(self) -> EdgeColumns:
        return {"pvalue": self.pvalues, "qvalue": self.qvalues}


class Selection(NamedTuple):
    """How the graphs were cut down from those that the search proposed."""

    fdr: float
    lagged_proposed: int
    links_proposed: int
    tests: EdgeTests  # of the edges that are left


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Graphs(KeepsFrozen):
    order: int
    nobs: int  # the rows that every order was scored on
    criteria: CriteriaTable
    names: tuple[Name, ...]
    parents: Csr  # (d, order * d), holding each edge's score
    links: Csr  # (d, d), symmetric and with the diagonal, holding each edge's score
    n_forbidden: tuple[int, ...] = ()  # the candidates ruled out in each family of tests, if any
    selection: Selection | None = None

    @cached_property
    def lagged_graph(self) -> Bools:
        graph = self._empty_graph(self.order)
        lag, source = np.divmod(self.parents.indices, len(self.names))
        graph[lag, row_of_slots(self.parents), source] = True
        return frozen(graph)

    @cached_property
    def contemporaneous_graph(self) -> Bools:
        graph = self._empty_graph(1)[0]
        graph[row_of_slots(self.links), self.links.indices] = True
        np.fill_diagonal(graph, False)
        return frozen(graph)

    @property
    def is_listed(self) -> Bools:
        """Which slots of `links` lie above the diagonal, and so name each link once."""
        return row_of_slots(self.links) < self.links.indices

    def edge_columns(self) -> EdgeColumns:
        """Lagged edges in the order of their slots, then the listed links. All weights are 0."""
        parents, links, listed = self.parents, self.links, self.is_listed
        lag, source = np.divmod(parents.indices, len(self.names))
        first, second = row_of_slots(links)[listed], links.indices[listed]
        return joined(
            edge_columns(source, row_of_slots(parents), lag + 1, True, 0.0, score=parents.data),
            edge_columns(first, second, 0, False, 0.0, score=links.data[listed]),
        )

    def _empty_graph(self, n_lags: int) -> Bools:
        d = len(self.names)
        require_memory(n_lags * d * d / 8, "A dense graph", "Use edges() instead.")
        return np.zeros((n_lags, d, d), bool)
