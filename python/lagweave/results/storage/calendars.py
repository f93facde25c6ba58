"""The frequency of a dated index, with the holidays, hours and keywords that its name omits."""

from typing import Any

import numpy as np
import pandas as pd
from dateutil.relativedelta import weekday

from lagweave.errors import DataError
from lagweave.results.storage.schema import Codec, NewerFormat, Parts, unstorable


def unstorable_frequency(frequency: object) -> DataError:
    return unstorable(
        f"the dates' frequency {frequency!r}",
        "Use one of pandas.offsets that the dates follow, or set data.index.freq = None, "
        "and fit again.",
    )


def _take_apart(offset: Any) -> Parts:
    rule, keywords = type(offset).__name__, dict(offset.kwds)
    if getattr(pd.offsets, rule, None) is not type(offset):
        raise unstorable_frequency(offset)
    if "holidays" in keywords:
        keywords["holidays"] = np.array(keywords["holidays"], "datetime64[D]")
    return {"rule": rule, "n": offset.n, "normalize": offset.normalize, "keywords": keywords}


def _offset(rule: str, n: int, normalize: bool, keywords: dict[str, Any]) -> Any:
    cls = getattr(pd.offsets, rule, None)
    if not (isinstance(cls, type) and issubclass(cls, pd.offsets.BaseOffset)):
        raise NewerFormat(f"the frequency {rule!r}, which may need a later pandas too")
    if "holidays" in keywords:
        keywords = keywords | {"holidays": tuple(keywords["holidays"])}
    return cls(n=n, normalize=normalize, **keywords)


CODECS = (
    Codec("frequency", pd.offsets.BaseOffset, _take_apart, _offset),
    Codec(
        "working_days",
        np.busdaycalendar,
        lambda value: {"weekmask": value.weekmask.tolist(), "holidays": value.holidays},
        lambda weekmask, holidays: np.busdaycalendar(weekmask, holidays),
    ),
    Codec(
        "weekday",
        weekday,
        lambda value: {"day": value.weekday, "nth": value.n},
        lambda day, nth: weekday(day, nth),
    ),
)
