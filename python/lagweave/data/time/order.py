"""Checking that rows follow one another in time."""

import numpy as np
import pandas as pd

from lagweave._support.arrays import Bools
from lagweave.data.time.columns import find_time, levels_of
from lagweave.data.time.labels import is_dated, is_time
from lagweave.data.time.names import role_of
from lagweave.data.time.numbers import unwrapped
from lagweave.errors import DataError, listing, warn

SORT_INDEX, SORT_BY_TIME = "data.sort_index()", "lw.sort_by_time(data)"
_SEASONS = ("quarter", "month", "week", "weekday", "hour", "minute", "second")
_LONGEST_CLOSURE = 14  # days: markets close for up to two weeks at the lunar new year


def check_time_order(index: pd.Index, sorting: str = SORT_INDEX) -> None:
    """Refuse times that are missing, repeated or out of order; warn of gaps.

    `sorting` is the code that would sort the user's table.
    """
    if isinstance(index, pd.MultiIndex):
        _check_levels(index)
    elif len(index) > 1 and is_time(index):
        check_times(index, sorting)


def check_times(times: pd.Index, sorting: str = SORT_INDEX) -> None:
    """The same, for labels that are known to be times."""
    if len(times) < 2:
        return
    if times.hasnans:
        raise DataError(f"Row {times.isna().argmax()} has no date. Fill it in or drop the row.")
    steps = _steps(times)
    of = "" if times.name is None else f" in {times.name!r}"
    if (steps > 0).all():
        _warn_of_gaps(times, steps)
    elif (steps < 0).all():
        raise DataError(
            f"The rows are in reverse order, newest first ({times[0]} to {times[-1]}{of}). "
            f"Sort them by date first, with {sorting}."
        )
    elif not is_dated(times) and (steps >= 0).all() and np.mean(steps == 0) >= 0.5:
        warn(
            f"Several rows share each time{of}, and are treated as consecutive. If they belong "
            "to different subjects, mark these with lw.segments; otherwise drop that column."
        )
    elif not is_dated(times) and role_of(times.name) in _SEASONS and _starts_again(times, steps):
        _warn_of_skip(times, steps < 0)
    elif times.is_unique:
        row = int(np.argmax(steps < 0)) + 1
        raise DataError(
            f"The time {times[row]}{of} at row {row} is out of order, after {times[row - 1]}. "
            f"Sort the rows by date first, with {sorting}."
        )
    else:
        row = int(times.duplicated().argmax())
        is_coarse = sorting == SORT_BY_TIME and np.mean(steps == 0) >= 0.5
        raise DataError(
            f"The time {times[row]}{of} at row {row} is repeated. Keep one row for each time; or, "
            "if the rows belong to several subjects or recordings, mark these with lw.segments."
            + (" If they do follow one another, drop the columns of time." if is_coarse else "")
        )


def _starts_again(times: pd.Index, steps: np.ndarray) -> bool:
    """As opening hours do each day."""
    return bool(steps.all() and (times[1:][steps < 0] == times.min()).all() and not times.is_unique)


def _steps(times: pd.Index) -> np.ndarray:
    if is_dated(times):
        return np.diff(times.asi8)
    return np.diff(unwrapped(times.to_numpy(dtype=float), role_of(times.name) or "year"))


def _check_levels(index: pd.MultiIndex) -> None:
    """Refuse a panel: time in some levels, which repeats for each label of another."""
    levels = levels_of(index)
    times, taken = find_time(levels)
    others = [k for k in range(index.nlevels) if k not in taken and levels.iloc[:, k].nunique() > 1]
    if not taken:
        return
    if not others or times.is_unique:
        check_times(times, SORT_BY_TIME)
        return
    enough = [
        k
        for k in others
        if not pd.MultiIndex.from_arrays([times, levels.iloc[:, k]]).has_duplicates
    ]
    subjects = enough[:1] or others
    named = listing(k if index.names[k] is None else index.names[k] for k in subjects)
    repeated = times[times.duplicated().argmax()]
    fault = f"The time {repeated} is repeated in the index, across level {named}"
    is_inner = subjects[-1] > taken[-1] and levels.dtypes.iloc[subjects[-1]].kind in "iu"
    call = _segments_call(list(index.names), subjects, taken[-1] if is_inner else None)
    if is_inner and len(subjects) == 1 and (_steps(times) >= 0).all():
        warn(  # the inner level may number subjects, or the measurements of a day
            f"{fault}, and the rows are treated as consecutive. If that level tells subjects "
            f"apart, use {call}."
        )
    else:
        raise DataError(f"{fault}, so the rows are not one recording. Keep them apart with {call}.")


def _segments_call(names: list[object], levels: list[int], day: int | None) -> str:
    """The call that cuts a panel at `levels`. Given the level `day`, the last may number beeps."""
    if len(levels) == 1 and names[levels[0]] is not None:
        return f"lw.segments(data, subject={names[levels[0]]!r})"
    if len(levels) == 1:
        renamed = ["subject" if k == levels[0] else name for k, name in enumerate(names)]
        return f"lw.segments(data.rename_axis({renamed}), subject='subject')"
    if len(levels) == 2 and day is not None and levels[0] < day and None not in names:
        subject, beep = (names[k] for k in levels)
        return f"lw.segments(data, subject={subject!r}, day={names[day]!r}, beep={beep!r})"
    numbered = f"data.assign(subject=data.groupby(level={levels}).ngroup())"
    return f"lw.segments({numbered}, subject='subject')"


def _warn_of_gaps(times: pd.Index, steps: np.ndarray) -> None:
    if steps.max() < 1.9 * steps.min():
        return
    if isinstance(times, pd.PeriodIndex) and times.freqstr == "D":
        gaps = _gaps_in_days(steps)
    elif isinstance(times, pd.PeriodIndex):
        gaps = _holes(steps, 10) if times.freqstr == "B" else _skips(steps)
    elif is_dated(times):
        days = steps / (np.timedelta64(1, "D") / np.timedelta64(1, times.unit))
        is_monthly = isinstance(times, pd.DatetimeIndex) and days.min() >= 25
        gaps = _skips(np.diff(times.year * 12 + times.month)) if is_monthly else _gaps_in_days(days)
    elif role_of(times.name) in (None, "year", "quarter", "month", "week"):
        gaps = _skips(steps)
    else:  # a count, which may be of days
        gaps = _holes(steps, _LONGEST_CLOSURE * np.median(steps))
    _warn_of_skip(times, gaps)


def _warn_of_skip(times: pd.Index, gaps: Bools) -> None:
    if count := np.count_nonzero(gaps):
        row = int(gaps.argmax())
        warn(
            f"The dates skip from {times[row]} to {times[row + 1]} at row {row + 1}"
            f"{f' (the first of {count} gaps)' if count > 1 else ''}, and the rows on either side "
            "are treated as consecutive. To keep them apart, add an empty row, dated, for each "
            'time that is skipped, and use missing="drop".'
        )


def _gaps_in_days(days: np.ndarray) -> Bools:
    if days.max() <= _LONGEST_CLOSURE and 0.95 < days.min() < 1.05:
        return np.zeros(len(days), bool)
    holes = _holes(days, _LONGEST_CLOSURE)
    if 0.95 < np.median(days) < 6:
        return holes  # markets close at weekends and on holidays
    return holes | _skips(np.rint(days) if days.min() > 0.95 else days, _LONGEST_CLOSURE)


def _skips(steps: np.ndarray, closure: float = 0) -> Bools:
    """Where evenly spaced times miss one or more; among uneven ones, only the holes."""
    usual = np.median(steps)
    if np.mean(np.abs(steps - usual) <= 0.02 * usual) > 0.7:
        return np.asarray(steps >= 1.9 * usual)
    return _holes(steps, closure)


def _holes(steps: np.ndarray, closure: float) -> Bools:
    """Steps longer than a closure, and far longer than the times' own unevenness explains."""
    return np.asarray(steps > max(closure, 10 * np.quantile(steps, 0.75, method="lower")))
