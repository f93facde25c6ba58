"""Values as a tree of JSON that refers to arrays by number."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagweave._support.arrays import frozen
from lagweave.data.stored_rows import StoredRows
from lagweave.results.criteria_table import ByOrder, as_frame
from lagweave.results.storage.catalogue import BY_TAG, kind_of
from lagweave.results.storage.labels import unstorable_label
from lagweave.results.storage.schema import NewerFormat

ARRAY_KINDS = "biufcmM"  # numbers, dates and durations: nothing that NumPy would pickle


def plain(value: Any) -> Any:
    """The value that is stored in place of a lazy one, or of a NumPy number."""
    if isinstance(value, ByOrder):
        return as_frame(value)
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        return value.item()
    return value


def is_json(items: list[Any]) -> bool:
    """Whether a list needs no encoding. Long lists of labels mostly do not."""
    return set(map(type, items)) <= {str, int}


def encode(value: Any, arrays: list[NDArray[Any]]) -> Any:
    """The value's tree. Its arrays are appended to `arrays`, without being copied."""
    value = np.asarray(value) if isinstance(value, StoredRows) else plain(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list):
        return value if is_json(value) else [encode(item, arrays) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in ARRAY_KINDS:
        arrays.append(value)
        return {"type": "array", "number": len(arrays) - 1}
    if (kind := kind_of(value)) is None:
        raise unstorable_label(value)
    parts = kind.take_apart(value)
    return {"type": kind.tag} | {name: encode(part, arrays) for name, part in parts.items()}


def decode(node: Any, read_array: Callable[[int], NDArray[Any]]) -> Any:
    if isinstance(node, list):
        return node if is_json(node) else [decode(item, read_array) for item in node]
    if not isinstance(node, dict):
        return node
    if (tag := node["type"]) == "array":
        refuse_unknown(node, {"type", "number"}, "an array")
        return frozen(read_array(node["number"]))
    if tag not in BY_TAG:
        raise NewerFormat(f"a part of type {tag!r}")
    kind = BY_TAG[tag]
    refuse_unknown(node, {"type", *kind.names}, f"its {tag}")
    return kind.build(
        **{key: decode(part, read_array) for key, part in node.items() if key != "type"}
    )


def refuse_unknown(node: dict[str, Any], known: set[str], where: str) -> None:
    """To pass over a part, such as weights or regressors, would give wrong results silently."""
    if unknown := node.keys() - known:
        raise NewerFormat(f"{min(unknown)!r} in {where}")
