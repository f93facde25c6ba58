"""The Gram matrix of the lag windows (z_t, z_{t-1}, ..., z_{t-order}), from lagged moments.

Pad each run with zeros, and the windows' Gram matrix is exactly block Toeplitz. Taking out the
windows that overhang a run's ends, and then the trend, is a correction of low rank.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from lagweave._arrays import Floats, Ints, block_toeplitz, concatenated_ranges, frozen
from lagweave._runtime import require_memory
from lagweave.data.moments import Moments
from lagweave.data.sample import EXPLAINED, Sample, chunks
from lagweave.errors import DataError

_LOW_RANK = 48  # above this, forming the matrix once beats correcting each row that is read
_FORMABLE = 12_000  # the widest matrix that is formed by choice


@dataclass(frozen=True, eq=False)
class LaggedGram:
    """`Toeplitz(products) - correction' correction`, as gram.hpp reads it."""

    sample: Sample
    order: int
    n_rows: int
    products: Floats  # (size, d) stacked blocks, or (size, size) once formed
    correction: Floats  # (rank, size)
    means: Floats  # (size,): each column is regressed on means + slopes * (t - mean_time)
    slopes: Floats
    mean_time: float
    time_squares: float  # the sum of (t - mean_time)^2

    @cached_property
    def dense(self) -> Floats:
        """(size, size), with size = (order + 1) * d."""
        size, width = self.products.shape
        _require_square(size)
        matrix = block_toeplitz(self.products.reshape(-1, width, width))
        if len(self.correction):
            rows = self.correction
            matrix = blas.dgemm(-1, rows.T, rows.T, 1, matrix.T, trans_b=True, overwrite_c=True).T
        return frozen(matrix)

    def diagonal(self) -> Floats:
        size, width = self.products.shape
        squares = np.einsum("ij,ij->j", self.correction, self.correction)
        return np.tile(self.products.diagonal(), size // width) - squares

    def trend_lines(self) -> Floats:
        """(2, size): each column's fitted value at time 0, and its slope, in the data's units."""
        scale = np.tile(self.sample.scale, self.order + 1)
        own = np.stack([self.means - self.slopes * self.mean_time, self.slopes])
        return self.sample.trend_lines(self.order) + scale * own

    def residual_products(self, lags: Floats) -> Floats:
        """The sum of e e' for e = z_t - lags @ (z_{t-1}, ...), with no further trend taken out."""
        d = len(lags)
        level, slope = (line[:d] - lags @ line[d:] for line in (self.means, self.slopes))
        trend = self.n_rows * np.outer(level, level) + self.time_squares * np.outer(slope, slope)
        mixed = self.dense[:d] - lags @ self.dense[d:]
        return mixed[:, :d] - mixed[:, d:] @ lags.T + trend


def lagged_gram(moments: Moments, order: int) -> LaggedGram:
    sample, d = moments.sample, moments.sample.n_series
    size, n_rows = (order + 1) * d, sample.n_windows(order)
    products = moments.products[: order + 1].reshape(size, d)
    rank = 2 * order * len(sample.starts)
    is_formed = rank > size or (rank > _LOW_RANK and size <= _FORMABLE)
    if is_formed:
        _require_square(size)
        products = block_toeplitz(moments.products[: order + 1])

    # The sums of each column, and of t times it: first over all padded windows.
    lag = np.arange(order + 1)[:, None]
    totals = np.tile(moments.sums[0], order + 1)
    timed = (moments.sums[1] + lag * moments.sums[0]).ravel()
    correction = [np.empty((0, size))]
    for times, windows in _overhanging_windows(sample, order):
        totals -= windows.sum(axis=0)
        timed -= times @ windows
        if is_formed:
            products -= windows.T @ windows
        else:
            correction.append(windows)

    mean_time, time_squares = sample.time_moments(order)
    means, slopes = np.zeros((2, size))
    if sample.trend != "n":
        means = totals / n_rows
        correction.append(means[None] * np.sqrt(n_rows))
    if sample.trend == "ct":
        if time_squares == 0:
            raise DataError('Every usable row has the same time, so trend="ct" cannot be fitted.')
        slopes = (timed - mean_time * totals) / time_squares
        correction.append(slopes[None] * np.sqrt(time_squares))
    gram = LaggedGram(
        sample, order, n_rows, products, np.concatenate(correction),
        means, slopes, mean_time, time_squares,
    )  # fmt: skip
    _refuse_trimmed_constants(gram)
    return gram


def _require_square(size: int) -> None:
    require_memory(
        3.0 * size * size,
        f"The cross-products of {size:,} lagged columns",
        "Use fewer series or a lower order.",
    )


def _overhanging_windows(sample: Sample, order: int) -> Iterator[tuple[Ints, Floats]]:
    """In batches, the times and values of the padded windows that reach outside their run."""
    starts, stops = sample.starts, sample.stops
    first = np.concatenate([starts, np.maximum(stops, starts + order)])
    last = np.concatenate([starts + order, stops + order])
    ends = concatenated_ranges(first, last)
    runs = np.repeat(np.tile(np.arange(len(starts)), 2), last - first)
    for batch in chunks(len(ends), (order + 1) * sample.n_series):
        start, stop = starts[runs[batch], None], stops[runs[batch], None]
        rows = ends[batch, None] - np.arange(order + 1)
        inside = (start <= rows) & (rows < stop)
        windows = np.zeros((*rows.shape, sample.n_series))
        windows[inside] = sample.standardized(rows[inside])
        times = sample.segments.times(start[:, 0]) + ends[batch] - start[:, 0]
        yield times, windows.reshape(len(rows), -1)


def _refuse_trimmed_constants(gram: LaggedGram) -> None:
    flat = np.flatnonzero(gram.diagonal() < EXPLAINED * gram.sample.n_windows(0))
    if len(flat):
        raise DataError(
            f"Column {gram.sample.named(set(flat % gram.sample.n_series))} is constant on the rows "
            f"that order {gram.order} uses: it varies only next to an end or a gap. Drop it."
        )
