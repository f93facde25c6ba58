"""Dates that are spread over columns: year, quarter, month, week, day, hour, minute, second."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lagweave._support.arrays import Bools, Floats
from lagweave.data.time.numbers import dates_from_parts, is_regular, is_whole, unwrapped

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WORDS = {
    "month": {word: k for k, name in enumerate(_MONTHS, 1) for word in (name, f"m{k:02}")},
    "quarter": {f"q{k}": k for k in range(1, 5)},
}
_CLOCK = {"hour": (24, 3600), "minute": (59, 60), "second": (59, 1)}  # largest value, seconds
_FIELDS = {"yearday": "day_of_year"} | {
    role: role for role in ("year", "quarter", "month", "day", *_CLOCK)
}


class Found(NamedTuple):
    times: pd.Index
    roles: list[str]  # of the parts that went into them


def part_values(column: pd.Series, role: str | None) -> Floats | None:
    """The column as numbers, with months and quarters also by name, and digits as text."""
    if column.dtype.kind in "iuf":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    if role is None or column.dtype.kind not in "OU":
        return None
    text = column.astype(str).str.strip().str.lower()
    numbers = text.str[:3].map(_WORDS.get(role, {})).astype(float)
    return np.asarray(numbers.fillna(pd.to_numeric(text, errors="coerce")), float)


def calendar_from(parts: dict[str, Floats]) -> Found | None:
    """Months, quarters or days, from a year and what divides it."""
    if "year" not in parts:
        return None
    year = parts["year"]
    known = np.isfinite(year)
    for role in {"month", "quarter"} & set(parts):
        known &= np.isfinite(parts[role])
    if not known.all():
        return _partly_known(parts, known)
    if is_whole(year, 0, 99) and (len(year) < 13 or is_regular(year) or not np.ptp(year)):
        year = year + np.where(year < 50, 2000, 1900)
        if year.max() - year.min() > 90:  # 1949 and 1950 are neighbours
            year = parts["year"] + 1900
    if not is_whole(year, 1000, 2999):
        return None
    if len(np.unique(year)) == len(year) > 2:  # annual, so `month` is a series unless it is fixed
        parts = {role: values for role, values in parts.items() if not np.ptp(values)}
    ones = np.ones(len(year))
    if "month" in parts and is_whole(month := parts["month"], 1, 12):
        if "day" in parts and (days := dates_from_parts(year, month, parts["day"])) is not None:
            return Found(days, ["year", "month", "day"])
        if "yearday" not in parts:
            return Found(_periods(12 * (year - 1970) + month - 1, "M"), ["year", "month"])
    if (first_days := dates_from_parts(year, ones, ones)) is not None:
        for role in ("yearday", "day"):
            if role in parts and is_whole(parts[role], 1, 366) and not first_days.is_unique:
                return Found(first_days + _durations(86_400 * (parts[role] - 1)), ["year", role])
        if "week" in parts and is_whole(parts["week"], 1, 53):
            # ISO week 1 is the one with 4 January.
            days_on = 3 - (first_days.day_of_week.to_numpy() + 3) % 7 + 7 * (parts["week"] - 1)
            mondays = first_days + _durations(86_400 * days_on)
            if mondays.nunique() == len(np.unique(100 * year + parts["week"])):
                return Found(mondays, ["year", "week"])
            return Found(
                pd.Index(unwrapped(parts["week"], "week").astype(np.int64), name="week"),
                ["year", "week"],
            )
    if "quarter" in parts and is_whole(parts["quarter"], 1, 4):
        return Found(_periods(4 * (year - 1970) + parts["quarter"] - 1, "Q"), ["year", "quarter"])
    return None


def with_blanks(times: pd.Index, known: Bools) -> pd.Index:
    """The times at the rows that are `known`, and no time at the others."""
    return times[np.maximum(np.cumsum(known) - 1, 0)].where(known)


def _partly_known(parts: dict[str, Floats], known: Bools) -> Found | None:
    """Rows without a year or month get no date, for the check of order to name."""
    found = calendar_from({role: v[known] for role, v in parts.items()}) if known.any() else None
    return found and Found(with_blanks(found.times, known), found.roles)


def with_clock(dates: pd.Index, parts: dict[str, Floats]) -> Found:
    """Add hours, minutes and seconds while times repeat: `hour` beside unique days is a series."""
    roles = []
    for field, (largest, seconds) in _CLOCK.items():
        role = "time" if field == "hour" and field not in parts else field
        if role not in parts or not isinstance(dates, pd.DatetimeIndex):
            continue
        values = parts[role]
        if field == "hour" and values.max() > 24 and is_whole(values, 0, 2400):  # as in 1330
            values, largest, seconds = values // 100 * 60 + values % 100, 1440, 60
        if is_whole(values, 0, largest):
            finer = dates + _durations(seconds * values)
            is_stamp = finer.nunique() > dates.nunique() and not getattr(dates, field).any()
            if is_stamp or (len(values) > 2 and not np.ptp(values) and not dates.has_duplicates):
                dates = finer if is_stamp else dates
                roles.append(role)
    return Found(dates, roles)


def count_from(parts: dict[str, Floats]) -> Found | None:
    """Without a year: the days or hours that a month and day, or a day and hour, count."""
    roles: list[str] = []
    count = None
    if {"month", "day"} <= set(parts):
        month, day = parts["month"], parts["day"]
        year = np.full(len(day), 2000.0 if ((month == 2) & (day == 29)).any() else 2001.0)
        if (dates := dates_from_parts(year, month, day)) is not None:
            roles, count = ["month", "day"], unwrapped(dates.day_of_year.to_numpy(float), "yearday")
    elif days := [role for role in ("yearday", "day", "weekday") if role in parts]:
        roles, count = [days[0]], unwrapped(parts[days[0]], days[0])
    if count is None or not is_whole(count, 0, 1e6):
        return None
    name = "day"
    if "hour" in parts and is_whole(parts["hour"], 0, 24) and (np.diff(count) == 0).mean() > 0.4:
        roles, count, name = [*roles, "hour"], 24 * count + parts["hour"], "hour"
    if len(roles) > 1 and is_regular(count):
        return Found(pd.Index(count.astype(np.int64), name=name), roles)
    return None


def repeats_part_of(dates: pd.Index, values: Floats, role: str | None) -> bool:
    """Whether the column only says again what the dates say, as `month` does beside a date."""
    if not isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex) or role is None:
        return False
    if role == "weekday":
        return len(np.unique((values - dates.day_of_week.to_numpy()) % 7)) == 1
    if role == "week" and isinstance(dates, pd.DatetimeIndex) and not dates.hasnans:
        return np.array_equal(dates.isocalendar().week.to_numpy(float), values)
    fields = [_FIELDS[r] for r in ((role, "yearday") if role == "day" else (role,)) if r in _FIELDS]
    return any(np.array_equal(getattr(dates, field), values) for field in fields)


def _periods(ordinals: Floats, frequency: str) -> pd.PeriodIndex:
    return pd.PeriodIndex.from_ordinals(ordinals.astype(np.int64), freq=frequency)


def _durations(seconds: Floats) -> np.ndarray:
    return seconds.astype(np.int64).astype("m8[s]")
