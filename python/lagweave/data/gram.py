"""The Gram matrix of the lag windows (z_t, z_{t-1}, ..., z_{t-order}), from lagged moments.

Pad each run with zeros, and the windows' Gram matrix is exactly block Toeplitz. Taking out the
windows that overhang a run's ends, and then the trend, is a correction of low rank.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from lagweave._support.arrays import Floats, Ints, block_toeplitz, frozen
from lagweave._support.memory import require_memory
from lagweave.data.moments import Moments
from lagweave.data.sample import Sample
from lagweave.data.screening import refuse_flat_columns
from lagweave.errors import DataError
from lagweave.kernels._structs import Gram
from lagweave.kernels._variant import core

_LOW_RANK = 48  # with a correction of higher rank, it is quicker to form the matrix once
_OVERHANG_CELLS = 2**22  # how many cells of overhanging windows are held at once
_FORMABLE = 12_000  # a wider matrix is formed only if the correction would be larger still


@dataclass(frozen=True, eq=False)
class LaggedGram:
    """The windows' cross-products about their trends, as `Toeplitz(products) - C' C`.

    C is `correction`, and size = (order + 1) * d is the width of a window.
    """

    sample: Sample
    order: int
    n_rows: int
    products: Floats  # (size, d) stacked blocks, or (size, size) once formed
    correction: Floats  # (rank, size)
    means: Floats  # (size,): each column is regressed on means + slopes * (t - mean_time)
    slopes: Floats
    mean_time: float
    time_squares: float  # the sum of (t - mean_time)^2

    @property
    def implicit(self) -> Gram:
        """The matrix as the kernels take it, without forming it."""
        return Gram(self.products, self.correction)

    @cached_property
    def dense(self) -> Floats:
        """The matrix itself, (size, size)."""
        size, width = self.products.shape
        _require_square(size)
        matrix = block_toeplitz(self.products.reshape(-1, width, width))
        if len(self.correction):
            rows = self.correction
            matrix = blas.dgemm(-1, rows.T, rows.T, 1, matrix.T, trans_b=True, overwrite_c=True).T
        return frozen(matrix)

    def entries(self, rows: Ints, columns: Ints) -> Floats:
        """The matrix at each (row, column), without forming it."""
        later, earlier = np.maximum(rows, columns), np.minimum(rows, columns)
        width = self.products.shape[1]
        block = later // width - earlier // width
        values = self.products[block * width + earlier % width, later % width]
        for vector in self.correction:
            values -= vector[rows] * vector[columns]
        return values

    def diagonal(self) -> Floats:
        squares = np.square(self.correction).sum(axis=0)
        return (self.products.diagonal() - squares.reshape(-1, self.products.shape[1])).ravel()

    def trend_lines(self) -> Floats:
        """(2, size): each column's fitted value at time 0, and its slope, in the data's units."""
        own = np.array([self.means - self.slopes * self.mean_time, self.slopes])
        own = own.reshape(2, self.order + 1, -1) * self.sample.scale
        return self.sample.trend_lines(self.order) + own.reshape(2, -1)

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

    # The sums of each column, and of t times that column: over all padded windows, and then less
    # the overhanging ones.
    sums = moments.sums[:, None].repeat(order + 1, axis=1)
    sums[1] += np.arange(order + 1)[:, None] * moments.sums[0]
    sums = sums.reshape(2, size)
    correction = [np.empty((0, size))]
    for windows, their_sums in _overhanging_windows(sample, order):
        sums -= their_sums
        if is_formed:
            products -= windows.T @ windows
        else:
            correction.append(windows)

    totals, timed = sums
    mean_time, time_squares = sample.time_moments(order)
    means, slopes = np.zeros((2, size))
    if sample.trend != "n":
        means = totals / n_rows
        correction.append(means[None] * n_rows**0.5)
    if sample.trend == "ct":
        if time_squares == 0:
            raise DataError('Every usable row has the same time, so trend="ct" cannot be fitted.')
        slopes = (timed - mean_time * totals) / time_squares
        correction.append(slopes[None] * np.sqrt(time_squares))
    rows = np.concatenate(correction)
    gram = LaggedGram(sample, order, n_rows, products, rows, means, slopes, mean_time, time_squares)
    refuse_flat_columns(sample, gram.diagonal(), order)
    return gram


def _require_square(size: int) -> None:
    require_memory(
        3.0 * size * size,
        f"The cross-products of {size:,} lagged columns",
        "Use fewer series or a lower order.",
    )


def _overhanging_windows(sample: Sample, order: int) -> Iterator[tuple[Floats, Floats]]:
    """For a few runs at a time, the windows that reach outside them and those windows' sums."""
    values, offsets = sample.segments.values, np.arange(order)
    step = 1 + _OVERHANG_CELLS // (2 * (order + 1) ** 2 * sample.n_series)
    for first in range(0, len(sample.runs), step):
        runs = sample.runs[first : first + step]
        rows = np.concatenate([runs[:, :1] + offsets, runs[:, 1:2] + (offsets - order)], axis=1)
        ends = values[rows.ravel() % len(values)]  # a short run's extra rows are not used
        yield core.overhanging_windows(ends, runs, sample.units, order)
