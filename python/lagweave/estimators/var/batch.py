"""Least squares for many small data sets of one shape, such as bootstrap replicates, at once.

A small fit spends its time in Python, not in arithmetic. Here each step is one call for all.
"""

from typing import NamedTuple

import numpy as np

from lagweave._support.arrays import Bools, Floats
from lagweave.data.sample import Sample
from lagweave.estimators.shared.significance import f_pvalues, significant
from lagweave.process.lags import Lags
from lagweave.process.model import Process
from lagweave.process.noise import Noise
from lagweave.process.responses import Dynamics
from lagweave.results.edges import EdgeColumns, edge_columns

_BATCH_CELLS = 2**19
_WIDEST_WINDOW = 128
_LEAST_UNEXPLAINED = 1e-5  # of a column's squares; with less, normal equations lose too many digits
_MOST_SQUARINGS = 14


class VARBatch(NamedTuple):
    """Dense VARs about a mean of zero, in the data's units, along the first axis."""

    lags: Floats  # (n, d, p * d)
    sigma: Floats  # (n, d, d)
    statistics: Floats  # (n, d, p * d): each coefficient's F
    residual_df: int

    def dynamics(self) -> Dynamics:
        return Dynamics(self.lags, Noise(self.sigma))

    def processes(self) -> list[Process]:
        zero = np.zeros(self.sigma.shape[1])
        return [
            Process._from_parts(Lags(lags), Noise(sigma), zero, zero)
            for lags, sigma in zip(self.lags, self.sigma, strict=True)
        ]

    def edge_columns(self) -> list[EdgeColumns]:
        n, d, _ = self.lags.shape
        lags, statistics = (
            a.reshape(n, d, -1, d).swapaxes(1, 2) for a in (self.lags, self.statistics)
        )
        tables = []
        for coefs, pvalues in zip(lags, f_pvalues(statistics, 1, self.residual_df), strict=True):
            where = lag, target, source = np.nonzero(significant(pvalues))
            tables.append(edge_columns(source, target, lag + 1, True, coefs[where]))
        return tables


def batch_size(sample: Sample, order: int) -> int:
    """How many data sets like this one to fit together; 0 if each is better fitted on its own."""
    width = (order + 1) * sample.n_series
    is_small = order > 0 and width <= _WIDEST_WINDOW
    return _BATCH_CELLS // (len(sample.segments.values) * width) if is_small else 0


def fit_batch(sample: Sample, order: int, values: Floats) -> tuple[VARBatch, Bools]:
    """values: (n, rows, d), with the sample's gaps. Returns the fits, and which data sets have one.

    A data set that is badly conditioned, or whose fit may be unstable, is left for `VAR.fit`.
    """
    d, ends, scale = sample.n_series, sample.window_ends(order), sample.scale
    trend = np.vander(
        sample.segments.times(ends) - sample.time_moments(order)[0], sample.trend_terms
    )
    trend /= np.linalg.norm(trend, axis=0)  # orthonormal, since the times are centred
    times = sample.segments.times(np.arange(values.shape[1]))
    z = (values - sample.center - np.outer(times, sample.slope)) / scale
    windows = z.take(ends[:, None] - np.roll(np.arange(order + 1), -1), axis=1)  # present last
    windows = windows.reshape(len(z), len(ends), -1)
    squares, trends = windows.swapaxes(1, 2) @ windows, trend.T @ windows
    try:
        roots = np.linalg.cholesky(squares - trends.swapaxes(1, 2) @ trends)
    except np.linalg.LinAlgError:  # NumPy does not say which one failed
        roots = np.zeros(squares.shape)
    unexplained = np.einsum("nii->ni", roots) ** 2
    is_fitted = (unexplained > _LEAST_UNEXPLAINED * np.einsum("nii->ni", squares)).all(axis=1)

    roots, df = roots[is_fitted], len(ends) - order * d - sample.trend_terms
    inverse, own = np.linalg.inv(roots[:, :-d, :-d]), roots[:, -d:, -d:]
    lags, sigma = roots[:, -d:, :-d] @ inverse, own @ own.swapaxes(1, 2) / df
    variances = np.einsum("nii->ni", sigma)[:, :, None] * np.square(inverse).sum(axis=1)[:, None]
    is_fitted[is_fitted] = kept = _are_stable(lags)
    units = scale[:, None] / np.tile(scale, order)
    lags, sigma, variances = lags[kept], sigma[kept], variances[kept]
    batch = VARBatch(lags * units, sigma * np.outer(scale, scale), lags**2 / variances, df)
    return batch, is_fitted


def _are_stable(lags: Floats) -> Bools:
    """A matrix is stable if any power of it has a norm below 1."""
    n, d, size = lags.shape
    power, is_stable = np.tile(np.eye(size, k=-d), (n, 1, 1)), np.zeros(n, bool)
    power[:, :d] = lags
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MOST_SQUARINGS):
            power = power @ power
            is_stable |= np.einsum("nij,nij->n", power, power) < 1
            if is_stable.all():
                break
    return is_stable
