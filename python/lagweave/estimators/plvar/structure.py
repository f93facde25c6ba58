"""The two graphs, before any parameter is fitted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lagweave._support.arrays import Bools, Name, frozen, row_of_slots
from lagweave._support.memory import require_memory
from lagweave._support.storable import storable
from lagweave.kernels._pattern import Csr
from lagweave.results.criteria_table import CriteriaTable, as_frame
from lagweave.results.edges import EdgeColumns, edge_columns, edge_frame, joined


@storable
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Structure:
    """What `PLVAR.learn_structure` finds.

    Attributes:
        order: The order with the highest score.
        nobs: The number of rows that every order was scored on.
    """

    order: int
    nobs: int
    _criteria: CriteriaTable
    _names: tuple[Name, ...]
    _parents: Csr  # (d, order * d), holding each edge's score
    _links: Csr  # (d, d), symmetric and with the diagonal, holding each edge's score

    @property
    def names(self) -> list[Name]:
        return list(self._names)

    @cached_property
    def criteria(self) -> pd.DataFrame:
        """The score and the number of lagged edges at each order."""
        return as_frame(self._criteria)

    @cached_property
    def lagged_graph(self) -> Bools:
        """(order, d, d), indexed [lag, target, source]."""
        graph = self._empty_graph(self.order)
        lag, source = np.divmod(self._parents.indices, len(self._names))
        graph[lag, row_of_slots(self._parents), source] = True
        return frozen(graph)

    @cached_property
    def contemporaneous_graph(self) -> Bools:
        """(d, d), symmetric: which innovations are dependent given all the others."""
        graph = self._empty_graph(1)[0]
        graph[row_of_slots(self._links), self._links.indices] = True
        np.fill_diagonal(graph, False)
        return frozen(graph)

    def edges(self) -> pd.DataFrame:
        """A row for each edge: source, target, lag, directed, and the score it contributes."""
        columns = self._edge_columns()
        del columns["weight"]
        return edge_frame(columns, self._names)

    def __repr__(self) -> str:
        return f"<Structure: {len(self._names)} series, order {self.order}>"

    @property
    def _is_listed(self) -> Bools:
        """Which slots of the links stand for their edge."""
        return row_of_slots(self._links) < self._links.indices

    def _edge_columns(self) -> EdgeColumns:
        """Lagged edges in the order of their slots, then the listed links. No weights yet."""
        parents, links, listed = self._parents, self._links, self._is_listed
        lag, source = np.divmod(parents.indices, len(self._names))
        first, second = row_of_slots(links)[listed], links.indices[listed]
        return joined(
            edge_columns(source, row_of_slots(parents), lag + 1, True, 0.0, score=parents.data),
            edge_columns(first, second, 0, False, 0.0, score=links.data[listed]),
        )

    def _empty_graph(self, n_lags: int) -> Bools:
        d = len(self._names)
        require_memory(n_lags * d * d / 8, "A dense graph", "Use edges() instead.")
        return np.zeros((n_lags, d, d), bool)
