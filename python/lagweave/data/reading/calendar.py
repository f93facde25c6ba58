"""The many spellings of dates."""

import re
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from lagweave.data.time.labels import as_dates
from lagweave.data.time.names import role_of
from lagweave.data.time.numbers import are_years, coded_dates
from lagweave.errors import DataError

_CLOCK = r"\d{1,2}[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_SHORT_DATE = rf"(\d{{1,2}})[-/.](\d{{1,2}})[-/.](\d{{4}}|\d\d)(?:,? +({_CLOCK}))?"
_NAMED_MONTH = (
    rf"(?:\w+, )?(?:\d{{1,2}}[- ]?)?{_MONTH}[- ]?"
    rf"(?:\d{{1,2}},? )?(?:\d{{4}}|\d\d)(?: {_CLOCK})?"
)
_REWRITES = {  # other spellings, rewritten as `as_dates` reads them
    r"^[Qq]([1-4])[-/ ]?(\d{4})$": r"\2Q\1",
    r"^([1-4])[Qq][-/ ]?(\d{4})$": r"\2Q\1",
    r"^(\d{4})[./ ]?[Qq]0?([1-4])$": r"\1Q\2",
    r"^(\d{4}) ?[Mm/](\d\d?)$": r"\1-\2",
    r"^(\d\d?)/(\d{4})$": r"\2-\1",
    r"^(\d{4})[/.](\d\d?)[/.](\d\d?)": r"\1-\2-\3",
    r"-(\d)(?=$|[- T])": r"-0\1",
}
_DATE = re.compile(
    "|".join(
        [
            _SHORT_DATE,
            _NAMED_MONTH,
            r"\d{4}-\d\d?(-\d.*)?|\d{4}[-: ]?[Qq][1-4]",
            *(p + ".*" for p in list(_REWRITES)[:-1]),
        ]
    )
)
_TIME_NAMES = re.compile(
    r"(?i)(date|datum|time|timestamp|t|year|month|period|time_\w+|\w+_date|yyyy\w*)"
)


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def is_clock(column: pd.Series) -> bool:
    return column.dtype.kind not in "biuf" and bool(column.astype(str).str.fullmatch(_CLOCK).all())


def parse_dates(column: pd.Series, dayfirst: bool | None) -> pd.Index | None:
    """The column as dates, or None if it does not start with one. A later non-date is refused."""
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column)
    first = next(iter(column.dropna()[:1]), None)
    if not isinstance(first, date) and not (isinstance(first, str) and is_date(first.strip())):
        return None
    if (dates := as_dates(pd.Index(column, dtype=column.dtype))) is not None:
        return dates
    text = column.astype(str).str.strip()
    for row in np.flatnonzero(~text.str.fullmatch(_DATE.pattern).fillna(False).to_numpy(bool))[:1]:
        raise DataError(
            f"Column {column.name!r} holds {column.iloc[row]!r} in data row {row + 1}, among dates."
        )
    if text.str.fullmatch(_SHORT_DATE).all():
        return _short_dates(text, dayfirst)
    with suppress(ValueError):
        if text.str.fullmatch(rf"{_MONTH}[- ]\d\d").all():
            return _in_past_century(
                pd.DatetimeIndex(pd.to_datetime(text.str[:3] + text.str[-2:], format="%b%y"))
            )
        if text.str.fullmatch(_NAMED_MONTH).all():
            return _in_past_century(
                pd.DatetimeIndex(pd.to_datetime(text, format="mixed", dayfirst=True)), text
            )
        for pattern, replacement in _REWRITES.items():
            text = text.str.replace(pattern, replacement, regex=True)
        if (dates := as_dates(pd.Index(text))) is not None:
            return dates
    raise DataError(
        f"Column {column.name!r} holds an impossible date, or mixes ways of writing dates."
    )


def times_of_day(text: pd.Series) -> pd.TimedeltaIndex:
    text = text.astype(str).str.upper()
    parts = text.str.extract(r"(\d+)[:.](\d+)(?:[:.](\d+(?:\.\d+)?))?").astype(float).fillna(0)
    hours = parts[0].where(~text.str.endswith("M"), parts[0] % 12 + 12 * text.str.endswith("PM"))
    return pd.TimedeltaIndex(pd.to_timedelta(3600 * hours + 60 * parts[1] + parts[2], unit="s"))


def numeric_times(column: pd.Series) -> pd.Index | None:
    """A first column of numbers as times, if its name suggests time and it is strictly ordered."""
    is_ordered = column.is_monotonic_increasing or column.is_monotonic_decreasing
    is_named = _TIME_NAMES.fullmatch(str(column.name)) and column.name != "T"
    if column.dtype.kind not in "iuf" or not (is_named and is_ordered and column.is_unique):
        return None
    dates = coded_dates(column.to_numpy(float), role_of(column.name) or "time")
    return pd.Index(column) if dates is None else dates.rename(column.name)


def unnamed_times(column: pd.Series) -> pd.Index | None:
    """A first column without a heading as times, if it holds dates in digits, or years."""
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (dates := coded_dates(values, "unnamed")) is not None:
        return dates
    return pd.Index(values.astype(np.int64), name="year") if are_years(values) else None


def with_date_index(table: pd.DataFrame) -> pd.DataFrame:
    """A single date column becomes the index, unless the index already holds dates."""
    if (dates := as_dates(table.index)) is not None:
        return table.set_axis(dates)
    dated = {
        name: dates
        for name, dtype in table.dtypes.items()
        if dtype.kind not in "biuf"
        and (dates := as_dates(pd.Index(table[name], dtype))) is not None
    }
    if len(dated) != 1 or isinstance(table.index, pd.TimedeltaIndex):
        return table
    name, dates = dated.popitem()
    return table.drop(columns=name).set_axis(dates)


def _short_dates(text: pd.Series, dayfirst: bool | None) -> pd.Index:
    parts = text.str.extract(_SHORT_DATE)
    first, second, year = (parts[k].astype(int) for k in range(3))
    readings = {}
    for is_dayfirst, day, month in ((True, first, second), (False, second, first)):
        fields = pd.DataFrame({"year": year + 2000 * (year < 100), "month": month, "day": day})
        dates = pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))
        if not dates.hasnans and dayfirst in (None, is_dayfirst):
            readings[is_dayfirst] = _in_past_century(dates, text)
    if len(readings) == 2 and not readings[True].equals(readings[False]):
        readings = {key: dates for key, dates in readings.items() if _is_even(dates)}
        if len(readings) != 1:
            raise DataError(
                f"The date {text[first != second].iloc[0]!r} can be read in two ways. "
                "Give dayfirst=True or dayfirst=False."
            )
    if not readings:
        raise DataError(f"Column {text.name!r} holds an impossible date, or dayfirst= is wrong.")
    return readings.popitem()[1] + times_of_day(parts[3].fillna("0:00"))


def _in_past_century(dates: pd.DatetimeIndex, text: pd.Series | None = None) -> pd.DatetimeIndex:
    """Move dates back a century where a two-digit year was read as lying in the future."""
    if text is not None and text.str.contains(r"\d{4}").any():
        return dates
    return dates.where(dates.year <= date.today().year + 1, dates - pd.DateOffset(years=100))


def _is_even(dates: pd.DatetimeIndex) -> bool:
    steps = np.abs(np.diff(dates.unique().asi8))
    return len(steps) > 1 and bool(steps.max() < 1.2 * steps.min())
