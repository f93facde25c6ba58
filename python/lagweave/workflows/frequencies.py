"""How often each edge occurs among many fits."""

import numpy as np
import pandas as pd

from lagweave._support.arrays import Floats
from lagweave._support.memory import require_memory
from lagweave.results.edges import EdgeColumns, joined

_IDENTITY = ("source", "target", "lag", "directed", "part")


def edge_frequencies(tables: list[EdgeColumns]) -> tuple[pd.DataFrame, Floats]:
    """From edges with their ends by name: each distinct one, the most frequent first.

    Also returns their (tables, edges) weights, which are 0 where an edge is absent.
    """
    columns = joined(*tables)
    source, target = columns["source"], columns["target"]
    is_flipped = ~columns["directed"] & (source.astype(str) > target.astype(str))
    columns["source"], columns["target"] = np.where(is_flipped, [target, source], [source, target])
    groups = pd.DataFrame(columns).groupby(
        [name for name in _IDENTITY if name in columns], sort=False
    )
    edges = (groups.size() / len(tables)).rename("frequency").reset_index()

    require_memory(
        3.0 * len(tables) * len(edges), "A weight for every edge in every fit", "Use fewer fits."
    )
    owners = np.repeat(np.arange(len(tables)), [len(table["lag"]) for table in tables])
    weights = np.zeros((len(tables), len(edges)))
    weights[owners, groups.ngroup().to_numpy(int)] = columns["weight"]
    order = np.argsort(-edges["frequency"].to_numpy(), kind="stable")
    return edges.iloc[order].reset_index(drop=True), weights[:, order]
