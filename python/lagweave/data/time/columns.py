"""Telling a table's time from its series."""

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from lagweave._support.arrays import Floats
from lagweave.data.reading import calendar
from lagweave.data.time import numbers, parts
from lagweave.data.time.labels import as_dates, is_dated, is_time
from lagweave.data.time.names import INITIALS, role_of
from lagweave.errors import DataError


def find_time(
    frame: pd.DataFrame, series: Collection[object] | None = None
) -> tuple[pd.Index, list[int]]:
    """The rows' times, or else their labels; and the positions of the columns that hold time.

    Args:
        frame: A table with a row for each time. Their order is not checked here.
        series: The names of the series, where a fit has settled them. A few rows of history
            are too few to tell a clock from a series by its values.
    """
    index, names = index_times(frame.index), frame.columns.to_list()
    roles = {k: role for k, role in enumerate(map(role_of, names)) if role}
    roles |= _implied_roles(frame, names, roles)
    candidates: dict[int, str | None] = {0: None} if names else {}  # time by any name, if first
    candidates |= roles
    if series is not None:
        known = set(map(str, series))
        candidates = {k: role for k, role in candidates.items() if str(names[k]) not in known}
    dtypes = frame.dtypes.to_list()
    index, taken = _date_columns(frame, index, [k for k, t in enumerate(dtypes) if t.kind in "OMU"])
    columns = {}
    for k, role in candidates.items():
        if k not in taken and len(frame) and (role or _may_be_date(frame.iat[0, k])):
            values = parts.part_values(frame.iloc[:, k], role)
            if values is not None:
                columns[k] = values
    if columns:
        index, numeric = _numeric_columns(index, columns, roles, names, series is not None)
        taken += numeric
    return index, sorted(taken)


def times_of(frame: pd.DataFrame) -> pd.Index:
    """The rows' times, even from among the levels of a panel's index; or else their labels."""
    times = find_time(frame)[0]
    return find_time(levels_of(times))[0] if isinstance(times, pd.MultiIndex) else times


def levels_of(index: pd.Index) -> pd.DataFrame:
    names = ["" if name is None else name for name in index.names]
    return index.to_frame(index=False, name=names, allow_duplicates=True)


def with_time_index(frame: pd.DataFrame, keep: Collection[object]) -> pd.DataFrame:
    """The columns `keep`, indexed by the time that the whole table gives."""
    index, taken = find_time(frame)
    if taken and index.is_monotonic_increasing and 2 * index.nunique() <= len(index):
        return frame[list(keep)]  # months beside weekly rows, say, which date no row
    series = without_columns(frame, taken).set_axis(index)
    return series[[name for name in keep if name in series]]


def without_columns(frame: pd.DataFrame, positions: list[int]) -> pd.DataFrame:
    return frame.iloc[:, np.delete(np.arange(frame.shape[1]), positions)] if positions else frame


def may_hold_time(names: list[object], first_row: Floats) -> bool:
    """A quick test of numeric columns, which spares most tables the search."""
    if any(map(role_of, names)) or _may_be_date(first_row[0]):
        return True
    return any(_may_be_date(first_row[names.index(y)]) for y in "yY" if y in names)


def _implied_roles(
    frame: pd.DataFrame, names: list[object], roles: dict[int, str]
) -> dict[int, str]:
    """Initials beside a year; or, by any names, a first column of years and then their months."""
    if not frame.size:
        return {}
    lettered = [names.index(y) for y in "yY" if y in names]
    if "year" in roles.values() or any(_may_be_date(frame.iat[0, k]) for k in lettered):
        letters = {k: INITIALS[w] for k, n in enumerate(names) if (w := str(n).lower()) in INITIALS}
        has_month = "month" in letters.values()
        return {k: role for k, role in letters.items() if has_month or role in ("year", "quarter")}
    if len(names) > 2 and len(frame) > 12 and _may_be_date(frame.iat[0, 0]):
        year, part = (parts.part_values(frame.iloc[:, k], None) for k in (0, 1))
        if year is not None and part is not None and numbers.is_whole(year, 1700, 2100):
            for role, count in (("quarter", 4), ("month", 12)):
                is_cycle = numbers.is_whole(part, 1, count) and part.max() == count
                if is_cycle and np.mean(np.abs(np.diff(count * year + part)) == 1) > 0.9:
                    return {0: "year", 1: role}
    return {}


def _may_be_date(cell: object) -> bool:
    return isinstance(cell, int | float | np.integer | np.floating) and bool(
        (1700 <= cell <= 2100 or 180_000 < cell < 2.2e13) and cell % 1 == 0
    )


def index_times(index: pd.Index) -> pd.Index:
    """The labels as dates, if that is what they stand for."""
    if isinstance(index, pd.MultiIndex):
        # Levels that are all parts of one time, such as (year, month), become that time.
        times, taken = find_time(levels_of(index))
        return times if len(taken) == index.nlevels else index
    if isinstance(index, pd.RangeIndex) or not len(index):
        return index
    if index.dtype.kind in "iuf":
        role = "unnamed" if index.name is None else role_of(index.name)
        dates = numbers.coded_dates(index.to_numpy(dtype=float, na_value=np.nan), role)
    elif (dates := as_dates(index)) is None and re.search(r"\d{4}", str(index[0])):
        column = index.to_series()
        dates = calendar.unnamed_times(column) if str(index[0]).isdigit() else written_dates(column)
    return index if dates is None else dates.rename(index.name)


def written_dates(column: pd.Series) -> pd.Index | None:
    """Dates in any spelling that a file may have, where they can be read in only one way."""
    if (dates := as_dates(pd.Index(column, dtype=column.dtype))) is not None:
        return dates
    with suppress(DataError):
        if (dates := calendar.parse_dates(column.reset_index(drop=True), None)) is not None:
            return dates.rename(column.name)
    return None


def _date_columns(
    frame: pd.DataFrame, index: pd.Index, unread: list[int]
) -> tuple[pd.Index, list[int]]:
    """A single column of dates, unless the index has dates; and a column of times of day."""
    taken = []
    if not is_dated(index):
        dated = {k: d for k in unread if (d := written_dates(frame.iloc[:, k])) is not None}
        if len(dated) == 1:
            position, index = dated.popitem()
            taken.append(position)
    if isinstance(index, pd.DatetimeIndex) and len(unread) > len(taken) and index.is_normalized:
        clocks = [k for k in unread if k not in taken and _is_clock(frame.iloc[:, k])]
        if len(clocks) == 1:
            index = (index + calendar.times_of_day(frame.iloc[:, clocks[0]])).rename(index.name)
            taken += clocks
    return index, taken


def _is_clock(column: pd.Series) -> bool:
    """Two parts with a dot, as in 12.25, are as likely a number."""
    first = str(next(iter(column), ""))
    return (":" in first or first.count(".") == 2) and calendar.is_clock(column)


def _numeric_columns(
    index: pd.Index,
    columns: dict[int, Floats],
    roles: dict[int, str],
    names: list[object],
    is_settled: bool,
) -> tuple[pd.Index, list[int]]:
    """The best time that the columns give, and every column that is time, used or not."""
    position: dict[str, int] = {}
    for k in columns:
        role = roles.get(k, "unnamed")
        is_minute = role == "month" and role in position and str(names[k]).lower() == "mm"
        position.setdefault("minute" if is_minute else role, k)
    by_role = {role: columns[k] for role, k in position.items()}
    if index.dtype.kind in "iuf" and is_time(index):  # as when `year` was made the index
        by_role.setdefault(role_of(index.name) or "year", index.to_numpy(dtype=float))
    alone = {
        k: times.rename(_time_name(times, names[k]))
        for k, values in columns.items()
        if (times := _column_times(values, roles.get(k), is_dated(index), is_settled)) is not None
    }
    used: list[str] = []
    if not is_dated(index):
        if dated := [times for times in alone.values() if is_dated(times)]:
            index = max(dated, key=pd.Index.nunique)
        elif found := parts.calendar_from(by_role) or parts.count_from(by_role):
            index, used = found
        elif alone:
            counts = [index] if is_time(index) else []
            index = max([*counts, *alone.values()], key=pd.Index.nunique)
    taken = {k for k, v in columns.items() if parts.repeats_part_of(index, v, roles.get(k))}
    index, clock = parts.with_clock(index, by_role)
    taken |= {position[role] for role in [*used, *clock] if role in position} | set(alone)
    return index, list(taken)


def _column_times(
    values: Floats, role: str | None, has_dates: bool, is_settled: bool
) -> pd.Index | None:
    """One column as time, if its name and its values agree, or it is known to be no series."""
    if not (known := np.isfinite(values)).all():  # left blank, for the check of order to name
        if known.mean() < 0.8:
            return None
        times = _column_times(values[known], role, has_dates, is_settled)
        return None if times is None else parts.with_blanks(times, known)
    is_surely_time = is_settled and role in (None, "unnamed")
    if (dates := numbers.coded_dates(values, "time" if is_surely_time else role)) is not None:
        return dates
    if role in (None, "unnamed"):
        # Under another name, only a run of years without a break: no series is a straight line.
        is_run = role == "unnamed" or (len(values) > 9 and abs(np.diff(values).mean()) == 1)
        is_clock = (is_run and numbers.are_years(values)) or (
            is_settled and numbers.is_whole(values, 1700, 2100)
        )
    else:
        values = numbers.unwrapped(values, role)
        is_clock = is_settled or numbers.is_regular(values)
        if not (is_clock or has_dates) and len(values) > 9:
            steps = np.diff(values)
            if role in ("date", "time"):  # these may be uneven
                is_clock = float(max(np.mean(steps > 0), np.mean(steps < 0))) > 0.95 and (
                    role == "date" or _is_uneven_clock(steps)
                )
            elif role == "year":
                is_clock = numbers.is_whole(values, 1000, 2999) and numbers.is_ordered(values)
    if not is_clock:
        return None
    return pd.Index(values.astype(np.int64) if numbers.is_whole(values, -1e15, 1e15) else values)


def _is_uneven_clock(steps: Floats) -> bool:
    """A clock only runs forward, or starts again. A series that trends also takes small dips."""
    steps = steps * np.sign(np.median(steps))
    return bool((steps[steps < 0] < -10 * np.median(steps)).all())


def _time_name(times: pd.Index, name: object) -> object:
    """A name by which the index is known for time again, as after `transform`."""
    if role_of(name) not in (None, "unnamed"):
        return name
    return None if is_dated(times) else INITIALS.get(str(name).lower(), "year")
