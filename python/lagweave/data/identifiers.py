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
    if len(values) < _FEWEST_ROWS:
        return []
    # Steps stay whole when a subject's mean has been subtracted, which the values do not.
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values[:_FIRST_ROWS], axis=0)
        is_whole = np.abs(steps - np.rint(steps)) < 1e-9
        is_orderly = np.mean((steps == 0) | (np.abs(steps - 1) < 1e-9), axis=0) >= 0.5
    return [
        k
        for k in np.flatnonzero(is_whole.mean(axis=0) >= 0.5).tolist()
        if (is_orderly[k] or _WHO.fullmatch(str(names[k])))
        and _identifies(values[:, k], str(names[k]))
    ]


def warn_of_identifiers(data: Segments) -> None:
    if not isinstance(data.values, np.ndarray):
        return  # rows on disk are read only by the fit itself
    if found := [data.names[k] for k in identifier_columns(data.values, data.names)]:
        verb = "seems" if len(found) == 1 else "seem"
        warn(
            f"{listing(found)} {verb} to number subjects or rows, and would be fitted as series. "
            f"Leave {'it' if len(found) == 1 else 'them'} out; or, to keep subjects apart, name "
            "the column that identifies them as the subject in lw.segments."
        )


def _identifies(column: Floats, name: str) -> bool:
    column = column[np.isfinite(column)]
    if len(column) < _FEWEST_ROWS or np.ptp(column) == 0:
        return False
    if (column != np.rint(column)).any():
        return False
    steps, distinct = np.diff(column), len(np.unique(column))
    runs = np.diff(np.flatnonzero(np.concatenate([[True], steps != 0, [True]])))
    is_in_blocks = len(runs) == distinct and len(column) >= 3 * distinct  # no label comes back
    is_cycle = 2 * distinct <= len(column) and bool((column[distinct:] == column[:-distinct]).all())
    if name == "ID":  # also the code of a state and of a country
        return is_in_blocks or is_cycle or bool((steps > 0).all())
    if _WHO.fullmatch(name):
        return bool(name[-2:] != "ID" or is_in_blocks or is_cycle or (steps > 0).all())
    if _WHICH.fullmatch(name):
        return is_in_blocks or bool(np.mean((steps == 0) | (steps == 1)) >= 0.6)
    if is_in_blocks:
        return distinct >= 3 and bool(np.ptp(runs) == 0)
    return bool((steps == 1).all() or (is_cycle and distinct >= 3 and np.mean(steps == 1) > 0.6))
