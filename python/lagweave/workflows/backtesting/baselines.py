"""The forecasts to beat, in which each series sees only its own past."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lagweave._support.arrays import Floats, Ints
from lagweave.data.segments import Segments
from lagweave.results.prediction import normal_interval

_MAX_ORDER = 10
_BATCH_CELLS = 2**20
_RIDGE = 1e-14  # for each row, in standard units; keeps a series without noise solvable


class Separate(NamedTuple):
    """`y_t[i] = intercept[i] + sum_l coefs[i, l-1] * y_{t-l}[i] + e_t[i]`"""

    orders: Ints  # (d,)
    intercept: Floats  # (d,), NaN for a series with too few values
    coefs: Floats  # (d, lags), zero beyond a series' order
    variance: Floats  # (d,), of e

    def predict_from(self, data: Segments, origins: Ints, steps: int, level: float) -> Floats:
        """(3, origins, steps, d): mean, lower and upper; NaN where a series lacks its lags."""
        lags = np.arange(self.coefs.shape[1])
        rows = origins[:, None] - lags
        past = data.values[np.maximum(rows, 0)]
        past[rows < data.recording_starts(origins)[:, None]] = np.nan
        mean = self._run(np.where(lags[:, None] < self.orders, past, 0), self.intercept, steps)
        impulse = np.zeros((1, *self.coefs.T.shape))
        impulse[0, 0] = 1
        responses = np.vstack([impulse[0, :1], self._run(impulse, 0.0, steps - 1)[0]])
        variances = self.variance * np.cumsum(responses**2, axis=0)
        return np.stack([mean, *normal_interval(mean, variances, level)])

    def _run(self, past: Floats, intercept: Floats | float, steps: int) -> Floats:
        """(n, steps, d), from `past` as (n, lags, d) with the newest row first."""
        paths = np.empty((len(past), steps, past.shape[2]))
        for step in range(steps):
            paths[:, step] = intercept + np.einsum("nli,il->ni", past, self.coefs)
            past = np.concatenate([paths[:, step, None], past[:, :-1]], axis=1)
        return paths


def no_change(data: Segments) -> Separate:
    """A random walk without drift."""
    changes = np.delete(np.diff(data.values, axis=0), data.bounds[1:-1] - 1, axis=0)
    variance = np.nansum(changes**2, axis=0) / np.maximum(np.isfinite(changes).sum(axis=0), 1)
    d = len(variance)
    return Separate(np.ones(d, np.intp), np.zeros(d), np.ones((d, 1)), variance)


def autoregressions(data: Segments) -> Separate:
    """What `VAR(missing="drop")` fits to each series alone, for many series at a time."""
    n, d = data.values.shape
    starts, width = data.recording_starts(np.arange(n)), max(1, _BATCH_CELLS // (n * _MAX_ORDER))
    parts = [_fit(data.values[:, k : k + width].T, starts) for k in range(0, d, width)]
    return Separate(*map(np.concatenate, zip(*parts, strict=True)))


def _fit(series: Floats, recording_starts: Ints) -> Separate:
    """`series` is (d, rows)."""
    is_present, rows = np.isfinite(series), np.arange(series.shape[1])
    counts = np.maximum(is_present.sum(axis=1), 1)
    center = np.nansum(series, axis=1) / counts
    z = np.where(is_present, series - center[:, None], 0)
    scale = np.sqrt(np.square(z).sum(axis=1) / counts)
    z /= np.where(scale > 0, scale, 1)[:, None]
    # How many values come straight before each one, without a gap; -1 for a missing value.
    depths = rows - np.maximum.accumulate(np.where(is_present, recording_starts, rows + 1), axis=1)

    orders = _orders_by_bic(z, depths)
    gram, n = _grams(z, depths, orders)
    solution = np.linalg.solve(gram[:, :-1, :-1], gram[:, :-1, -1:])[..., 0]
    squares = np.maximum(gram[:, -1, -1] - np.einsum("ik,ik->i", solution, gram[:, :-1, -1]), 0)
    coefs, df = solution[:, 1:], n - orders - 1
    intercept = scale * solution[:, 0] + center * (1 - coefs.sum(axis=1))
    variance = scale**2 * squares / np.maximum(df, 1)
    return Separate(orders, np.where(df > 0, intercept, np.nan), coefs, variance)


def _orders_by_bic(z: Floats, depths: Ints) -> Ints:
    """All orders are scored on the rows that the largest leaves, which is lower for short data."""
    orders = np.arange(_MAX_ORDER + 1)
    windows = np.stack([(depths >= order).sum(axis=1) for order in orders], axis=1)
    is_affordable = (windows >= 2 * (orders + 3)) & (3 * windows >= 2 * windows[:, 1:2])
    largest = np.maximum(is_affordable.sum(axis=1) - 1, windows[:, 1] >= 4)
    gram, n = _grams(z, depths, largest)
    # The last row of the factor holds what each further regressor explains, and then the rest.
    parts = np.linalg.cholesky(gram)[:, -1, 1:] ** 2
    squares = np.cumsum(parts[:, ::-1], axis=1)[:, ::-1]
    return np.argmin(np.log(squares) + orders * (np.log(n) / n)[:, None], axis=1)


def _grams(z: Floats, depths: Ints, orders: Ints) -> tuple[Floats, Ints]:
    """Each series' Gram matrix of (1, lag 1, ..., lag 10, present), and its number of rows.

    Lags beyond the series' order count as zero.
    """
    lagged = sliding_window_view(np.pad(z, ((0, 0), (_MAX_ORDER, 0))), z.shape[1], axis=1)
    columns = np.concatenate([np.ones_like(z)[:, None], lagged[:, -2::-1], z[:, None]], axis=1)
    is_usable = depths >= orders[:, None]
    columns *= is_usable[:, None]
    columns[:, 1:-1][np.arange(_MAX_ORDER) >= orders[:, None]] = 0
    n = np.maximum(is_usable.sum(axis=1), 1)
    ridge = _RIDGE * n[:, None, None] * np.eye(_MAX_ORDER + 2)
    return columns @ columns.swapaxes(1, 2) + ridge, n
