"""A graph that the user supplies, in any of its usual forms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from lagweave._support.arrays import Bools, Name
from lagweave._support.checks import finite_array
from lagweave.data.containers import as_pandas, is_table
from lagweave.data.table import positions
from lagweave.errors import DataError


@dataclass(frozen=True)
class GivenGraph:
    """An immutable copy, by names; or by positions, if it came as an array of `size` rows."""

    edges: tuple[tuple[Name, Name], ...]  # (source, target)
    directed: bool
    nodes: tuple[Name, ...] = ()
    size: int | None = None

    @classmethod
    def of(cls, graph: Any) -> "GivenGraph":
        """From networkx, a matrix [target, source], or a list of undirected pairs or cliques."""
        if isinstance(graph, GivenGraph):
            return graph
        if hasattr(graph, "is_directed"):
            return cls(tuple(graph.edges()), graph.is_directed(), tuple(graph.nodes))
        if is_table(graph) and not isinstance(graph, pd.DataFrame | np.ndarray | list | tuple):
            graph = as_pandas(graph)
            if isinstance(graph, pd.DataFrame) and graph.index.equals(
                pd.RangeIndex(graph.shape[1])
            ):
                graph = graph.set_axis(graph.columns)  # these tables have no row labels
        if isinstance(graph, pd.DataFrame):
            if set(graph.index) != set(graph.columns):
                raise DataError("A DataFrame given as graph needs the same names on both axes.")
            unnamed, nodes = cls.of(graph.loc[graph.columns].to_numpy()), tuple(graph.columns)
            edges = tuple((nodes[int(a)], nodes[int(b)]) for a, b in unnamed.edges)
            return cls(edges, unnamed.directed, nodes)
        if isinstance(graph, np.ndarray) or _is_nested_matrix(graph):
            matrix = finite_array("graph", graph, len(graph), len(graph)) != 0
            np.fill_diagonal(matrix, False)
            edges = tuple((a, b) for a, b in np.argwhere(matrix.T).tolist())
            return cls(edges, bool((matrix != matrix.T).any()), size=len(matrix))
        groups = list(graph) if isinstance(graph, Iterable) else [graph]
        if not all(isinstance(group, tuple | list | set | frozenset) for group in groups):
            raise DataError(
                "graph must be a networkx graph, a square matrix, or a list of pairs of names, "
                f"not {graph!r}."
            )
        return cls(tuple(pair for group in groups for pair in combinations(group, 2)), False)

    def adjacency(self, names: Sequence[Name]) -> Bools:
        """[target, source], symmetric unless directed."""
        d = len(names)
        if self.size not in (None, d):
            raise DataError(f"graph is {self.size} x {self.size}, but there are {d} series.")
        positions("graph", self.nodes, names)
        ends = [name for edge in self.edges for name in edge]
        indices = positions("graph", ends, names if self.size is None else range(d))
        matrix = np.zeros((d, d), bool)
        matrix[indices[1::2], indices[::2]] = True
        if matrix.diagonal().any():
            raise DataError(f"graph links {names[int(matrix.diagonal().argmax())]!r} to itself.")
        return matrix if self.directed else matrix | matrix.T


def _is_nested_matrix(graph: Any) -> bool:
    return (
        isinstance(graph, list)
        and len(graph) > 0
        and all(
            isinstance(row, list) and len(row) == len(graph) and all(cell in (0, 1) for cell in row)
            for row in graph
        )
    )
