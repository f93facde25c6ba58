"""Labels for the rows that come after the data."""

from typing import Any

import numpy as np
import pandas as pd

from lagweave.data.time.labels import is_time


def continue_index(index: pd.Index, steps: int) -> pd.Index:
    """Labels for the next rows, or the step numbers where the labels follow no rule."""
    ahead = np.arange(1, steps + 1)
    if isinstance(index, pd.PeriodIndex):
        stride = int(np.diff(index.asi8).min()) if len(index) > 1 else index.freq.n
        ordinals = index.asi8[-1] + stride * ahead
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        if (frequency := _frequency(index)) is not None:
            return pd.date_range(index[-1], periods=steps + 1, freq=frequency, name=index.name)[1:]
    elif index.dtype.kind in "iufm" and len(index) > 1:
        labels = index.to_numpy()
        if (step := _stride(labels, is_time(index))) is not None:
            return pd.Index(labels[-1] + step * ahead, name=index.name)
    return pd.RangeIndex(1, steps + 1, name="step")


def _stride(labels: np.ndarray, are_times: bool) -> Any:
    """The even step between labels. Times may also have gaps, or be rounded."""
    steps = np.diff(labels)
    if labels[-1] > labels[-2] and np.allclose(steps / steps[-1], 1, rtol=1e-6):
        return steps[-1]
    if not (are_times and (labels[1:] > labels[:-1]).all()):
        return None
    usual = np.sort(steps)[len(steps) // 2]
    is_usual = np.abs(steps / usual - 1) < 0.3
    if is_usual.mean() <= 0.7:
        return None
    return steps[is_usual].mean() if labels.dtype.kind == "f" else usual


def _frequency(index: pd.DatetimeIndex) -> object:
    if index.freq is not None or len(index) < 3:
        return index.freq
    if inferred := pd.DatetimeIndex(index, freq="infer").freq:
        return inferred
    steps = index[1:] - index[:-1]
    if np.mean(steps == pd.Timedelta(days=1)) > 0.5 and index.day_of_week.max() < 5:
        return "B"  # trading days, less holidays
    if inferred := pd.DatetimeIndex(index[-12:], freq="infer").freq:
        return inferred
    months = np.diff(index.year * 12 + index.month)
    if months.min() > 0 and np.mean(months == months.min()) > 0.7:
        if index.is_month_end.all():
            return pd.offsets.MonthEnd(months.min())
        if index.day.nunique() == 1:
            return pd.DateOffset(months=int(months.min()))
    usual = steps.min()
    return usual if usual > pd.Timedelta(0) and np.mean(steps == usual) > 0.7 else None
