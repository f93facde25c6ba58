"""Other libraries' tables and labelled arrays, as pandas DataFrames.

A library is recognised by its objects, so none is imported for data that does not come from it.
"""

from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from lagweave.data import dimensions
from lagweave.data.time.labels import is_dated
from lagweave.errors import DataError, listing


def as_pandas(data: Any) -> Any:
    """A DataFrame with the names and row labels of any one table. Anything else is unchanged.

    Tables are whatever narwhals takes (polars, Arrow, Dask, DuckDB, ...), xarray's arrays and
    datasets, MNE's continuous recordings, record arrays and mappings from names to series.
    """
    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    if isinstance(data, np.ndarray):
        return pd.DataFrame(data) if data.dtype.names and data.ndim == 1 else data
    if comes_from(data, "xarray"):
        return dimensions.to_frame(data)
    if comes_from(data, "mne") and hasattr(data, "get_data") and not is_mne_epochs(data):
        values, names = mne_signals(data)
        return pd.DataFrame(values.T, pd.Index(data.times, name="time"), names)
    if isinstance(data, Mapping):
        return _side_by_side(data)
    if isinstance(data, list | tuple):
        return _side_by_side(_by_name(data)) if data and all(map(_is_dated_series, data)) else data
    return _through_narwhals(data) if _may_be_table(data) else data


def keyed_recordings(data: Any) -> dict[Hashable, Any] | None:
    """The tables of a mapping of tables, or of an xarray with a dimension for recordings."""
    if comes_from(data, "xarray"):
        return dimensions.split_recordings(data)
    if isinstance(data, Mapping) and data and all(map(is_table, data.values())):
        return dict(data)
    return None


def is_table(data: Any) -> bool:
    """Whether it has both rows and columns, which a row or a single series does not."""
    if isinstance(data, list | tuple):
        return len(data) > 0 and (
            isinstance(data[0], list | tuple | np.ndarray) or _is_dated_series(data[0])
        )
    if isinstance(data, Mapping):
        return comes_from(data, "xarray") or any(np.ndim(column) for column in data.values())
    if isinstance(data, np.ndarray) and data.dtype.names:
        return True
    if hasattr(data, "ndim"):
        return bool(data.ndim >= 2)
    return comes_from(data, "mne") or (_may_be_table(data) and hasattr(type(data), "columns"))


def comes_from(data: Any, library: str) -> bool:
    return any(cls.__module__.partition(".")[0] == library for cls in type(data).__mro__)


def is_mne_epochs(data: Any) -> bool:
    return comes_from(data, "mne") and hasattr(data, "events")


def mne_signals(data: Any) -> tuple[Any, list[str]]:
    """(..., channel, time) and the names, less triggers and bad channels. Bad spans are NaN."""
    channels = zip(data.ch_names, data.get_channel_types(), strict=True)
    names = [name for name, kind in channels if kind != "stim" and name not in data.info["bads"]]
    if not names:
        raise DataError('Every channel is a trigger or is marked as bad in info["bads"].')
    options = {"reject_by_annotation": "NaN"} if hasattr(data, "first_samp") else {}
    picks = [data.ch_names.index(name) for name in names]
    return data.get_data(picks, **options), names


def _may_be_table(data: Any) -> bool:
    marks = ("columns", "__arrow_c_stream__", "__narwhals_series__")
    return any(hasattr(type(data), mark) for mark in marks)


def _through_narwhals(data: Any) -> Any:
    import narwhals as nw

    table = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(table, nw.Series):
        if not table.name:
            return table.to_numpy()
        table = table.to_frame()
    elif isinstance(table, nw.LazyFrame):
        table = table.collect()
    elif not isinstance(table, nw.DataFrame):
        if not hasattr(data, "__arrow_c_stream__"):
            return data
        table = nw.from_arrow(data, backend="pyarrow")
    if not table.implementation.is_polars():
        return table.to_pandas()
    # Column by column, since polars' own conversion needs pyarrow.
    return pd.DataFrame({name: _column(table[name]) for name in table.columns})


def _column(series: Any) -> Any:
    if zone := getattr(series.dtype, "time_zone", None):
        return pd.DatetimeIndex(series.to_numpy(), tz="UTC").tz_convert(zone)
    values = series.to_numpy()
    return values if values.ndim == 1 else series.to_list()


def _is_dated_series(item: Any) -> bool:
    return isinstance(item, pd.Series) and is_dated(item.index)


def _by_name(series: Any) -> dict[Hashable, Any]:
    named = {item.name: item for item in series}
    if len(named) == len(series) and None not in named:
        return named
    return {f"y{k}": item for k, item in enumerate(series)}


def _side_by_side(mapping: Mapping[Any, Any]) -> pd.DataFrame:
    """Series with row labels are matched by them, and all others by position."""
    columns = {name: _one_series(name, item) for name, item in mapping.items()}
    labelled = {name: item for name, item in columns.items() if isinstance(item, pd.Series)}
    for (name, series), (next_name, next_series) in pairwise(labelled.items()):
        if not series.index.equals(next_series.index):
            _check_alignable({name: series, next_name: next_series})
    frame = pd.DataFrame(labelled)
    lengths = {name: len(frame if name in labelled else item) for name, item in columns.items()}
    if len(set(lengths.values())) > 1:
        short, long = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
        raise DataError(
            f"Series {short!r} has {lengths[short]} values and {long!r} has {lengths[long]}. Cut "
            "them to the same times, or give each as a pandas Series with its dates."
        )
    return pd.DataFrame(columns)


def _one_series(name: Hashable, item: Any) -> Any:
    if comes_from(item, "xarray") and getattr(item, "ndim", 0) == 1:
        return item.to_series()
    if isinstance(item, pd.Series | Mapping):
        return pd.Series(item)
    if is_table(item) or np.ndim(item) != 1:
        remedy = "Pass one table at a time" if is_table(item) else "Remove it"
        raise DataError(f"The entry {name!r} of the mapping is not a single series. {remedy}.")
    return item if isinstance(item, list | np.ndarray) else np.asarray(item)


def _check_alignable(pair: dict[Any, pd.Series]) -> None:
    for name, series in pair.items():
        if series.index.has_duplicates:
            raise DataError(
                f"Series {name!r} has the label {series.index[series.index.duplicated()][0]} more "
                "than once, so it cannot be matched to the others. Keep one value for each: "
                "series.groupby(level=0).last()."
            )
    one, other = (series.index for series in pair.values())
    if not one.isin(other).any():
        raise DataError(
            f"Series {listing(pair)} have no row label in common. Give them the same dates; or, "
            "to match them by position, pass each as series.to_numpy()."
        )
