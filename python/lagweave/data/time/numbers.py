"""Numbers that stand for time: 20200131, spreadsheet serials, years and counts that wrap."""

import numpy as np
import pandas as pd

from lagweave._support.arrays import Floats

# The values after which each count starts again.
_LAST = {
    "quarter": (4,),
    "month": (12,),
    "week": (52, 53),
    "day": (7, 28, 29, 30, 31, 365, 366),
    "yearday": (365, 366),
    "weekday": (7,),
    "hour": (24,),
    "minute": (60,),
    "second": (60,),
}
_SERIAL_ORIGIN = pd.Timestamp("1899-12-30")


def is_whole(values: Floats, lowest: float, highest: float) -> bool:
    if not (len(values) and lowest <= values[0] <= highest):
        return False
    return bool(((lowest <= values) & (values <= highest) & (values == np.rint(values))).all())


def are_years(values: Floats) -> bool:
    """Whether numbers without a name are years."""
    return len(values) > 2 and is_whole(values, 1700, 2100) and is_regular(values)


def is_ordered(values: Floats) -> bool:
    """Whether the values move one way, but for a few rows that are misplaced or start again."""
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises + falls > 0 and max(rises, falls) >= 4 * min(rises, falls))


def is_regular(values: Floats) -> bool:
    """Whether the values move as a clock does, or would if they were sorted."""
    if len(values) < 3:
        return False
    steps = np.diff(values)
    steps = steps[steps != 0]
    # Short recordings start again too often to be ordered, so many steps must speak for them.
    if is_ordered(values) or len(steps) > 20:
        usual = np.median(steps)
        if np.mean(np.abs(steps - usual) <= 1e-3 * abs(usual)) > 0.6:
            return True
    line = np.linspace(values.min(), values.max(), len(values))
    slack = 0.25 if len(values) > 20 else 1e-3  # times may be rounded; a few rows prove little
    return bool(np.abs(np.sort(values) - line).max() < slack * (line[1] - line[0]))


def dates_from_parts(year: Floats, month: Floats, day: Floats) -> pd.DatetimeIndex | None:
    """None if any of the dates is impossible."""
    if not (is_whole(year, 1678, 2261) and is_whole(month, 1, 12) and is_whole(day, 1, 31)):
        return None
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype(np.int64)
    return pd.DatetimeIndex(days.astype("M8[us]")) if (days < months + 1).all() else None


def coded_dates(values: Floats, role: str | None) -> pd.DatetimeIndex | None:
    """The dates that yyyymm, yyyymmdd, yyyymmddhh[mm[ss]] or a spreadsheet's serials stand for.

    Without a name that speaks of time, it takes more rows, in order, to be sure.
    """
    if not len(values) or not 367 <= values[0] < 2.2e13:
        return None
    is_named = role not in (None, "unnamed")
    if values[0] < 80_000:
        return _serial_dates(values, role) if role else None
    dates = _digit_dates(values)
    if dates is None or role == "date":
        return dates
    if is_named:
        return None if dates.nunique() < min(len(dates), 3) else dates
    return dates if dates.nunique() > (12 if role is None else 2) and is_ordered(values) else None


def _digit_dates(values: Floats) -> pd.DatetimeIndex | None:
    digits = len(str(int(values[0])))
    if digits % 2 or not is_whole(values, 18 * 10 ** (digits - 2), 21 * 10 ** (digits - 2)):
        return None
    stamps = values * 10.0 ** (14 - digits) + (1e6 if digits == 6 else 0)
    month, day, hour, minute, second = (stamps // 10.0**k % 100 for k in (8, 6, 4, 2, 0))
    dates = dates_from_parts(stamps // 1e10, month, day)
    if dates is None or hour.max() > 24 or max(minute.max(), second.max()) > 59:
        return None
    return dates + (3600 * hour + 60 * minute + second).astype(np.int64).astype("m8[s]")


def _serial_dates(values: Floats, role: str) -> pd.DatetimeIndex | None:
    """Days since 1899. Smaller serials than 1957's may as well be days since 1970, or a count."""
    if not ((values >= 367) & (values < 80_000)).all():
        return None
    dates = _SERIAL_ORIGIN + pd.TimedeltaIndex(np.rint(values * 86_400).astype("m8[s]"))
    if role == "date" and values.max() > 21_000:
        return dates
    is_monthly = dates.is_month_start.all() or dates.is_month_end.all()
    return dates if is_monthly and dates.normalize().nunique() > 2 else None


def unwrapped(values: Floats, role: str) -> Floats:
    """A count such as 364, 365, 1, 2 as 364, 365, 366, 367, and likewise newest first."""
    steps = np.diff(values)
    if role not in _LAST or not is_whole(values, 0, max(_LAST[role])):
        return values
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        return _unwrapped_forwards(values[::-1], role)[::-1]
    return _unwrapped_forwards(values, role)


def _unwrapped_forwards(values: Floats, role: str) -> Floats:
    falls = np.flatnonzero(np.diff(values) < 0)
    before, after, lasts = values[falls], values[falls + 1], np.array(_LAST[role])
    if role == "day" and len(falls) and values.max() < 32:
        if (before == values[-1]).all() and (after == values[0]).all():
            return values  # the same days over again are another subject's
        lasts = lasts[1:] if values.max() > 7 else lasts
    elif role == "day":
        lasts = lasts[-2:]
    cycle = lasts[lasts.searchsorted(before)]
    ahead = after + cycle - before
    added = np.zeros(len(values))
    added[falls + 1] = np.where((ahead > 0) & (ahead <= np.maximum(cycle // 4, 3)), cycle, 0)
    running = values + np.cumsum(added)
    # Noise wraps too, by chance. A count takes at least two steps forward for each wrap.
    is_count = np.count_nonzero(np.diff(values) > 0) >= 2 * len(falls)
    return running if is_count and is_ordered(running) else values
