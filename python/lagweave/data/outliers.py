"""Gross outliers and missing-value codes in an array. A fit warns of what is found here.

A value is gross if a wide gap parts it from the rest of its column, wider than the column's own
tail explains. Heavy tails and changing volatility leave no such gap.
"""

import re

import numpy as np

from lagweave._support.arrays import Bools, Floats

_FEWEST_ROWS = 20
_CHANCE = 0.001  # of a false alarm in a whole table whose tails follow a power law
_HEAVIEST_TAIL = 1 / 3  # the tail index allowed for: Student's law with 3 degrees of freedom
_LEAST_GAP = 3.0  # the smallest outlier over the largest ordinary value
_LEAST_SIZE = 10.0  # in standard deviations of the ordinary values
_NEIGHBOURS = 5  # on each side, for the running median

_CODE_GAP = 3.0  # standard deviations from a value that reads like a code to the nearest other
_NINES = re.compile(r"9+[789]?(\.9+)?")  # 99, 998, 999.9


def missing_codes(values: Floats) -> Bools:
    """(rows, series): the cells that hold a code for "missing", such as -999 or 9999.

    A code is a column's least or greatest value, repeated, and far from all its other values. Once
    known from one column, it counts in any other where it lies clearly outside the range.
    """
    ends = [
        (k, value, gap, count)
        for k, column in enumerate(values.T)
        for value, gap, count in _detached_ends(column[np.isfinite(column)])
    ]
    codes = {
        value
        for _, value, gap, count in ends
        if count > 1 and gap > (_CODE_GAP if _reads_like_a_code(value) else 3 * _LEAST_SIZE)
    }
    found = np.zeros(values.shape, bool)
    for k, value, gap, _ in ends:
        if value in codes and (_reads_like_a_code(value) or gap > _LEAST_SIZE):
            found[:, k] |= values[:, k] == value
    return found


def gross_outliers(values: Floats, n_series: int | None = None) -> Bools:
    """(rows, series): the cells that are far from their column's median or from their neighbours.

    Comparing neighbours finds a spike on a trend or a random walk; a lasting jump is no outlier.
    NaN is passed over, so mask `missing_codes` first. If `values` is part of a wider table,
    `n_series` is that table's width: more columns give more extreme values by chance.
    """
    found = np.zeros(values.shape, bool)
    chance = _CHANCE / (n_series or values.shape[1])
    for k, column in enumerate(values.T):
        rows = np.flatnonzero(np.isfinite(column))
        if len(rows) >= _FEWEST_ROWS:
            present = column[rows]
            far = _beyond_a_gap(np.abs(present - np.median(present)), chance)
            if far[-_NEIGHBOURS - 1 :].all():  # a jump that lasts to the end
                far[np.flatnonzero(~far)[-1] :] = False
            found[rows, k] = far
            found[rows[~far], k] = _beyond_a_gap(_local_distances(present[~far]), chance)
    return found


def _detached_ends(column: Floats) -> list[tuple[float, float, int]]:
    """The extremes that stand apart: each one's value, gap in standard deviations, and count."""
    distinct, counts = np.unique(column, return_counts=True)
    if len(column) < _FEWEST_ROWS or len(distinct) < 3:  # an indicator has only two values
        return []
    ends = []
    for end, beside, rest in ((0, 1, slice(1, None)), (-1, -2, slice(-1))):
        others, weights = distinct[rest], counts[rest]
        mean = others @ weights / weights.sum()
        spread = np.sqrt(np.square(others - mean) @ weights / weights.sum())
        # In counts and ratings, a gap of a step or two is ordinary however small the spread is.
        spread = max(spread, np.diff(others).min())
        gap = abs(distinct[end] - distinct[beside]) / spread
        if gap > 0.5:
            ends.append((float(distinct[end]), float(gap), int(counts[end])))
    return ends


def _reads_like_a_code(value: float) -> bool:
    is_nines = _NINES.fullmatch(f"{abs(value):.7g}") is not None
    return (is_nines and abs(value) > 9) or (value < 0 and value.is_integer())


def _local_distances(column: Floats) -> Floats:
    """From the running median, which equals a monotone series, or else the smaller step."""
    padded = np.pad(column, _NEIGHBOURS, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    medians = np.partition(windows, _NEIGHBOURS, axis=1)[:, _NEIGHBOURS]
    steps = np.abs(np.diff(padded[_NEIGHBOURS - 1 : 1 - _NEIGHBOURS]))
    return np.maximum(np.abs(column - medians), np.minimum(steps[1:], steps[:-1]))


def _beyond_a_gap(sizes: Floats, chance: float) -> Bools:
    """The largest sizes, up to a tenth of them, if they stand apart and outweigh all the others.

    In a tail of index g, `m log(s[m] / s[m + 1])` is exponential with mean g for the m-th largest
    size s[m]. Hill's estimate of g is the mean of the next such spacings.
    """
    ranked, tail = np.sort(sizes)[::-1], max(len(sizes) // 10, 8)
    ranked = ranked[ranked > 0]
    most = min(len(sizes) // 10, len(ranked) - tail - 1)
    if most > 0:
        gaps = np.flatnonzero(ranked[:most] > _LEAST_GAP * ranked[1 : most + 1])
        for count in gaps[::-1] + 1:
            far, rest = ranked[:count], ranked[count:]
            # Rounded values stand for all sizes down to halfway to the next distinct one.
            threshold = (rest[tail] + rest[rest < rest[tail]].max(initial=0)) / 2
            index = np.log(rest[:tail] / threshold).mean()
            by_chance = min(
                index * tail * (chance ** (-1 / tail) - 1), -_HEAVIEST_TAIL * np.log(chance)
            )
            is_apart = count * np.log(far[-1] / rest[0]) > by_chance
            is_large = far[-1] > _LEAST_SIZE * np.sqrt(rest @ rest / len(rest))
            if is_apart and is_large and far @ far > rest @ rest:
                return sizes >= far[-1]
    return np.zeros(len(sizes), bool)
