"""Time zones: by their IANA key or their fixed offset, and the library that they came from."""

import datetime as dt
import os
import re
from ast import literal_eval
from importlib import import_module
from importlib.util import find_spec
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
from dateutil import tz

from lagweave.errors import DataError
from lagweave.results.storage.schema import Codec, NewerFormat, Parts, unstorable

_KEY = re.compile(r"[\w+-]+(/[\w+-]+)*")  # no dots or leading slash: dateutil would open any path


def unstorable_zone(zone: dt.tzinfo) -> DataError:
    return unstorable(
        f"the time zone {zone!r}",
        'Convert the dates to a zone with a standard name, as in data.tz_convert("Europe/Oslo"), '
        "and fit again.",
    )


def key_in_path(path: str) -> str:
    """The key, such as Europe/Oslo, at the end of the path to a zone's file."""
    return re.split(r"zoneinfo[^/]*/(?:posix/)?", path.replace("\\", "/"))[-1]


def is_key(text: str | None) -> bool:
    return bool(text and _KEY.fullmatch(text))


def _take_apart(zone: Any) -> Parts:
    library = type(zone).__module__.partition(".")[0]
    if isinstance(zone, dt.timezone):
        offset, name = zone.utcoffset(None), zone.tzname(None)
        is_named = name != dt.timezone(offset).tzname(None)
        return {"library": "datetime", "offset": offset, "name": name if is_named else None}
    if isinstance(zone, ZoneInfo) and is_key(zone.key):
        return {"library": "zoneinfo", "key": zone.key}
    if library == "pytz":
        where = {"key": zone.zone} if zone.zone else {"offset": zone.utcoffset(None)}
        return {"library": "pytz", **where}
    if isinstance(zone, tz.tzutc):
        return {"library": "dateutil.utc"}
    if isinstance(zone, tz.tzlocal):
        return {"library": "dateutil.local"}
    if isinstance(zone, tz.tzoffset):
        return {"library": "dateutil", "offset": zone.utcoffset(None), "name": zone.tzname(None)}
    if isinstance(zone, tz.tzfile) and is_key(key := _dateutil_key(zone)):
        return {"library": "dateutil", "key": key}
    raise unstorable_zone(zone)


def _dateutil_key(zone: tz.tzfile) -> str | None:
    """Only its repr, `tzfile('path')`, tells a zone's file in every version of dateutil."""
    if not (quoted := re.search(r"""(['"]).*\1""", repr(zone))):
        return None
    path = literal_eval(quoted[0])
    key = key_in_path(path)
    return key if is_key(key) else key_in_path(os.path.realpath(path))  # /etc/localtime is a link


def _zone(
    library: str, key: str | None = None, offset: Any = None, name: str | None = None
) -> dt.tzinfo:
    if library == "pytz" and not find_spec("pytz"):
        library = "datetime" if key is None else "zoneinfo"  # the same clock
    if key is not None:
        return _by_key(library, key)
    match library:
        case "datetime":
            return dt.timezone(offset) if name is None else dt.timezone(offset, name)
        case "pytz":
            return import_module("pytz").FixedOffset(offset // dt.timedelta(minutes=1))
        case "dateutil":
            return tz.tzoffset(name, offset)
        case "dateutil.utc":
            return tz.tzutc()
        case "dateutil.local":
            return tz.tzlocal()
    raise NewerFormat(f"a time zone of {library!r}")


def _by_key(library: str, key: str) -> dt.tzinfo:
    if not is_key(key):
        raise ValueError(f"{key!r} is no time zone")
    finders: dict[str, Any] = {
        "zoneinfo": ZoneInfo,
        "pytz": lambda key: import_module("pytz").timezone(key),
        "dateutil": tz.gettz,
        "pandas": lambda key: pd.Timestamp(0, tz=key).tz,  # format 1 did not record the library
    }
    if library not in finders:
        raise NewerFormat(f"a time zone of {library!r}")
    try:
        zone = finders[library](key)
    except KeyError:
        zone = None
    if zone is None:
        raise DataError(
            f"The model's time zone, {key!r}, is unknown on this computer. "
            "Install or upgrade the tzdata package."
        )
    return zone


CODECS = (Codec("zone", dt.tzinfo, _take_apart, _zone),)
