"""The series while they are being cleaned. Every change goes through here, and is recorded."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave.errors import DataError


class Change(NamedTuple):
    action: str
    column: Hashable  # None where whole rows are dropped
    first: Hashable  # the labels of the first and last of a stretch of rows
    last: Hashable
    rows: int
    old: float  # of a single cell, or of a stretch that held one value
    new: float
    reason: str


@dataclass(eq=False)
class Draft:
    values: Floats  # (rows, series), each subject's rows together and in time order
    names: pd.Index  # (series,)
    labels: pd.Index  # (rows,): what the user calls each row
    rows: Ints  # (rows,): each row's position in the user's table
    subject: Ints  # (rows,): ascending from 0
    recording: Ints  # (rows,): ascending; rows follow one another only within a recording
    changes: list[Change] = field(default_factory=list)

    def subjects(self) -> list[slice]:
        return _stretches(self.subject)

    def recordings(self) -> list[slice]:
        return _stretches(self.recording)

    def centered(self, center: str) -> Floats:
        """The values less each subject's "mean" or "median"."""
        by_subject = pd.DataFrame(self.values).groupby(self.subject)
        return self.values - by_subject.transform(center).to_numpy()

    def note(self, action: str, column: Hashable, reason: str) -> None:
        """Record what is done to a whole column."""
        self.changes.append(
            Change(action, column, None, None, len(self.values), np.nan, np.nan, reason)
        )

    def set_cells(
        self, action: str, column: int, rows: Ints, new: Floats | float, reason: str
    ) -> None:
        """Neighbouring cells with the same old and new values are recorded as one change."""
        old = self.values[rows, column]
        self.values[rows, column] = new
        pairs = np.column_stack([old, self.values[rows, column]])
        same = np.isclose(pairs[1:], pairs[:-1], rtol=0, atol=0, equal_nan=True).all(axis=1)
        self._record(action, self.names[column], rows, pairs, same, reason)

    def drop_rows(self, unwanted: Bools, reason: str) -> None:
        """Only a recording's first and last rows may go, or its others would be joined."""
        if unwanted.all():
            raise DataError(
                f"Cleaning would leave no row: all are {reason}. Leave out the columns with the "
                "most gaps, or give longer recordings."
            )
        rows = np.flatnonzero(unwanted)
        self._record("drop rows", None, rows, np.full((len(rows), 2), np.nan), True, reason)
        for name in ("values", "labels", "rows", "subject", "recording"):
            setattr(self, name, getattr(self, name)[~unwanted])

    def drop_columns(self, reasons: Iterable[tuple[int, str]]) -> None:
        kept = np.ones(len(self.names), bool)
        for column, reason in reasons:
            self.note("drop column", self.names[column], reason)
            kept[column] = False
        if not kept.any():
            raise DataError(
                f"Cleaning would leave no series: the last, {self.names[-1]!r}, is {reason}."
            )
        self.values, self.names = self.values[:, kept], self.names[kept]

    def _record(
        self,
        action: str,
        name: Hashable,
        rows: Ints,
        pairs: Floats,
        same: Bools | bool,
        reason: str,
    ) -> None:
        if not len(rows):
            return
        joined = same & (np.diff(rows) == 1) & (np.diff(self.subject[rows]) == 0)
        for start, stop in pairwise([0, *np.flatnonzero(~joined) + 1, len(rows)]):
            first, last = self.labels[rows[start]], self.labels[rows[stop - 1]]
            old, new = pairs[start]
            self.changes.append(Change(action, name, first, last, stop - start, old, new, reason))


def _stretches(numbers: Ints) -> list[slice]:
    bounds = [0, *np.flatnonzero(np.diff(numbers)) + 1, len(numbers)]
    return [slice(start, stop) for start, stop in pairwise(bounds)]
