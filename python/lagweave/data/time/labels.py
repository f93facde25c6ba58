"""Which row labels are times."""

import re
from datetime import date, datetime

import numpy as np
import pandas as pd

from lagweave.data.time.names import role_of
from lagweave.data.time.numbers import are_years, is_ordered, is_regular

_QUARTER = re.compile(r"\d{4}[-: ]?[Qq][1-4]")
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d.*)?)?")
_WITH_OFFSET = r"^(.*[T ]\d[\d:.]*) ?(Z|[-+]\d\d(?::?\d\d)?)$"


def as_dates(labels: pd.Index) -> pd.Index | None:
    """The labels as dates or periods, if that is what they unambiguously are."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels
    if labels.dtype.kind in "biufc" or not len(present := labels.dropna()):
        return None
    first = present[0]
    try:
        if isinstance(first, datetime) and len({str(t.tzinfo) for t in present}) > 1:
            return _with_offsets(labels.astype(str))
        if isinstance(first, date):
            return pd.DatetimeIndex(labels.to_list(), name=labels.name)
        if isinstance(first, str) and _QUARTER.fullmatch(first):
            quarters = labels.astype(str).str.upper().str.replace(r"[-: ]", "", regex=True)
            return pd.PeriodIndex(quarters, freq="Q")
        if isinstance(first, str) and re.match(_WITH_OFFSET, first) and _ISO_DATE.fullmatch(first):
            return _with_offsets(labels.astype(object))
        if isinstance(first, str) and _ISO_DATE.fullmatch(first):
            return pd.to_datetime(labels.astype(object), format="ISO8601")
    except (AttributeError, TypeError, ValueError):
        pass  # some later label is not a date
    return None


def _with_offsets(text: pd.Index) -> pd.DatetimeIndex:
    """Where the offset changes in summer: local time if the rows keep to it, and otherwise UTC."""
    clock, offset = (part for _, part in text.str.extract(_WITH_OFFSET).items())
    if offset.nunique() == 1 and offset.count() == text.notna().sum():
        return pd.to_datetime(text, format="ISO8601")
    utc = pd.to_datetime(text, format="ISO8601", utc=True)
    local = pd.DatetimeIndex(pd.to_datetime(clock, format="ISO8601"), name=text.name)
    times_of_day = [(times - times.normalize()).nunique() for times in (local, utc)]
    return local if times_of_day[0] < times_of_day[1] and local.nunique() == utc.nunique() else utc


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)


def is_time(index: pd.Index) -> bool:
    """Dates; or numbers that are named as time and move as it does, or that are years."""
    if index.dtype.kind not in "iuf" or not len(index):
        return is_dated(index)
    if index.name is None and index.dtype.kind == "i" and not 1700 <= index[0] <= 2100:
        return False
    values = index.to_numpy(dtype=float, na_value=np.nan)
    if role_of(index.name) in (None, "unnamed"):
        return are_years(values)
    return is_ordered(values) or is_regular(values)
