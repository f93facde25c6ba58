"""Rows that a fit has not seen: a new history to forecast from, or a held-out sample."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lagweave._support.arrays import Floats, Ints
from lagweave.data.centring import like_fitted
from lagweave.data.preparation import complete_runs
from lagweave.data.sample import Sample
from lagweave.data.segments import Segments
from lagweave.data.time.continuation import continue_index
from lagweave.errors import DataError

_FURTHEST_START = 1000  # rows after the fitted ones within which a trend's clock is looked up


def new_rows(sample: Sample, data: Any) -> Segments:
    """`data` with the fit's columns and centring, and on its clock where a trend needs one."""
    rows = like_fitted(sample.segments, data)
    if sample.trend != "ct" or len(sample.segments.first_times) > 1:
        return rows  # each of several recordings has its own clock, starting at 1
    return replace(
        rows, first_times=np.array([_time_of(sample.segments, rows, k) for k in rows.bounds[:-1]])
    )


def _time_of(fitted: Segments, rows: Segments, row: int) -> int:
    label, n = rows.index[row], len(fitted.index)
    for known in np.flatnonzero(fitted.index.to_flat_index().isin([label])):
        if np.array_equal(fitted.values[known], rows.values[row], equal_nan=True):
            return int(known) + 1
    later = continue_index(fitted.last_labels(), _FURTHEST_START)
    if later.name != "step" and label in later:
        return n + 1 + int(later.get_loc(label))
    raise DataError(
        f'With trend="ct" the time of new rows matters, and the label {label} does not give it. '
        "Pass a DataFrame whose index overlaps or continues the fitted one."
    )


@dataclass(frozen=True)
class HeldOut:
    """A sample whose rows from `first` on are the new ones."""

    sample: Sample
    first: int
    new: Segments

    def keep(self, rows: Ints, results: Floats) -> tuple[Ints, Floats]:
        is_new = rows >= self.first
        if not is_new.any():
            raise DataError(
                "No new row has enough complete rows before it. Give more rows; or, if they come "
                "straight after the fitted ones, use follows=True."
            )
        return rows[is_new], results[is_new]

    def values(self, rows: Ints) -> Floats:
        """In the data's own units."""
        return self.new.uncentred(rows - self.first)

    def labels(self, rows: Ints) -> pd.Index:
        return self.new.index[rows - self.first]


def held_out_rows(sample: Sample, data: Any, follows: bool) -> HeldOut:
    new = like_fitted(sample.segments, data, follows=True) if follows else new_rows(sample, data)
    complete_runs(new, "drop")  # reports an infinity by the new rows' own labels
    rows, first = new, 0
    if follows:
        if len(new.first_times) > 1:
            raise DataError("follows=True needs a single recording.")
        fitted = sample.segments
        values = np.concatenate([fitted.values[fitted.bounds[-2] :], new.values[:]])
        first, bounds = len(values) - len(new.values), np.array([0, len(values)])
        rows = Segments(
            values, new.names, pd.RangeIndex(len(values)), bounds, fitted.first_times[-1:]
        )
    starts, stops = complete_runs(rows, "drop")
    return HeldOut(replace(sample, segments=rows, starts=starts, stops=stops), first, new)
