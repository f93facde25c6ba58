"""The user's table: which columns are series, which rows follow which, and putting it together."""

from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from lagweave._support.arrays import Ints
from lagweave.data.cleaning.draft import Draft
from lagweave.data.containers import as_pandas, is_table, keyed_recordings
from lagweave.data.dates import check_time_order, is_dated
from lagweave.data.segments import Segments
from lagweave.data.table import column_names, default_names, frame_values, split_off_dates, to_table
from lagweave.errors import DataError, listing


class Source:
    """One table with its keys, or several recordings end to end."""

    def __init__(self, data: Any, subject: Hashable, day: Hashable, beep: Hashable) -> None:
        if isinstance(data, Segments):
            raise DataError(
                "Clean the table first, with the same subject=, day= and beep=, and then give its "
                ".data to lw.segments."
            )
        self.keys = {"subject": subject, "day": day, "beep": beep}
        self.keys = {role: name for role, name in self.keys.items() if name is not None}
        self._is_list = isinstance(data, list | tuple) and len(data) > 0 and is_table(data[0])
        recordings = dict(enumerate(data)) if self._is_list else keyed_recordings(data)
        self._parts = recordings and {key: _as_frame(part) for key, part in recordings.items()}
        if self._parts and self.keys:
            raise DataError("subject=, day= and beep= are for one long table, not for several.")
        self.frame = pd.concat(self._parts.values()) if self._parts else _as_frame(data)
        if self.frame.empty:
            raise DataError(f"The data is empty: it has shape {self.frame.shape}.")
        present = [*self.frame.columns, *self.frame.index.names]
        if unknown := [name for name in self.keys.values() if name not in present]:
            raise DataError(
                f"No column is named {listing(unknown)}. There are {listing(self.frame.columns)}."
            )
        self._series = self.frame.columns[:0]

    def draft(self) -> Draft:
        others = self.frame.loc[:, ~self.frame.columns.isin(self.keys.values())]
        series, times = split_off_dates(next(iter(self._parts.values())) if self._parts else others)
        text = [name for name, column in series.items() if _is_text(column)]
        self._series = others.columns[~others.columns.isin(text)]
        self._series = self._series[~self._series.isin(_lacking(series, self._first(others)))]
        if self._series.empty:
            raise DataError("The data has no numeric series to clean.")
        keys = self._key_table(text)
        rows = keys.sort_values(list(keys), kind="stable").index.to_numpy()
        steps = keys.iloc[rows].diff().iloc[1:]
        new_subject = steps["subject"] != 0
        new_recording = new_subject | (steps["day"] != 0) | (steps["beep"] != ("beep" in self.keys))
        subject, recording = (np.append(0, np.cumsum(new)) for new in (new_subject, new_recording))
        labels = self._labels(times)[rows]
        if not self._parts and "beep" not in self.keys and is_dated(times):
            for start, stop in pairwise([0, *np.flatnonzero(new_recording) + 1, len(rows)]):
                check_time_order(times[rows[start:stop]])
        values = frame_values(self.frame[self._series])[rows]
        return Draft(values, self._series, labels, rows, subject, recording)

    def rebuilt(self, draft: Draft, is_transformed: bool) -> Any:
        """The draft in the shape that the data came in. An untouched column keeps its type."""
        order = np.argsort(draft.rows)
        rows, values = draft.rows[order], draft.values[order]
        frame = self.frame.iloc[rows].drop(columns=self._series.difference(draft.names, sort=False))
        edited = draft.names.isin([change.column for change in draft.changes])
        if edited.any():
            new = pd.DataFrame(values[:, edited], frame.index, draft.names[edited])
            frame = pd.concat([frame.drop(columns=new.columns), new], axis=1)[frame.columns]
        frame.attrs = dict(self.frame.attrs)
        if (codes := frame.attrs.pop("transform_codes", None)) and not is_transformed:
            frame.attrs["transform_codes"] = {n: code for n, code in codes.items() if n in frame}
        if not self._parts:
            return frame
        number = self._part_numbers()[rows]
        parts = {key: frame[number == k] for k, key in enumerate(self._parts)}
        return list(parts.values()) if self._is_list else parts

    def _first(self, others: pd.DataFrame) -> pd.DataFrame:
        return next(iter(self._parts.values())) if self._parts else others

    def _part_numbers(self) -> Ints:
        lengths = [len(part) for part in (self._parts or {}).values()]
        return np.repeat(np.arange(len(lengths)), lengths)

    def _key(self, name: Hashable) -> pd.Index:
        frame = self.frame
        return pd.Index(frame[name]) if name in frame else frame.index.get_level_values(name)

    def _key_table(self, text: list[Hashable]) -> pd.DataFrame:
        """Numbers for each row's subject, day and beep, which are 0 where there is no such key."""
        keys = pd.DataFrame(0, range(len(self.frame)), ["subject", "day", "beep"])
        if self._parts:
            keys["subject"] = self._part_numbers()
        elif "subject" not in self.keys:
            keys["subject"] = _evident_subjects(self.frame, text, list(self.keys.values()))
        for role, name in self.keys.items():
            labels = self._key(name)
            if labels.hasnans:
                raise DataError(f"Column {name!r} is empty at row {labels.isna().argmax()}.")
            if role == "beep" and labels.dtype.kind not in "iuf":
                raise DataError(f"Column {name!r} must number the measurements with whole numbers.")
            keys[role] = labels.to_numpy(float) if role == "beep" else labels.factorize(sort=True)[0]
        return keys

    def _labels(self, times: pd.Index) -> pd.Index:
        if self._parts:
            recording = pd.Index(list(self._parts), tupleize_cols=False)[self._part_numbers()]
            return pd.MultiIndex.from_arrays([recording, self.frame.index.to_flat_index()])
        levels = [self._key(name) for name in self.keys.values()]
        if levels and "beep" not in self.keys:
            levels.append(times.get_level_values(-1))
        return pd.MultiIndex.from_arrays(levels) if levels else times


def _lacking(series: pd.DataFrame, whole: pd.DataFrame) -> pd.Index:
    return whole.columns[~whole.columns.isin(series.columns)]


def _as_frame(data: Any) -> pd.DataFrame:
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame | pd.Series):
        frame = data.to_frame() if isinstance(data, pd.Series) else data
        column_names(frame)
        return frame
    values = to_table(data).values[:]
    return pd.DataFrame(values, columns=default_names(values.shape[1]))


def _is_text(column: pd.Series) -> bool:
    try:
        return column.dtype.kind not in "biuf" and frame_values(column.to_frame()) is None
    except DataError:
        return True


def _evident_subjects(frame: pd.DataFrame, text: list[Hashable], keys: list[Hashable]) -> Ints:
    """Text and outer index levels that name long stretches of rows are taken to part subjects."""
    levels = frame.index.to_frame(index=False, allow_duplicates=True)
    outer = [levels.iloc[:, k] for k, name in enumerate(frame.index.names[:-1]) if name not in keys]
    changes = np.zeros(len(frame), bool)
    for labels in [*outer, *(frame[name] for name in text)]:
        codes, distinct = pd.factorize(labels)
        own = np.diff(codes) != 0
        if own.sum() == len(distinct) - 1 < len(frame) / 3:
            changes[1:] |= own
    return np.cumsum(changes)
