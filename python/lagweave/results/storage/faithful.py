"""The check, before anything is written, that what will be loaded is what was saved."""

import dataclasses
import datetime as dt
from typing import Any

import numpy as np
import pandas as pd
from dateutil import tz
from scipy import sparse

from lagweave.data.stored_rows import StoredRows
from lagweave.process.lags import Lags
from lagweave.process.model import Process
from lagweave.process.noise import Noise
from lagweave.results.storage.calendars import unstorable_frequency
from lagweave.results.storage.catalogue import kind_of
from lagweave.results.storage.indexes import in_full
from lagweave.results.storage.labels import unstorable_label
from lagweave.results.storage.schema import Schema, unstorable
from lagweave.results.storage.tree import is_json, plain
from lagweave.results.storage.zones import unstorable_zone

# These have no `==` that gives one answer, so their parts are compared.
_WITHOUT_EQUALITY = (Process, Lags, Noise, pd.DataFrame, sparse.csr_array, np.busdaycalendar)


def require_same(saved: Any, loaded: Any) -> None:
    """Raise a DataError that names the first value that differs."""
    saved, loaded = plain(saved), plain(loaded)
    if saved is loaded or isinstance(saved, StoredRows):
        return
    kind = kind_of(saved)
    if isinstance(kind, Schema):
        _require_same_record(saved, loaded, kind)
    elif isinstance(saved, pd.Index):
        _require_same_index(saved, loaded)
    elif isinstance(saved, dt.tzinfo):
        if not _is_same_zone(saved, loaded):
            raise unstorable_zone(saved)
    elif isinstance(saved, pd.offsets.BaseOffset):
        if saved != loaded:
            raise unstorable_frequency(saved)
        require_same(getattr(saved, "calendar", None), getattr(loaded, "calendar", None))
    elif isinstance(saved, list | tuple) and isinstance(loaded, list | tuple):
        _require_same_items(list(saved), list(loaded))
    elif isinstance(saved, dict) and isinstance(loaded, dict):
        _require_same_items(list(saved.items()), list(loaded.items()))
    elif kind and isinstance(saved, _WITHOUT_EQUALITY):
        require_same(kind.take_apart(saved), kind.take_apart(loaded))
    elif not _is_equal(saved, loaded):
        raise unstorable_label(saved)


def field_names(cls: Any) -> list[str]:
    """Of a dataclass or a named tuple."""
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls) if field.init]
    return list(cls._fields)


def _require_same_record(saved: Any, loaded: Any, schema: Schema) -> None:
    """By the class's own fields, so that one which the schema omits is noticed."""
    for name in field_names(schema.cls):
        before, after = getattr(saved, name), getattr(loaded, name)
        if name in schema.attributes.values():
            require_same(before, after)
        elif before is not after:
            raise unstorable(f"{schema.cls.__name__}.{name}", "Add that field to its schema.")


def _require_same_items(saved: list[Any], loaded: list[Any]) -> None:
    if is_json(saved) and is_json(loaded) and saved == loaded:
        return
    if len(saved) != len(loaded):
        raise unstorable_label(saved)
    for before, after in zip(saved, loaded, strict=True):
        require_same(before, after)


def _require_same_index(saved: pd.Index, loaded: pd.Index) -> None:
    require_same(list(saved.names), list(loaded.names))
    if isinstance(saved, pd.MultiIndex):
        require_same(list(map(in_full, saved.levels)), list(loaded.levels))
        require_same(list(saved.codes), list(loaded.codes))
    elif isinstance(saved, pd.CategoricalIndex):
        require_same(in_full(saved.categories), loaded.categories)
        require_same([saved.codes, saved.ordered], [loaded.codes, loaded.ordered])
    elif isinstance(saved, pd.IntervalIndex):
        ends = [in_full(saved.left), in_full(saved.right), saved.closed]
        require_same(ends, [loaded.left, loaded.right, loaded.closed])
    elif isinstance(saved, pd.DatetimeIndex | pd.TimedeltaIndex):
        require_same(getattr(saved, "tz", None), getattr(loaded, "tz", None))
        require_same([saved.freq, saved.unit, saved.asi8], [loaded.freq, loaded.unit, loaded.asi8])
    elif saved.dtype == loaded.dtype == object:
        _require_same_items(saved.to_list(), loaded.to_list())
    elif saved.dtype != loaded.dtype or not saved.equals(loaded):
        raise unstorable(
            f"the labels of dtype {saved.dtype}, such as {saved[0]!r},",
            "Convert them, for instance with data.index = data.index.map(str), and fit again.",
        )


def _is_same_zone(saved: Any, loaded: Any) -> bool:
    if isinstance(saved, tz.tzfile):  # the same rules may lie under another path
        return bool(saved == loaded)
    return type(saved) is type(loaded) and str(saved) == str(loaded)


def _is_equal(saved: Any, loaded: Any) -> bool:
    if isinstance(saved, np.ndarray):
        is_view = saved.__array_interface__["data"][0] == loaded.__array_interface__["data"][0]
        is_alike = (saved.shape, saved.dtype) == (loaded.shape, loaded.dtype)
        return is_alike and (is_view or np.array_equal(saved, loaded, equal_nan=True))
    # A subclass of str, int or float loads as the plain value, which is the same key in an index.
    if type(saved) is not type(loaded) and not isinstance(saved, str | int | float):
        return False
    if isinstance(saved, dt.datetime | dt.time):
        require_same(saved.tzinfo, loaded.tzinfo)
        return saved.isoformat() == loaded.isoformat()
    return bool(saved == loaded or (saved != saved and loaded != loaded))
