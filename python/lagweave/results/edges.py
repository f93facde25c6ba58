"""Edge lists, and graphs made from them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lagweave._support.arrays import Floats, Ints, Name
from lagweave._support.memory import require_memory

if TYPE_CHECKING:
    import networkx as nx

# Columns of equal length. source and target are positions among the series.
EdgeColumns: TypeAlias = dict[str, NDArray[Any]]


def edge_columns(
    source: Ints, target: Ints, lag: Ints | int, directed: Any, weight: Any, **own: Any
) -> EdgeColumns:
    columns = {"source": source, "target": target, "lag": lag, "directed": directed}
    columns |= {"weight": weight, **own}
    return {name: np.broadcast_to(values, len(source)) for name, values in columns.items()}


def joined(*parts: EdgeColumns) -> EdgeColumns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def with_names(columns: EdgeColumns, names: Sequence[Name]) -> EdgeColumns:
    labels = np.array(names, dtype=object)
    return columns | {"source": labels[columns["source"]], "target": labels[columns["target"]]}


def edge_frame(columns: EdgeColumns, names: Sequence[Name]) -> pd.DataFrame:
    return pd.DataFrame(with_names(columns, names))


def edge_graph(edges: pd.DataFrame, names: Sequence[Name], *, has_lags: bool) -> "nx.Graph":
    """Each edge also gets an `id`, its row in `edges`.

    GraphML wants every edge's id unique, but networkx writes a multigraph's keys, which are lags,
    unless it is given `edge_id_from_attribute="id"`.
    """
    import networkx as nx

    graph = nx.MultiDiGraph() if has_lags else nx.Graph()
    graph.add_nodes_from(names)
    for row, edge in enumerate(edges.to_dict("records")):
        lag = f"ma{edge['lag']}" if edge.get("part") == "ma" else edge["lag"]
        key = [lag] if has_lags else []
        graph.add_edge(edge.pop("source"), edge.pop("target"), *key, **edge, id=row)
    return graph


def edge_matrices(columns: EdgeColumns, values: Floats, d: int) -> tuple[Ints, Floats]:
    """The lags that have edges, and a (d, d) matrix of the values at each."""
    lags = np.unique(columns["lag"]) if len(values) else np.zeros(1, np.intp)
    require_memory(3.0 * len(lags) * d * d, "A heat map", 'Use kind="network".')
    matrices, both = np.zeros((len(lags), d, d)), ~columns["directed"]
    panel = np.searchsorted(lags, columns["lag"])
    target = columns["target"]
    source = columns["source"]
    matrices[panel, target, source] = values
    matrices[panel[both], source[both], target[both]] = values[both]
    return lags, matrices
