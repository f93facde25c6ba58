"""Recordings of the same series, end to end."""

from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from lagweave._support.arrays import Floats, Ints, KeepsFrozen, Name, frozen
from lagweave.data.table import Table, default_names, to_table
from lagweave.errors import DataError, listing


@dataclass(frozen=True, eq=False, repr=False)
class Segments(KeepsFrozen):
    """Stretches of consecutive rows that are pooled, and never lagged across.

    Build one with `lw.segments`, and pass it to any estimator's `fit`.
    """

    values: Floats  # (rows, series); NaN marks a missing cell
    names: tuple[Name, ...]
    index: pd.Index  # a label for each row
    bounds: Ints  # recording k has rows bounds[k] to bounds[k + 1]
    first_times: Ints  # the time of each recording's first row, for a trend; times start at 1

    def __repr__(self) -> str:
        rows, series = self.values.shape
        return f"<Segments: {rows} rows of {series} series in {len(self.first_times)} recordings>"

    def __dir__(self) -> list[str]:
        """The rest is for the estimators."""
        return ["index", "names", "values"]

    def times(self, rows: Ints) -> Ints:
        recording = self.bounds.searchsorted(rows, side="right") - 1
        return rows - self.bounds[recording] + self.first_times[recording]

    def recording_starts(self, rows: Ints) -> Ints:
        """The first row of each row's recording."""
        return self.bounds[self.bounds.searchsorted(rows, side="right") - 1]

    def between(self, start: int, stop: int) -> "Segments":
        """Those rows, at the times that they have here. Values in memory are not copied."""
        inner = self.bounds[(start < self.bounds) & (self.bounds < stop)]
        bounds, rows = np.concatenate([[start], inner, [stop]]), slice(start, stop)
        first_times = self.times(bounds[:-1])
        return Segments(
            self.values[rows], self.names, self.index[rows], bounds - start, first_times
        )

    def describe_row(self, row: int) -> str:
        if isinstance(self.index, pd.MultiIndex):
            parts = zip(self.index.names, self.index[row], strict=True)
            return ", ".join(f"{level or 'label'} {label}" for level, label in parts)
        label = self.index[row]
        return f"row {row}" + ("" if str(label) == str(row) else f" ({label})")

    def last_labels(self) -> pd.Index:
        """The last recording's own row labels."""
        labels = self.index[self.bounds[-2] :]
        return labels.get_level_values(-1) if isinstance(labels, pd.MultiIndex) else labels


def to_segments(data: Any, like: tuple[Name, ...] | None = None) -> Segments:
    """Whatever `fit` accepts, sharing no memory with it; with the columns `like`, if given."""
    if isinstance(data, Segments):
        if like is None:
            return data
        values = _aligned(Table(data.values, data.names, data.index), like, "The data")
        return replace(data, values=values, names=like)
    is_list = isinstance(data, list | tuple) and len(data) > 0 and _is_recording(data[0])
    tables = (
        [_recording(k, item, like) for k, item in enumerate(data)]
        if is_list
        else [to_table(data, like)]
    )
    lengths = [len(table.values) for table in tables]
    if not sum(lengths) or not tables[0].values.shape[1]:
        raise DataError(f"The data is empty: it has shape {tables[0].values.shape}.")
    names = like or tables[0].names or default_names(tables[0].values.shape[1])
    if len(tables) == 1:
        values, index = _aligned(tables[0], names, "The data"), tables[0].index
    else:
        values = np.concatenate(
            [_aligned(t, names, f"Recording {k}") for k, t in enumerate(tables)]
        )
        first, *others = (table.index.to_flat_index() for table in tables)
        recording = np.repeat(np.arange(len(tables)), lengths)
        index = pd.MultiIndex.from_arrays(
            [recording, first.append(others)], names=["recording", "row"]
        )
    values = frozen(values) if isinstance(values, np.ndarray) else values
    bounds = np.array([0, *accumulate(filter(None, lengths))])
    return Segments(values, names, index, bounds, np.ones(len(bounds) - 1, np.intp))


def _aligned(table: Table, names: tuple[Name, ...], what: str) -> Floats:
    """The table's values with its columns in the order of `names`."""
    if table.names is None or table.names == names:
        if table.values.shape[1] != len(names):
            raise DataError(f"{what} has {table.values.shape[1]} series, not {len(names)}.")
        return table.values
    if odd := set(table.names) ^ set(names):
        raise DataError(
            f"{what} does not have the expected columns: {listing(sorted(odd, key=str))} "
            "is missing or extra."
        )
    position = {name: k for k, name in enumerate(table.names)}
    return table.values[:, [position[name] for name in names]]


def _is_recording(item: Any) -> bool:
    """False for a row: a list of rows is one table."""
    if isinstance(item, list | tuple):
        return len(item) > 0 and isinstance(item[0], list | tuple | np.ndarray)
    return getattr(item, "ndim", 0) >= 2


def _recording(number: int, data: Any, like: tuple[Name, ...] | None) -> Table:
    try:
        return to_table(data, like)
    except DataError as error:
        raise DataError(f"In recording {number}: {error}") from None
