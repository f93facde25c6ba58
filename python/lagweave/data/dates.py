"""Recognising dates, checking their order, and continuing them."""

import re
from datetime import date

import numpy as np
import pandas as pd

from lagweave.errors import DataError, warn

_QUARTER = re.compile(r"\d{4}[-: ]?[Qq][1-4]")
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d.*)?)?")


def as_dates(labels: pd.Index) -> pd.Index | None:
    """The labels as dates or periods, if that is what they unambiguously are."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels
    if labels.dtype.kind in "biufc" or not len(present := labels.dropna()):
        return None
    first = present[0]
    try:
        if isinstance(first, date):
            return pd.DatetimeIndex(labels.to_list(), name=labels.name)
        if isinstance(first, str) and _QUARTER.fullmatch(first):
            quarters = labels.astype(str).str.upper().str.replace(r"[-: ]", "", regex=True)
            return pd.PeriodIndex(quarters, freq="Q")
        if isinstance(first, str) and _ISO_DATE.fullmatch(first):
            return pd.to_datetime(labels.astype(object), format="ISO8601")
    except (TypeError, ValueError):
        pass  # some later label is not a date
    return None


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)


def check_time_order(index: pd.Index) -> None:
    """Refuse times that are missing, repeated or out of order; warn of skipped periods."""
    if not is_dated(index) or len(index) < 2:
        return
    if index.hasnans:
        raise DataError(f"Row {index.isna().argmax()} has no date. Fill it in or drop the row.")
    steps = np.diff(index.asi8)
    if (steps < 0).all():
        raise DataError(
            f"The rows are in reverse order, newest first ({index[0]} to {index[-1]}). "
            "Sort them by date first, for instance with data.sort_index()."
        )
    if (steps <= 0).any():
        row = int(np.argmax(steps <= 0)) + 1
        fault = "is repeated" if steps[row - 1] == 0 else f"is out of order, after {index[row - 1]}"
        raise DataError(
            f"The time {index[row]} at row {row} {fault}. Sort the rows and keep one for each "
            "time, or mark separate recordings with lw.segments."
        )
    _warn_of_skipped_periods(index, steps)


def _warn_of_skipped_periods(index: pd.Index, steps: np.ndarray) -> None:
    if isinstance(index, pd.DatetimeIndex) and index.freq is None:
        shortest = index[steps.argmin() + 1] - index[steps.argmin()]
        if shortest >= pd.Timedelta(days=28):
            steps = np.diff(index.year * 12 + index.month)
        elif shortest >= pd.Timedelta(hours=23):
            return  # markets close at weekends and on holidays
    elif not isinstance(index, pd.PeriodIndex) or index.freqstr in ("D", "B"):
        return
    usual = np.median(steps)
    skips = np.flatnonzero(steps >= 2 * usual)
    if len(skips) and np.mean(steps == usual) > 0.7:
        warn(
            f"The dates skip from {index[skips[0]]} to {index[skips[0] + 1]} ({len(skips)} such "
            "gaps), and the rows on either side are treated as consecutive. To keep them apart, "
            'add empty rows for the gaps and use missing="drop".'
        )


def continue_index(index: pd.Index, steps: int) -> pd.Index:
    """Labels for the next rows, or the step numbers where the labels follow no rule."""
    if isinstance(index, pd.PeriodIndex):
        stride = int(np.diff(index.asi8).min()) if len(index) > 1 else index.freq.n
        ordinals = index.asi8[-1] + stride * np.arange(1, steps + 1)
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        if (frequency := _frequency(index)) is not None:
            return pd.date_range(index[-1], periods=steps + 1, freq=frequency, name=index.name)[1:]
    elif index.dtype.kind in "iufm" and len(index) > 1:
        labels = index.to_numpy()
        stride = labels[-1] - labels[-2]
        if labels[-1] > labels[-2] and np.allclose(np.diff(labels) / stride, 1, rtol=1e-6):
            return pd.Index(labels[-1] + stride * np.arange(1, steps + 1), name=index.name)
    return pd.RangeIndex(1, steps + 1, name="step")


def _frequency(index: pd.DatetimeIndex) -> object:
    if index.freq is not None or len(index) < 3:
        return index.freq
    if inferred := pd.DatetimeIndex(index, freq="infer").freq:
        return inferred
    one_day = np.mean(index[1:] - index[:-1] == pd.Timedelta(days=1))
    if one_day > 0.5 and index.day_of_week.max() < 5:
        return "B"  # trading days, less holidays
    return pd.DatetimeIndex(index[-12:], freq="infer").freq
