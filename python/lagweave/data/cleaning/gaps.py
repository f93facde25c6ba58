"""Missing values: filling short gaps, and choosing between incomplete columns and rows."""

import numpy as np

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave.data.cleaning.draft import Draft

_MOST_PERSISTENT = 1 - 1e-9  # keeps a gap's weights clear of 0 / 0


def short_gaps(draft: Draft, column: int, max_gap: int) -> tuple[Ints, Ints, Ints]:
    """The rows in gaps that can be filled, and the observed row before and after each."""
    is_missing = np.isnan(draft.values[:, column])
    rows, observed = np.flatnonzero(is_missing), np.flatnonzero(~is_missing)
    following = observed.searchsorted(rows)
    inside = (following > 0) & (following < len(observed))
    rows, before, after = rows[inside], observed[following[inside] - 1], observed[following[inside]]
    short = (after - before <= max_gap + 1) & (draft.recording[before] == draft.recording[after])
    return rows[short], before[short], after[short]


def fill_short_gaps(draft: Draft, max_gap: int) -> None:
    """With the mean of an AR(1), given the values on both sides of the gap.

    That is a straight line for a random walk, and the series' mean for white noise, to which a
    straight line would give dynamics that it does not have.
    """
    deviations = draft.centered("mean")
    for k in np.flatnonzero(np.isnan(draft.values).any(axis=0)).tolist():
        rows, before, after = short_gaps(draft, k, max_gap)
        if not len(rows):
            continue
        z = deviations[:, k]
        rho, since, until = _autocorrelation(z, draft.recording), rows - before, after - rows
        bridge = (
            rho**since * (1 - rho ** (2 * until)) * z[before]
            + rho**until * (1 - rho ** (2 * since)) * z[after]
        ) / (1 - rho ** (2 * (since + until)))
        mean = draft.values[before, k] - z[before]
        draft.set_cells("fill", k, rows, mean + bridge, "short gap")


def _autocorrelation(z: Floats, recording: Ints) -> float:
    paired = np.isfinite(z[1:] + z[:-1]) & (np.diff(recording) == 0)
    now, past = z[1:][paired], z[:-1][paired]
    squares = now @ now + past @ past
    rho = 2 * (now @ past) / squares if squares else 0.0
    return float(np.clip(rho, -_MOST_PERSISTENT, _MOST_PERSISTENT))


def drop_incomplete_columns(draft: Draft, how: str, max_gap: int, protected: Bools) -> None:
    """All that have a gap too long to fill; with "auto", those that cost more than they bring."""
    if how == "rows":
        return
    unfilled = np.isnan(draft.values)
    for k in np.flatnonzero(unfilled.any(axis=0)).tolist():
        unfilled[short_gaps(draft, k, max_gap)[0], k] = False
    unfilled = unfilled[~unfilled.all(axis=1)]  # an empty row is no column's fault
    kept = protected | ~unfilled.any(axis=0) if how == "columns" else _best_set(unfilled, protected)
    counts, n_rows = np.isnan(draft.values).sum(axis=0), len(draft.values)
    draft.drop_columns(
        (k, f"missing in {counts[k]} of {n_rows} rows") for k in np.flatnonzero(~kept).tolist()
    )


def _best_set(missing: Bools, protected: Bools) -> Bools:
    """The columns whose complete rows hold the most cells.

    The best set of the k fullest columns is exact for late starts, whose gaps are nested. Any other
    column is then added if it brings more cells than it costs.
    """
    order = np.lexsort((missing.sum(axis=0), ~protected))
    complete_rows = (~np.logical_or.accumulate(missing[:, order], axis=1)).sum(axis=0)
    cells = complete_rows * np.arange(1, len(order) + 1)
    cells[: max(protected.sum() - 1, 0)] = -1
    count = len(order) - int(cells[::-1].argmax())
    kept = np.isin(np.arange(len(order)), order[:count])
    complete = ~missing[:, kept].any(axis=1)
    for k in order[count:]:
        remaining = complete & ~missing[:, k]
        if remaining.sum() * (count + 1) >= complete.sum() * count:
            kept[k], complete, count = True, remaining, count + 1
    return kept


def trim_incomplete_rows(draft: Draft) -> None:
    """Drop each subject's rows before the first complete one, and after the last."""
    complete = np.count_nonzero(np.isnan(draft.values), axis=1) == 0
    inner = np.empty_like(complete)
    for rows in draft.subjects():
        own = complete[rows]
        inner[rows] = np.logical_or.accumulate(own) & np.logical_or.accumulate(own[::-1])[::-1]
    draft.drop_rows(~inner, "incomplete, at the start or end")
