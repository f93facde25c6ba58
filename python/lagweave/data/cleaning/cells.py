"""Cells that hold no measurement: missing-value codes, and gross outliers."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave.data.cleaning.draft import Draft
from lagweave.data.outliers import gross_outliers, missing_codes

_OWN_ROWS = 50  # a subject with fewer is judged by the spread of all the subjects
_LONGEST_GLITCH = 10  # rows
_LEVEL_ROWS = 11  # of the running median that an outlier is clipped towards


def mask_codes(draft: Draft, codes: Collection[float] | None) -> None:
    """Mask infinities and the given codes; with None, the codes that the data shows."""
    _mask(draft, np.isinf(draft.values), "infinite")
    if codes is not None:
        _mask(draft, np.isin(draft.values, list(codes)), "missing-value code")
        return
    while (found := missing_codes(draft.values)).any():  # 9999 may hide 99
        _mask(draft, found, "missing-value code")


def find_outliers(draft: Draft, threshold: float | None = None) -> Bools:
    """(rows, series), each subject about their own level. An outlier may hide a lesser one."""
    found = np.zeros(draft.values.shape, bool)
    subjects = draft.subjects()
    pools = [np.arange(s.start, s.stop) for s in subjects if s.stop - s.start >= _OWN_ROWS]
    pools.append(np.flatnonzero(np.bincount(draft.subject)[draft.subject] < _OWN_ROWS))
    deviations = draft.centered("median")
    for rows in pools:
        values, columns = deviations[rows], np.arange(len(draft.names))
        if threshold is not None:
            lower, upper = pd.DataFrame(values).quantile([0.25, 0.75]).to_numpy()
            found[rows] = (np.abs(values) > threshold * (upper - lower)) & (upper > lower)
            continue
        while len(columns):
            far = gross_outliers(values, len(draft.names) * len(subjects))
            found[np.ix_(rows, columns)] |= far
            spoilt = far.any(axis=0)
            values, columns = np.where(far, np.nan, values)[:, spoilt], columns[spoilt]
    return _without_long_runs(found)


def _without_long_runs(found: Bools) -> Bools:
    """Far values that last, as after a change of definition, are a new level and no glitch."""
    for k in np.flatnonzero(found.sum(axis=0) > _LONGEST_GLITCH).tolist():
        rows = np.flatnonzero(found[:, k])
        run = rows - np.arange(len(rows))  # the same for consecutive rows
        found[rows, k] = np.bincount(run)[run] <= _LONGEST_GLITCH
    return found


def treat_outliers(draft: Draft, outlying: Bools, how: str) -> None:
    if how == "mask":
        _mask(draft, outlying, "gross outlier")
        return
    for subject in draft.subjects():
        for k in np.flatnonzero(outlying[subject].any(axis=0)).tolist():
            rows = np.flatnonzero(outlying[subject, k])
            clipped = _clipped(draft.values[subject, k], rows)
            draft.set_cells("clip", k, subject.start + rows, clipped, "gross outlier")


def _mask(draft: Draft, cells: Bools, reason: str) -> None:
    for k in np.flatnonzero(cells.any(axis=0)).tolist():
        draft.set_cells("mask", k, np.flatnonzero(cells[:, k]), np.nan, reason)


def _clipped(column: Floats, rows: Ints) -> Floats:
    """Within the other values' range, and no further than they are from a running median."""
    others = np.setdiff1d(np.flatnonzero(np.isfinite(column)), rows)
    if not len(others):
        return np.full(len(rows), np.nan)
    ordinary = column[others]
    level = pd.Series(ordinary).rolling(_LEVEL_ROWS, 1, center=True).median().to_numpy()
    reach, local = np.abs(ordinary - level).max(), np.interp(rows, others, level)
    return column[rows].clip(local - reach, local + reach).clip(ordinary.min(), ordinary.max())
