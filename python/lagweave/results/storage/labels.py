"""Containers, and the single values that label rows."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from lagweave.errors import DataError
from lagweave.results.storage.schema import Codec, Parts, unstorable


def unstorable_label(label: object) -> DataError:
    return unstorable(
        f"the label {label!r}, of type {type(label).__name__},",
        "Label the rows and subjects with text, numbers or dates, for instance with "
        "data.index = data.index.map(str), and fit again.",
    )


def _as_text(tag: str, cls: type, write: Any = str, read: Any = None) -> Codec:
    return Codec(tag, cls, lambda value: {"text": write(value)}, lambda text: (read or cls)(text))


def _as_items(tag: str, cls: type) -> Codec:
    return Codec(tag, cls, lambda value: {"items": list(value)}, lambda items: cls(_listed(items)))


def _listed(items: Any) -> list[Any]:
    if not isinstance(items, list):
        raise ValueError("a container's items are not stored in full")
    return items


def _ticks(value: np.datetime64 | np.timedelta64) -> Parts:
    unit, step = np.datetime_data(value.dtype)
    return {"count": int(value.astype(np.int64)), "unit": unit if step == 1 else f"{step}{unit}"}


def _timestamp(count: int, unit: Any, zone: dt.tzinfo | None) -> pd.Timestamp:
    stamp = pd.Timestamp(np.datetime64(count, unit))
    return stamp if zone is None else stamp.tz_localize("UTC").tz_convert(zone)


def _datetime_parts(value: dt.datetime) -> Parts:
    """With a zone the text is in UTC, where no hour comes twice."""
    moment = value if value.tzinfo is None else value.astimezone(dt.timezone.utc)
    return {"text": moment.isoformat(), "zone": value.tzinfo}


def _datetime(text: str, zone: dt.tzinfo | None) -> dt.datetime:
    moment = dt.datetime.fromisoformat(text)
    return moment if zone is None else moment.astimezone(zone)


CODECS = (
    _as_items("tuple", tuple),
    _as_items("set", frozenset),
    Codec(
        "dict",
        dict,
        lambda value: {"keys": list(value), "values": list(value.values())},
        lambda keys, values: dict(zip(_listed(keys), values, strict=True)),
    ),
    _as_text("float", float),  # only those that JSON lacks: nan and the infinities
    _as_text("complex", complex),
    _as_text("decimal", Decimal),
    _as_text("uuid", UUID),
    _as_text("bytes", bytes, bytes.hex, bytes.fromhex),
    _as_text("path", Path, Path.as_posix),
    Codec(
        "fraction",
        Fraction,
        lambda value: {"numerator": value.numerator, "denominator": value.denominator},
        lambda numerator, denominator: Fraction(int(numerator), int(denominator)),
    ),
    Codec("missing", type(pd.NA), lambda _: {}, lambda: pd.NA),
    Codec("missing_time", type(pd.NaT), lambda _: {}, lambda: pd.NaT),
    _as_text("date", dt.date, dt.date.isoformat, dt.date.fromisoformat),
    Codec("datetime", dt.datetime, _datetime_parts, _datetime),
    Codec(
        "time",
        dt.time,
        lambda value: {"text": value.replace(tzinfo=None).isoformat(), "zone": value.tzinfo},
        lambda text, zone: dt.time.fromisoformat(text).replace(tzinfo=zone),
    ),
    Codec(
        "timedelta",
        dt.timedelta,
        lambda value: {"microseconds": value // dt.timedelta(microseconds=1)},
        lambda microseconds: dt.timedelta(microseconds=microseconds),
    ),
    Codec("datetime64", np.datetime64, _ticks, lambda count, unit: np.datetime64(count, unit)),
    Codec("timedelta64", np.timedelta64, _ticks, lambda count, unit: np.timedelta64(count, unit)),
    Codec(
        "timestamp", pd.Timestamp, lambda value: _ticks(value.asm8) | {"zone": value.tz}, _timestamp
    ),
    Codec(
        "duration",
        pd.Timedelta,
        lambda value: _ticks(value.asm8),
        lambda count, unit: pd.Timedelta(np.timedelta64(count, unit)),
    ),
    Codec(
        "period",
        pd.Period,
        lambda value: {"ordinal": value.ordinal, "freq": value.freqstr},
        lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    ),
    Codec(
        "interval",
        pd.Interval,
        lambda value: {"left": value.left, "right": value.right, "closed": value.closed},
        lambda left, right, closed: pd.Interval(left, right, closed),
    ),
)
