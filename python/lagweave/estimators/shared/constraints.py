"""Edges that the user requires or forbids."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lagweave._support.arrays import Ints, Name
from lagweave._support.checks import check_integer
from lagweave.data.containers import as_pandas
from lagweave.data.table import positions
from lagweave.errors import DataError

Edge: TypeAlias = tuple[Name, Name] | tuple[Name, Name, int]
Edges: TypeAlias = Iterable[Edge] | pd.DataFrame


def normalized_edges(setting: str, edges: Any, *, needs_lag: bool) -> tuple[Edge, ...]:
    """Check the form of `required` or `forbidden`, before any data is seen."""
    form = "(source, target, lag)" + ("" if needs_lag else " or (source, target)")
    edges = as_pandas(edges)
    if isinstance(edges, pd.DataFrame) and {"source", "target", "lag"} <= set(edges):
        edges = edges[["source", "target", "lag"]].to_numpy(object).tolist()
    if edges is None:
        return ()
    items = list(edges) if isinstance(edges, Iterable) else [edges]
    for edge in items:
        if not isinstance(edge, tuple | list) or not 2 + needs_lag <= len(edge) <= 3:
            raise DataError(f"{setting} must be a list of {form}, but holds {edge!r}.")
        for lag in edge[2:]:
            check_integer(f"The lag of {setting} edge {tuple(edge)!r}", lag)
    return tuple(tuple(edge) for edge in items)


def resolve_constraints(
    required: Any, forbidden: Any, names: Sequence[Name], max_order: int, *, symmetric: bool
) -> tuple[Ints, Ints]:
    """Both as rows of (lag, target, source). With `symmetric`, lag 0 holds both directions."""
    must = _resolve("required", required, names, max_order, symmetric)
    must_not = _resolve("forbidden", forbidden, names, max_order, symmetric)
    if not required and not forbidden:
        return must, must_not
    if len(must) and must[:, 0].max() > max_order:
        raise DataError(
            f"A required edge has lag {must[:, 0].max()}, above the largest order, {max_order}. "
            "Raise order or max_order."
        )
    for lag, target, source in set(map(tuple, must.tolist())) & set(map(tuple, must_not.tolist())):
        raise DataError(
            f"The edge from {names[source]!r} to {names[target]!r} at lag {lag} is both required "
            "and forbidden."
        )
    return must, must_not[must_not[:, 0] <= max_order]


def longest_lag(edges: Any) -> int:
    return max((edge[2] for edge in edges), default=0)


def _resolve(
    setting: str, edges: Sequence[Edge], names: Sequence[Name], max_order: int, symmetric: bool
) -> Ints:
    if not edges:
        return np.empty((0, 3), np.intp)
    ends = positions(setting, (name for edge in edges for name in edge[:2]), names).reshape(-1, 2)
    rows = []
    for edge, (source, target) in zip(edges, ends, strict=True):
        for lag in edge[2:] or range(1, max_order + 1):
            if lag == 0 and source == target:
                raise DataError(f"{setting} links {names[source]!r} to itself at lag 0.")
            rows.append((lag, target, source))
            if lag == 0 and symmetric:
                rows.append((lag, source, target))
    return np.unique(np.array(rows, np.intp).reshape(-1, 3), axis=0)
