"""Columns that number subjects or rows, and so are not series."""

import re
from collections.abc import Sequence

import numpy as np

from lagweave._support.arrays import Floats, Name
from lagweave.data.segments import Segments
from lagweave.errors import listing, warn

_NUMBERED = r"[ _.]?(id|no|nr|num|number|idx|index|code|var)?"
_WHO = re.compile(
    rf"(sub|subj|subject|participant|person|patient|respondent|pid|ppn?|uid){_NUMBERED}"
    r"|(.*[ _.]|user|unit|firm|case)?id|id[ _.].*",
    re.IGNORECASE,
)
_WHICH = re.compile(
    rf"(beep|day|trial|epoch|session|run|block|wave|visit|occasion|obs|row|index){_NUMBERED}"
    r"|unnamed: 0",
    re.IGNORECASE,
)
_FEWEST_ROWS = 12  # below this, a real series can count by chance
_FIRST_ROWS = 32  # which rule out nearly every column at once


def identifier_columns(values: Floats, names: Sequence[Name]) -> list[int]:
    """Their positions. An evident pattern is enough; a telling name needs less of a pattern."""
    return [k for k in _suspects(values, names) if _identifies(values[:, k], str(names[k]))]


def evident_keys(values: Floats, names: Sequence[Name]) -> dict[str, Name]:
    """The identifiers whose names say that they are the "subject", the "day" or the "beep"."""
    found = [names[k] for k in identifier_columns(values, names)]
    patterns = {"subject": _WHO.pattern, "day": f"day{_NUMBERED}", "beep": f"beep{_NUMBERED}"}
    matches = {
        key: [name for name in found if re.fullmatch(pattern, str(name), re.IGNORECASE)]
        for key, pattern in patterns.items()
    }
    return {key: named[0] for key, named in matches.items() if named}


def _suspects(values: Floats, names: Sequence[Name]) -> list[int]:
    if len(values) < _FEWEST_ROWS:
        return []
    # Steps stay whole when a subject's mean has been subtracted, which the values do not.
    with np.errstate(invalid="ignore", over="ignore"):
        first = values[:_FIRST_ROWS]
        steps = first[1:] - first[:-1]
        is_whole = np.abs(steps - np.rint(steps)) < 1e-9
        if 2 * np.count_nonzero(is_whole) < len(steps):  # too few for any one column
            return []
        is_orderly = np.mean((steps == 0) | (np.abs(steps - 1) < 1e-9), axis=0) >= 0.5
    return [
        k
        for k in np.flatnonzero(is_whole.mean(axis=0) >= 0.5).tolist()
        if is_orderly[k] or _WHO.fullmatch(str(names[k]))
    ]


def warn_of_identifiers(data: Segments) -> None:
    if not isinstance(data.values, np.ndarray):
        return  # rows on disk are read only by the fit itself
    if not (suspects := _suspects(data.values, data.names)):
        return
    data = data.with_series(np.array(suspects))
    columns = zip(data.names, data.uncentred(np.arange(len(data.values))).T, strict=True)
    if found := [name for name, column in columns if _identifies(column, str(name))]:
        verb, them = ("seems", "it") if len(found) == 1 else ("seem", "them")
        remedy = f"Leave {them} out"
        if not data.has_subjects:
            who = next((name for name in found if _WHO.fullmatch(str(name))), found[0])
            remedy += f"; or, to keep subjects apart, use lw.segments(data, subject={who!r})"
        warn(f"{listing(found)} {verb} to number subjects or rows, not to be measured. {remedy}.")


def _identifies(column: Floats, name: str) -> bool:
    column = column[np.isfinite(column)]
    if len(column) < _FEWEST_ROWS or np.ptp(column) < 0.5:
        return False
    if np.abs(column - np.rint(column)).max() > 1e-9:
        return False
    column = np.rint(column)
    steps, distinct = np.diff(column), len(np.unique(column))
    runs = np.diff(np.flatnonzero(np.concatenate([[True], steps != 0, [True]])))
    is_in_blocks = len(runs) == distinct and len(column) >= 3 * distinct  # no label comes back
    is_cycle = 2 * distinct <= len(column) and bool((column[distinct:] == column[:-distinct]).all())
    changes = steps[steps != 0]
    counts_up = bool(np.mean(changes == 1) > 0.55)  # a series falls about as often as it rises
    is_regular = len(runs) >= 3 and bool(np.ptp(runs) == 0)
    if _WHO.fullmatch(name):
        # "ID" is also the code of a state, and "patient" a mood.
        is_plain = name.endswith("id")
        return is_plain or is_in_blocks or is_cycle or counts_up or bool((steps > 0).all())
    if _WHICH.fullmatch(name):
        return counts_up or (is_regular and bool(runs[0] > 1))
    if is_in_blocks:
        return is_regular
    return bool((steps == 1).all()) or (is_cycle and counts_up and distinct >= 3)
