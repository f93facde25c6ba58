"""Columns that add nothing: empty, constant, or a linear function of others."""

from collections.abc import Collection, Hashable, Iterator

import numpy as np
import pandas as pd

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave._support.memory import require_memory
from lagweave.data.cleaning.draft import Draft
from lagweave.data.collinearity import collinear_groups, related_groups
from lagweave.data.sample import EXPLAINED
from lagweave.errors import listing

_MOST_LAGS = 2  # a second difference spans as many
_WIDEST_WINDOW = 3000  # series times (lags + 1), beyond which the search takes longer than a fit
_FEWEST_ROWS = 4


def drop_constant(draft: Draft, keep: Collection[Hashable]) -> None:
    by_subject = pd.DataFrame(draft.values).groupby(draft.subject)
    low, high = by_subject.min().to_numpy(), by_subject.max().to_numpy()
    varies = (high - low > 8 * np.finfo(float).eps * np.abs(high)).any(axis=0)
    constant = "constant" if len(low) == 1 else "constant within each subject"
    draft.drop_columns(
        (k, "empty" if np.isnan(low[:, k]).all() else constant)
        for k in np.flatnonzero(~varies & ~draft.names.isin(keep))
    )


def drop_redundant(draft: Draft, keep: Collection[Hashable], ignored: Bools) -> None:
    """Judge by the complete rows with no `ignored` cell: first at one time, then across lags."""
    for lags in range(_MOST_LAGS + 1):
        usable = ~ignored.any(axis=1) & np.isfinite(draft.values).all(axis=1)
        ends = np.flatnonzero(usable)
        for lag in range(1, lags + 1):
            ends = ends[ends >= lag]
            ends = ends[usable[ends - lag] & (draft.recording[ends - lag] == draft.recording[ends])]
        freedom = len(ends) - len(np.unique(draft.subject[ends]))
        width = (lags + 1) * len(draft.names)
        if freedom < _FEWEST_ROWS or (lags and width > min(0.9 * freedom - 2, _WIDEST_WINDOW)):
            return
        is_kept = draft.names.isin(keep)
        order = np.argsort(~is_kept, kind="stable")  # the last of a group is the one to go
        windows, series = _windows(draft, order, ends, lags)
        if not len(series):
            return
        relations = _across_lags(windows) if lags else _at_one_time(windows, freedom)
        reasons: dict[int, str] = {}
        for column, sources, is_exact in relations:
            if not is_kept[k := series[column]]:
                others = draft.names[np.setdiff1d(series[sources], k)]
                reasons.setdefault(k, _reason(others, lags, is_exact))
        draft.drop_columns(sorted(reasons.items()))


def _windows(draft: Draft, order: Ints, ends: Ints, lags: int) -> tuple[Floats, Ints]:
    """Standardized lag windows, a series' lags side by side; and the series of each column."""
    width = (lags + 1) * len(order)
    require_memory(
        3.0 * width * (width + len(ends)),
        f"The search for redundant columns among {len(order):,}",
        "Turn it off with redundant=False.",
    )
    rows = ends[:, None] - np.arange(lags + 1)
    raw = pd.DataFrame(draft.values[rows[:, None], order[:, None]].reshape(len(ends), width))
    by_subject = raw.groupby(draft.subject[ends])
    varies = (by_subject.max() > by_subject.min()).any().to_numpy()
    windows = (raw - by_subject.transform("mean")).to_numpy()[:, varies]
    windows /= np.abs(windows).max(axis=0)
    return windows / np.linalg.norm(windows, axis=0), order.repeat(lags + 1)[varies]


def _at_one_time(values: Floats, freedom: int) -> Iterator[tuple[int, Ints, bool]]:
    """Each redundant column, the columns that give it, and whether they do so exactly.

    Series that trend together are nearly collinear too. What they leave unexplained persists from
    row to row, which rounding error does not.
    """
    for group in collinear_groups(values.T @ values, freedom, nearly=True):
        for column, sources, error in _regressions(values, *group):
            is_exact = error @ error < 10 * EXPLAINED
            if is_exact or error[1:] @ error[:-1] < 0.5 * (error @ error):
                yield column, sources, is_exact


def _across_lags(windows: Floats) -> Iterator[tuple[int, Ints, bool]]:
    """Exact relations only, since any smooth series is nearly a function of its own past."""
    for group in related_groups(windows.T @ windows):
        for column, sources, _ in _regressions(windows, *group):
            yield column, sources, True


def _regressions(
    values: Floats, columns: Ints, redundant: Ints
) -> Iterator[tuple[int, Ints, Floats]]:
    """Each redundant column of a group, the kept columns that it needs, and its residuals."""
    kept = np.setdiff1d(columns, redundant)
    weights = np.linalg.lstsq(values[:, kept], values[:, redundant], rcond=None)[0]
    errors = values[:, redundant] - values[:, kept] @ weights
    for column, weight, error in zip(redundant, weights.T, errors.T, strict=True):
        yield column, kept[weight**2 > max(error @ error, EXPLAINED)], error


def _reason(others: pd.Index, lags: int, is_exact: bool) -> str:
    if not len(others):
        return "a function of its own past"
    relation = "a copy or multiple" if len(others) == 1 and not lags else "a function"
    manner = " across lags" if lags else "" if is_exact else ", up to rounding"
    return f"{relation} of {listing(others, 4)}{manner}"
