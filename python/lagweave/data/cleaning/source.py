"""The user's table: which columns are series, which rows follow which, and putting it together."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lagweave._support.arrays import Ints
from lagweave.data.cleaning.draft import Draft
from lagweave.data.containers import as_pandas, is_table, keyed_recordings
from lagweave.data.identifiers import evident_keys, identifier_columns
from lagweave.data.segments import Segments
from lagweave.data.table import column_names, default_names, frame_values, split_off_dates, to_table
from lagweave.data.time.diary import check_stretches, positions_in_time
from lagweave.data.time.labels import is_dated
from lagweave.data.time.order import SORT_BY_TIME, SORT_INDEX, check_time_order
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
        table = next(iter(self._parts.values())) if self._parts else self.frame
        table = table.loc[:, ~table.columns.isin(self.keys.values())]
        rest, self._times = split_off_dates(table)
        self._sorting = SORT_INDEX if rest.shape == table.shape else SORT_BY_TIME
        self._text = [name for name, column in rest.items() if _is_text(column)]
        numbers = rest.drop(columns=self._text)
        values, names = frame_values(numbers), list(numbers)
        identifiers = [names[k] for k in identifier_columns(values, names)]
        if identifiers and not self._parts:
            self.keys = evident_keys(values, names) | self.keys
        times = [name for name in table if name not in rest]
        others = [*self.keys.values(), *self._text, *identifiers, *times]
        self._series = self.frame.columns[~self.frame.columns.isin(others)]
        if self._series.empty:
            raise DataError("The data has no numeric series to clean.")

    def draft(self) -> Draft:
        keys, times = self._key_table(), self._times
        rows = keys.sort_values(list(keys), kind="stable").index.to_numpy()
        steps = keys.iloc[rows].diff().iloc[1:]
        new_subject = steps["subject"] != 0
        new_recording = new_subject | (steps["day"] != 0) | (steps["beep"] != ("beep" in self.keys))
        subject, recording = (np.append(0, np.cumsum(new)) for new in (new_subject, new_recording))
        labels = self._labels(times)[rows]
        bounds = np.append(recording.searchsorted(np.arange(recording[-1] + 1)), len(rows))
        if not self._parts and len(bounds) == 2:
            check_time_order(times[rows], self._sorting)
        elif not self._parts and "beep" not in self.keys:
            check_stretches(times, rows, bounds, may_repeat="day" in self.keys)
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

    def _part_numbers(self) -> Ints:
        lengths = [len(part) for part in (self._parts or {}).values()]
        return np.repeat(np.arange(len(lengths)), lengths)

    def _key(self, name: Hashable) -> pd.Index:
        frame = self.frame
        return pd.Index(frame[name]) if name in frame else frame.index.get_level_values(name)

    def _key_table(self) -> pd.DataFrame:
        """Numbers for each row's subject, day and beep, which are 0 where there is no such key."""
        keys = pd.DataFrame(0, range(len(self.frame)), ["subject", "day", "beep"])
        if self._parts:
            keys["subject"] = self._part_numbers()
        elif "subject" not in self.keys:
            text = self.frame[self._text]
            keys["subject"] = _evident_subjects(self._times, text, list(self.keys.values()))
        labels = pd.DataFrame({name: self._key(name) for name in self.keys.values()})
        for name, column in labels.items():
            if column.hasnans:
                raise DataError(f"Column {name!r} is empty at row {column.isna().argmax()}.")
        positions = positions_in_time(labels, *map(self.keys.get, keys))
        for role, name in self.keys.items():
            column = positions[name]
            keys[role] = column if role == "beep" else column.factorize(sort=True)[0]
        return keys

    def _labels(self, times: pd.Index) -> pd.Index:
        if self._parts:
            recording = pd.Index(list(self._parts), tupleize_cols=False)[self._part_numbers()]
            return pd.MultiIndex.from_arrays([recording, self.frame.index.to_flat_index()])
        levels = [self._key(name) for name in self.keys.values()]
        if levels and "beep" not in self.keys:
            levels.append(times.get_level_values(-1))
        return pd.MultiIndex.from_arrays(levels) if levels else times


def _as_frame(data: Any) -> pd.DataFrame:
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame | pd.Series):
        frame = data.to_frame() if isinstance(data, pd.Series) else data
        column_names(frame)
        return frame
    values = to_table(data).values[:]
    return pd.DataFrame(values, columns=default_names(values.shape[1]))


def _is_text(column: pd.Series) -> bool:
    if column.dtype.kind not in "biuf":
        try:
            frame_values(column.to_frame())
        except DataError:
            return True
    return False


def _evident_subjects(index: pd.Index, text: pd.DataFrame, keys: list[Hashable]) -> Ints:
    """Subjects that nobody named: index levels beside time, and text that labels long stretches."""
    numbers = [np.zeros(len(index), np.intp)]
    if isinstance(index, pd.MultiIndex):
        dated = [k for k, level in enumerate(index.levels) if is_dated(level)]
        time = dated[-1] if dated else index.nlevels - 1
        numbers += [
            index.codes[k] for k, n in enumerate(index.names) if k != time and n not in keys
        ]
    for _, column in text.items():
        codes, distinct = pd.factorize(column)
        if np.count_nonzero(np.diff(codes)) == len(distinct) - 1 < len(index) / 3:
            numbers.append(codes)
    return np.unique(np.column_stack(numbers), axis=0, return_inverse=True)[1].ravel()
