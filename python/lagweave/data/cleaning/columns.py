"""Columns that add nothing: empty, constant, or a linear function of others."""

from collections.abc import Collection, Hashable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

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
_NEARLY = 1e-3  # a relation across lags that leaves a smaller share of the innovations is examined
# The most that an identity leaves, as a share of what the series' own past leaves:
_ROUNDED = 2e-3  # if rounding explains the error
_NEGLIGIBLE = 1e-4  # at one time, whatever its cause


def drop_constant(draft: Draft, keep: Collection[Hashable]) -> None:
    by_subject = pd.DataFrame(draft.values).groupby(draft.subject)
    low, high = by_subject.min().to_numpy(), by_subject.max().to_numpy()
    varies = (high - low > 8 * np.finfo(float).eps * np.abs(high)).any(axis=0)
    constant = "constant" if len(low) == 1 else "constant within each subject"
    draft.drop_columns(
        (k, "empty" if np.isnan(low[:, k]).all() else constant)
        for k in np.flatnonzero(~varies & ~draft.names.isin(keep)).tolist()
    )


def drop_redundant(draft: Draft, keep: Collection[Hashable], ignored: Bools) -> None:
    """Judge by the complete rows with no `ignored` cell: first at one time, then across lags."""
    usable = np.count_nonzero(ignored, axis=1) == 0
    for lags in range(_MOST_LAGS + 1):
        windows = None
        for nearly in (False, True):  # an exact relation is harder to single out among near ones
            if (windows := windows or _windows(draft, usable, lags, keep)) is None:
                return
            reasons = {}
            for k, sources, is_exact in _relations(draft, windows, lags, nearly):
                if draft.names[k] not in keep and k not in reasons:
                    reasons[k] = _reason(draft.names[sources], lags, is_exact)
            if reasons:
                draft.drop_columns(sorted(reasons.items()))
                windows = None


class _Windows(NamedTuple):
    """Lag windows, a series' lags side by side from the oldest. Series to keep come first."""

    values: Floats  # (rows, columns): about each subject's means, and of length 1
    gram: Floats
    series: Ints  # (columns,)
    scale: Floats  # (columns,): the length of each in the data's units
    freedom: int  # rows less means


def _windows(draft: Draft, usable: Bools, lags: int, keep: Collection[Hashable]) -> _Windows | None:
    """None if there are too few rows, or too many columns, to search them."""
    usable = usable & ~np.isnan(draft.values).any(axis=1)
    rows = np.arange(lags, len(usable))[:, None] - np.arange(lags, -1, -1)
    rows = rows[usable[rows].all(axis=1) & (np.ptp(draft.recording[rows], axis=1) == 0)]
    subject, width = draft.subject[rows[:, 0]], (lags + 1) * len(draft.names)
    freedom = len(rows) - len(np.unique(subject))
    if freedom < _FEWEST_ROWS or (lags and width > min(0.9 * freedom - 2, _WIDEST_WINDOW)):
        return None
    require_memory(
        3.0 * width * (width + len(rows)),
        f"The search for redundant columns among {len(draft.names):,}",
        "Turn it off with redundant=False.",
    )
    order = np.argsort(~draft.names.isin(keep), kind="stable")
    raw = pd.DataFrame(draft.values[rows[:, None], order[:, None]].reshape(len(rows), width))
    by_subject = raw.groupby(subject)
    varies = (by_subject.max() > by_subject.min()).any().to_numpy()
    if not varies.any():
        return None
    values = (raw - by_subject.transform("mean")).to_numpy()[:, varies]
    scale = np.linalg.norm(values, axis=0)
    values /= scale
    return _Windows(values, values.T @ values, order.repeat(lags + 1)[varies], scale, freedom)


def _relations(
    draft: Draft, windows: _Windows, lags: int, nearly: bool
) -> Iterator[tuple[int, Ints, bool]]:
    """Each redundant series; the others that give it, largest part first; and whether exactly."""
    from scipy import sparse

    series, basis = windows.series, sparse.identity(len(windows.series), format="csr")
    if not lags:
        groups = collinear_groups(windows.gram, windows.freedom, nearly=nearly)
    elif not nearly:
        groups = related_groups(windows.gram)
    else:  # in this basis, no series is nearly a function of its own past
        basis = _innovations(windows)
        groups = related_groups(basis.T @ windows.gram @ basis, _NEARLY)
    if not groups:
        return
    values = windows.values @ basis
    steps = np.array([_resolution(draft.values[:, k]) for k in series])
    rounding = len(values) * np.square(steps / windows.scale) / 12  # as a share of the variance
    for group, redundant in groups:
        columns = np.flatnonzero(np.isin(series, series[group]))  # every lag may have a small part
        kept = np.setdiff1d(columns, redundant)
        weights = np.zeros((len(series), len(redundant)))
        weights[kept] = np.linalg.lstsq(values[:, kept], values[:, redundant], rcond=None)[0]
        weights[redundant, np.arange(len(redundant))] = -1
        errors = np.square(values[:, columns] @ weights[columns]).sum(axis=0)
        explained = errors < 3 * rounding @ np.square(basis @ weights)
        limits = np.where(explained, _ROUNDED, 0 if lags else _NEGLIGIBLE)
        limits *= basis.diagonal()[redundant] ** 2
        for k, weight, error, limit in zip(
            series[redundant], weights.T, errors, limits, strict=True
        ):
            # Trending series are nearly collinear too, but a series' own past does as well.
            if not nearly or error < limit * _innovation_share(draft, k):
                parts = np.flatnonzero(weight**2 > error**0.5 + EXPLAINED)
                ranked = parts[np.argsort(-np.abs(weight[parts]).round(6), kind="stable")]
                sources = pd.unique(series[ranked])
                yield k, sources[sources != k], not nearly


def _innovations(windows: _Windows) -> Any:
    """The change of basis that takes each series' earlier lags out of its later ones."""
    from scipy import sparse

    bounds = [0, *np.flatnonzero(np.diff(windows.series)) + 1, len(windows.series)]
    blocks = (windows.gram[start:stop, start:stop] for start, stop in pairwise(bounds))
    factors = (np.linalg.cholesky(block + EXPLAINED * np.eye(len(block))) for block in blocks)
    return sparse.block_diag([np.linalg.inv(factor).T for factor in factors], format="csr")


def _resolution(column: Floats) -> float:
    """The least step between the column's values, which is the unit of any rounding."""
    ranked = np.sort(column[np.isfinite(column)])
    steps = np.diff(ranked)
    return float(steps[steps > 1e-9 * steps.max()].min())


def _innovation_share(draft: Draft, series: int) -> float:
    """The share of the series' variance that its own past leaves unexplained."""
    column = pd.Series(draft.values[:, series])
    column -= column.groupby(draft.subject).transform("mean")
    by_recording = column.groupby(draft.recording)
    lagged = pd.concat([by_recording.shift(lag) for lag in range(_MOST_LAGS + 1)], axis=1)
    windows = lagged.dropna().to_numpy()
    if len(windows) < 10 * _MOST_LAGS:
        return 1.0
    now, past = windows[:, 0], windows[:, 1:]
    error = now - past @ np.linalg.lstsq(past, now, rcond=None)[0]
    return float(np.mean(error**2) / column.var())


def _reason(others: pd.Index, lags: int, is_exact: bool) -> str:
    if not len(others):
        return "a function of its own past"
    relation = "a copy or multiple" if len(others) == 1 and not lags else "a function"
    manner = (" across lags" if lags else "") + ("" if is_exact else ", up to rounding")
    return f"{relation} of {listing(others, 3)}{manner}"
