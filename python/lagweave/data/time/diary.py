"""The order of a diary's days and beeps, however they are written."""

from collections.abc import Hashable
from itertools import pairwise

import numpy as np
import pandas as pd

from lagweave._support.arrays import Floats, Ints
from lagweave.data.segments import Segments
from lagweave.data.time.columns import find_time, levels_of, written_dates
from lagweave.data.time.labels import is_time
from lagweave.data.time.names import role_of
from lagweave.data.time.numbers import coded_dates, unwrapped
from lagweave.data.time.order import SORT_BY_TIME, check_times
from lagweave.errors import DataError


def positions_in_time(
    labels: pd.DataFrame, subject: Hashable | None, day: Hashable | None, beep: Hashable | None
) -> pd.DataFrame:
    """The key columns with numbers that sort days in time, and that rise by 1 from beep to beep."""
    positions = labels.copy()
    if day is not None:
        positions[day] = _day_numbers(labels[day], _rows_of_each(labels, subject))
    if beep is not None:
        # Within a day the beeps start again, so only numbers that stand alone can wrap.
        subjects = _rows_of_each(labels, subject) if day is None else []
        positions[beep] = _beep_numbers(labels[beep], subjects)
    return positions


def distinct_labels(labels: pd.DataFrame, positions: pd.DataFrame) -> pd.DataFrame:
    """The labels, with a running count in place of numbers that come round a second time."""
    recurring = {
        key: positions[key].astype(np.int64)
        for key in labels
        if labels[key].dtype.kind in "iuf" and positions[key].nunique() > labels[key].nunique()
    }
    if not recurring or labels.duplicated().sum() == positions.duplicated().sum():
        return labels
    return pd.DataFrame({key: recurring.get(key, labels[key]) for key in labels})


def check_stretches(times: pd.Index, order: Ints, bounds: Ints, may_repeat: bool) -> None:
    """Check the order of the times within each stretch of the rows `order`."""
    if isinstance(times, pd.MultiIndex):
        times = find_time(levels_of(times))[0]
    if not (is_time(times) or role_of(times.name) not in (None, "unnamed")):
        return
    for start, stop in pairwise(bounds):
        stretch = times[order[start:stop]]
        if is_time(stretch) and (stretch.is_unique or not may_repeat):
            check_times(stretch, SORT_BY_TIME)


def single_rows_advice(data: Segments) -> str:
    """Why there are no lags, if the reason is that `day=` cut the rows apart."""
    if data.roles[-1:] != ("day",) or len(data.first_times) < len(data.index):
        return ""
    day = data.index.names[-1]
    return (
        "Every recording has one row, since no lag crosses from one day to the next. For one "
        f"measurement a day, give beep={day!r} in place of day={day!r}."
    )


def _rows_of_each(labels: pd.DataFrame, subject: Hashable | None) -> list[Ints]:
    if subject is None:
        return [np.arange(len(labels))]
    return list(labels.groupby(subject, sort=False, observed=True).indices.values())


def _day_numbers(days: pd.Series, subjects: list[Ints]) -> pd.Series | pd.Index | Floats:
    if days.dtype.kind in "iuf":
        role = "weekday" if role_of(days.name) == "weekday" else "day"
        return _running(days.to_numpy(float), role, subjects)
    if not isinstance(days.iloc[0], str) or getattr(days.dtype, "ordered", False):
        return days
    if (dates := written_dates(days.astype(str))) is not None:
        return dates
    numbered = days.astype(str).str.extract(r"^(\D*)(\d+)$")  # as in "day 10"
    if numbered[1].notna().all() and numbered[0].nunique() == 1:
        return numbered[1].astype(float)
    first_seen = np.empty(len(days))
    for rows in subjects:
        first_seen[rows] = pd.factorize(days.iloc[rows])[0]
    return first_seen


def _beep_numbers(beeps: pd.Series, subjects: list[Ints]) -> Ints:
    role = role_of(beeps.name)
    if beeps.dtype.kind not in "iuf":
        dates = written_dates(beeps)
    elif ((values := beeps.to_numpy(float)) % 1 != 0).any():
        dates = None
    elif (dates := coded_dates(values, role or "unnamed")) is None:
        return _running(values, role or "", subjects).astype(np.int64)
    if isinstance(dates, pd.DatetimeIndex) and dates.is_normalized:
        is_monthly = dates.nunique() > 1 and (dates.day.nunique() == 1 or dates.is_month_end.all())
        dates = dates.tz_localize(None).to_period("M" if is_monthly else "D")
    if not isinstance(dates, pd.PeriodIndex):
        raise DataError(
            f"Column {beeps.name!r} must number the measurements with whole numbers, or give their "
            "dates without a time of day. Without beep=, rows keep their order."
        )
    elapsed = dates.asi8 - dates.asi8.min()
    return np.asarray(elapsed // max(np.gcd.reduce(elapsed), 1))  # weeks and quarters count as 1


def _running(values: Floats, role: str, subjects: list[Ints]) -> Floats:
    running = values.copy()
    for rows in subjects:
        running[rows] = unwrapped(values[rows], role)
    return running
