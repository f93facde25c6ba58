"""Directed graphs, as boolean arrays [target, source]."""

from collections.abc import Sequence

import numpy as np

from lagweave._support.arrays import Bools, Ints, Name
from lagweave.errors import DataError


def topological_order(arcs: Bools, names: Sequence[Name], what: str) -> Ints:
    """Causes first. A cycle is refused by its members' names."""
    waiting, order = arcs.sum(axis=1), []
    while len(ready := np.flatnonzero(waiting == 0)):
        order += ready.tolist()
        waiting -= arcs[:, ready].sum(axis=1)
        waiting[ready] = -1
    if len(order) == len(arcs):
        return np.array(order, np.intp)
    walk = [int(waiting.argmax())]  # every node left has a parent that is left too
    while walk.count(walk[-1]) == 1:
        walk.append(int(np.argmax(arcs[walk[-1]] & (waiting > 0))))
    cycle = " -> ".join(repr(names[node]) for node in reversed(walk[walk.index(walk[-1]) :]))
    raise DataError(f"{what} must be acyclic, but there is a cycle: {cycle}.")
