"""Fits as a tree of JSON values that refers to arrays by number. docs/files.md has the format."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from lagweave._support.arrays import frozen
from lagweave._support.checks import finite_array
from lagweave._support.storable import STORABLE
from lagweave.data.stored_rows import StoredRows
from lagweave.kernels._pattern import Csr
from lagweave.process.equation import Equation
from lagweave.process.lags import Lags, SparseLags
from lagweave.process.model import Process, equation_of, process_of
from lagweave.process.noise import Noise, SparseNoise
from lagweave.results.criteria_table import ByOrder, as_frame


def encode(value: Any, arrays: list[NDArray[Any]]) -> Any:
    if isinstance(value, StoredRows):
        value = np.asarray(value)
    if isinstance(value, ByOrder):
        value = as_frame(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "text": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"type": "array", "number": len(arrays) - 1}
    kind, parts = _take_apart(value)
    return {"type": kind} | {name: encode(part, arrays) for name, part in parts.items()}


def decode(node: Any, read_array: Callable[[int], NDArray[Any]]) -> Any:
    if isinstance(node, list):
        return [decode(item, read_array) for item in node]
    if not isinstance(node, dict):
        return node
    parts = {name: decode(part, read_array) for name, part in node.items() if name != "type"}
    if node["type"] == "array":
        return frozen(read_array(parts["number"]))
    if node["type"] in _BUILDERS:
        return _BUILDERS[node["type"]](**parts)
    cls = STORABLE[node["type"]]
    return cls(**{field: parts[field.lstrip("_")] for field in _fields(cls)})


def _fields(cls: Any) -> list[str]:
    return (
        [f.name for f in dataclasses.fields(cls)]
        if dataclasses.is_dataclass(cls)
        else list(cls._fields)
    )


def _take_apart(value: Any) -> tuple[str, dict[str, Any]]:
    cls = type(value)
    if STORABLE.get(cls.__name__) is cls:
        return cls.__name__, {field.lstrip("_"): getattr(value, field) for field in _fields(cls)}
    if isinstance(value, Process):
        noise = getattr(equation_of(value).noise, "sparse_precision", None)
        parts = {
            "lags": equation_of(value).lags.matrix,
            "noise": value.sigma if noise is None else noise,
        }
        return "Process", parts | {
            "intercept": value.intercept,
            "trend": value.trend,
            "ma": value.ma_coefs,
        }
    if sparse.issparse(value):
        return "sparse", {
            "data": value.data,
            "indices": value.indices,
            "indptr": value.indptr,
            "shape": list(value.shape),
        }
    if isinstance(value, pd.DataFrame):
        return "table", {
            "index": value.index,
            "columns": {name: value[name].to_numpy() for name in value},
        }
    if isinstance(value, pd.Index):
        return _take_index_apart(value)
    if isinstance(value, dict):
        return "dict", {"keys": list(value), "values": list(value.values())}
    return (
        ("tuple", {"items": list(value)})
        if isinstance(value, tuple)
        else ("text", {"text": str(value)})
    )


def _take_index_apart(index: pd.Index) -> tuple[str, dict[str, Any]]:
    if isinstance(index, pd.MultiIndex):
        return "levels", {
            "levels": [
                pd.Index(level.to_numpy(), name=level.name)
                if isinstance(level, pd.RangeIndex)
                else level
                for level in map(index.get_level_values, range(index.nlevels))
            ]
        }
    if isinstance(index, pd.RangeIndex):
        return "range", {
            "name": index.name,
            "start": index.start,
            "stop": index.stop,
            "step": index.step,
        }
    if isinstance(index, pd.PeriodIndex):
        return "periods", {"name": index.name, "ordinals": index.asi8, "freq": index.freqstr}
    if isinstance(index, pd.DatetimeIndex):
        zone = None if index.tz is None else str(index.tz)
        return "dates", {
            "name": index.name,
            "utc": (index if zone is None else index.tz_convert(None)).to_numpy(),
            "zone": zone,
            "freq": index.freqstr,
        }
    is_plain = isinstance(index.dtype, np.dtype) and index.dtype.kind in "biufm"
    return "labels", {
        "name": index.name,
        "labels": index.to_numpy() if is_plain else index.to_list(),
    }


def _dates(name: Any, utc: Any, zone: str | None, freq: str | None) -> pd.Index:
    index = pd.DatetimeIndex(utc, name=name)
    index = index if zone is None else index.tz_localize("UTC").tz_convert(zone)
    try:
        return pd.DatetimeIndex(index, freq=freq)
    except ValueError:  # a custom calendar has no name to store it under
        return index


def _levels(levels: list[pd.Index]) -> pd.Index:
    if any(isinstance(level, pd.RangeIndex) or not isinstance(level, pd.Index) for level in levels):
        raise ValueError("an index level is not stored in full")  # it could claim any length
    return pd.MultiIndex.from_arrays(levels)


def _sparse(data: Any, indices: Any, indptr: Any, shape: list[int]) -> Any:
    matrix = sparse.csr_array((data, indices, indptr), shape=tuple(shape), copy=True)
    matrix.check_format(full_check=True)
    return matrix


def _process(lags: Any, noise: Any, intercept: Any, trend: Any, ma: Any) -> Process:
    d = len(intercept)
    if lags.shape[0] != d or lags.shape[1] % d or noise.shape != (d, d) or trend.shape != (d,):
        raise ValueError("the process's arrays do not match")
    model = SparseNoise(Csr.of(noise)) if sparse.issparse(noise) else Noise(noise)
    lags = SparseLags(Csr.of(lags), lags.shape[1] // d) if sparse.issparse(lags) else Lags(lags)
    return process_of(
        Equation(lags, model, finite_array("ma_coefs", ma, None, d, d), intercept, trend)
    )


_BUILDERS: dict[str, Callable[..., Any]] = {
    "float": lambda text: float(text),
    "text": lambda text: text,
    "tuple": lambda items: tuple(items),
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "table": lambda index, columns: pd.DataFrame(columns).set_axis(index),
    "levels": _levels,
    "range": lambda name, start, stop, step: pd.RangeIndex(start, stop, step, name=name),
    "periods": lambda name, ordinals, freq: pd.PeriodIndex.from_ordinals(
        ordinals, freq=freq, name=name
    ),
    "labels": lambda name, labels: pd.Index(labels, name=name, tupleize_cols=False),
    "dates": _dates,
    "sparse": _sparse,
    "Process": _process,
}
