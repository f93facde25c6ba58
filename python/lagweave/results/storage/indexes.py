"""The kinds of pandas index."""

import datetime as dt
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lagweave.errors import warn
from lagweave.results.storage.dtypes import build_dtype, describe_dtype
from lagweave.results.storage.schema import Codec, Parts


def in_full(index: pd.Index) -> pd.Index:
    """The index with a range written out, as it must be inside another index."""
    return (
        pd.Index(index.to_numpy(), name=index.name) if isinstance(index, pd.RangeIndex) else index
    )


def _held(labels: Any) -> Any:
    """A range could claim any length, whereas these are no longer than the file."""
    if isinstance(labels, pd.RangeIndex) or not isinstance(labels, pd.Index | np.ndarray | list):
        raise ValueError("an index is not stored in full")
    return labels


def _label_parts(index: pd.Index) -> Parts:
    if isinstance(index.dtype, np.dtype) and index.dtype.kind != "O":
        return {"name": index.name, "labels": index.to_numpy()}
    return {"name": index.name, "labels": index.to_list(), "dtype": describe_dtype(index.dtype)}


def _labels(name: Any, labels: Any, dtype: list[Any] | None = None) -> pd.Index:
    wanted = build_dtype(*dtype) if dtype else None
    if isinstance(wanted, pd.ArrowDtype):
        labels = [None if label is pd.NA else label for label in _held(labels)]
    return pd.Index(_held(labels), wanted, name=name, tupleize_cols=False)


def _date_parts(index: pd.DatetimeIndex) -> Parts:
    utc = index if index.tz is None else index.tz_convert(None)
    return {"name": index.name, "utc": utc.to_numpy(), "zone": index.tz, "freq": index.freq}


def _dates(name: Any, utc: Any, zone: dt.tzinfo | None, freq: Any) -> pd.Index:
    """From format 1, `freq` is a mere name, which may leave out holidays or opening hours."""
    index = pd.DatetimeIndex(_held(utc), name=name)
    if zone is not None:
        index = index.tz_localize("UTC").tz_convert(zone)
    with suppress(ValueError):
        return pd.DatetimeIndex(index, freq=freq)
    if zone is not None:  # pandas 2 keeps a daily frequency through a change of zone
        with suppress(ValueError):
            index = pd.DatetimeIndex(index.tz_convert("UTC"), freq=freq).tz_convert(zone)
    if index.freq is None:
        warn(
            f"The file does not hold the whole calendar of its dates ({freq}), so the dates of "
            "forecasts are inferred from the rows. Fit and save again to keep the calendar."
        )
    return index


def _level_parts(index: pd.MultiIndex) -> Parts:
    return {"levels": [in_full(level) for level in index.levels], "codes": list(index.codes)}


def _levels(levels: list[pd.Index], codes: list[Any] | None = None) -> pd.Index:
    """Without codes, each level has a label for every row."""
    levels = [_held(level) for level in _held(levels)]
    if codes is None:
        return pd.MultiIndex.from_arrays(levels)
    return pd.MultiIndex(levels, list(map(_held, codes)), names=[level.name for level in levels])


def _category_parts(index: pd.CategoricalIndex) -> Parts:
    categories = in_full(index.categories)
    return {
        "name": index.name,
        "categories": categories,
        "codes": index.codes,
        "ordered": index.ordered,
    }


def _categories(name: Any, categories: pd.Index, codes: Any, ordered: bool) -> pd.Index:
    values = pd.Categorical.from_codes(_held(codes), _held(categories), ordered)
    return pd.CategoricalIndex(values, name=name)


def _interval_parts(index: pd.IntervalIndex) -> Parts:
    left, right = in_full(index.left), in_full(index.right)
    return {"name": index.name, "left": left, "right": right, "closed": index.closed}


def _intervals(name: Any, left: pd.Index, right: pd.Index, closed: str) -> pd.Index:
    return pd.IntervalIndex.from_arrays(_held(left), _held(right), closed, name=name)


def _periods(name: Any, ordinals: Any, freq: str) -> pd.Index:
    return pd.PeriodIndex.from_ordinals(_held(ordinals), freq=freq, name=name)


CODECS = (
    Codec("index.labels", pd.Index, _label_parts, _labels),
    Codec("index.dates", pd.DatetimeIndex, _date_parts, _dates),
    Codec("index.levels", pd.MultiIndex, _level_parts, _levels),
    Codec("index.categories", pd.CategoricalIndex, _category_parts, _categories),
    Codec("index.intervals", pd.IntervalIndex, _interval_parts, _intervals),
    Codec(
        "index.range",
        pd.RangeIndex,
        lambda index: {name: getattr(index, name) for name in ("name", "start", "stop", "step")},
        lambda name, start, stop, step: pd.RangeIndex(start, stop, step, name=name),
    ),
    Codec(
        "index.periods",
        pd.PeriodIndex,
        lambda index: {"name": index.name, "ordinals": index.asi8, "freq": index.freqstr},
        _periods,
    ),
    Codec(
        "index.durations",
        pd.TimedeltaIndex,
        lambda index: {"name": index.name, "lengths": index.to_numpy(), "freq": index.freq},
        lambda name, lengths, freq: pd.TimedeltaIndex(_held(lengths), freq=freq, name=name),
    ),
)
