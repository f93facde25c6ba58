"""Checked data: its unbroken runs of rows, and the standard units that kernels work in."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from lagweave._arrays import Bools, Floats, Ints, Name, concatenated_ranges
from lagweave._storable import storable
from lagweave.data.segments import Segments, to_segments
from lagweave.errors import DataError, listing, warn
from lagweave.kernels._variant import core

Trend: TypeAlias = Literal["n", "c", "ct"]
Missing: TypeAlias = Literal["raise", "drop"]

TREND_TERMS = {"n": 0, "c": 1, "ct": 2}
EXPLAINED = 1e-11  # a smaller share of variance is rounding; kExplained in types.hpp

_CHUNK_CELLS = 2**19
_CHUNK_ROWS = 4096  # at least, so that wide data still gives BLAS long products


def chunks(n_rows: int, width: int) -> Iterator[slice]:
    step = max(_CHUNK_ROWS, _CHUNK_CELLS // max(width, 1))
    return (slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step))


@storable
@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """The data as `y_t = center + slope * t + scale * z_t`, where z has mean square 1."""

    segments: Segments
    trend: Trend
    starts: Ints  # run k is the complete rows starts[k] to stops[k] of one recording
    stops: Ints
    center: Floats  # (d,), zero without a constant
    slope: Floats  # (d,), zero without a linear trend
    scale: Floats  # (d,)

    @property
    def names(self) -> tuple[Name, ...]:
        return self.segments.names

    @property
    def n_series(self) -> int:
        return len(self.names)

    @property
    def trend_terms(self) -> int:
        return TREND_TERMS[self.trend]

    @property
    def log_volume(self) -> float:
        """What the log determinant of a covariance gains on going back to the data's units."""
        return 2 * float(np.log(self.scale).sum())

    def named(self, columns: Any) -> str:
        """Columns by name, for a message, in an order that does not depend on the data's."""
        return listing(sorted((self.names[k] for k in columns), key=str))

    @cached_property
    def runs(self) -> Ints:
        """(runs, 3): start, stop and first time, as runs.hpp reads them."""
        return _runs(self.segments, self.starts, self.stops)

    @property
    def units(self) -> tuple[Floats, Floats, Floats]:
        return self.center, self.slope, self.scale

    @property
    def coefficient_units(self) -> Floats:
        """(d, d): what a coefficient [target, source] gains on going back to the data's units."""
        return self.scale[:, None] / self.scale

    def n_windows(self, order: int) -> int:
        """How many rows have `order` complete rows just before them."""
        return sum(count * (size - order) for size, count in self._run_sizes if size > order)

    @cached_property
    def _run_sizes(self) -> list[tuple[int, int]]:
        return list(Counter((self.stops - self.starts).tolist()).items())

    def window_ends(self, order: int) -> Ints:
        return concatenated_ranges(self.starts + order, self.stops)

    def time_moments(self, order: int) -> tuple[float, float]:
        """The mean of those rows' times, and the sum of squares about it."""
        return core.time_moments(self.runs, order)

    def trend_lines(self, order: int) -> Floats:
        """(2, (order + 1) * d): center and slope, for each column of a lag window."""
        return lagged_lines(self.center, self.slope, order)

    def standardized(self, rows: slice | Ints) -> Floats:
        """Those rows of z, as a new array."""
        z = self.segments.values[rows] - self.center
        if self.trend == "ct":
            numbers = np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
            z -= self.segments.times(numbers)[..., None] * self.slope
        z *= 1 / self.scale
        return z


def lagged_lines(level: Floats, slope: Floats, order: int) -> Floats:
    """(2, (order + 1) * d): the line `level + slope * t`, for each column of a lag window."""
    lines = np.empty((2, order + 1, len(level)))
    lines[0], lines[1] = level - np.arange(order + 1)[:, None] * slope, slope
    return lines.reshape(2, -1)


def _runs(segments: Segments, starts: Ints, stops: Ints) -> Ints:
    return np.array([starts, stops, segments.times(starts)]).T.copy()


def prepare(data: Any, trend: Trend, missing: Missing) -> Sample:
    segments = to_segments(data)
    n_rows, n_series = segments.values.shape
    if n_series > 20 * n_rows and n_rows < 50:
        warn(
            f"The data has {n_rows} rows and {n_series} series. Rows must be times and columns "
            "series: if it is the other way round, transpose it with data.T."
        )
    starts, stops = complete_runs(segments, missing)
    if not len(starts):
        empty = np.flatnonzero(np.isnan(segments.values).all(axis=0))
        cause = f": {listing(segments.names[k] for k in empty)} is empty" if len(empty) else ""
        raise DataError(f"No row is complete{cause}. Drop the columns with the most gaps.")
    return Sample(segments, trend, starts, stops, *_standard_units(segments, starts, stops, trend))


def complete_runs(segments: Segments, missing: Missing) -> tuple[Ints, Ints]:
    """Where the stretches without a gap or a change of recording start and stop."""
    complete = np.concatenate(
        [_complete_rows(segments, rows, missing) for rows in chunks(*segments.values.shape)]
    )
    if complete.all():
        return segments.bounds[:-1], segments.bounds[1:]
    joined = np.concatenate([[False], complete[1:] & complete[:-1], [False]])
    joined[segments.bounds] = False
    return np.flatnonzero(complete & ~joined[:-1]), np.flatnonzero(complete & ~joined[1:]) + 1


def _complete_rows(segments: Segments, rows: slice, missing: Missing) -> Bools:
    block = segments.values[rows]
    finite = np.isfinite(block)
    if finite.all():
        return np.ones(len(block), bool)
    refused = ~finite if missing == "raise" else np.isinf(block)
    if refused.any():
        row, column = np.argwhere(refused)[0]
        where = f"at {segments.describe_row(rows.start + row)}"
        if np.isnan(block[row, column]):
            raise DataError(
                f"Column {segments.names[column]!r} has a missing value (NaN) {where}. Fill it in, "
                'or use missing="drop" to leave out the lag windows that touch a gap.'
            )
        raise DataError(
            f"Column {segments.names[column]!r} is infinite {where}. Correct it, or set it to NaN."
        )
    return np.asarray(finite.all(axis=1))


def _standard_units(
    segments: Segments, starts: Ints, stops: Ints, trend: Trend
) -> tuple[Floats, Floats, Floats]:
    """Center, slope and scale. Sums are taken about the first row, so an offset costs no digits."""
    n, d = int((stops - starts).sum()), len(segments.names)
    if n < 3:
        raise DataError(f"The data has only {n} complete rows, which is too few for any model.")
    runs, origin = _runs(segments, starts, stops), segments.values[starts[0]]
    mean_time, time_squares = core.time_moments(runs, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.zeros((3, d))
        for rows in chunks(*segments.values.shape):
            sums += core.column_sums(segments.values[rows], rows.start, runs, origin, mean_time)
        shift, mean_square, with_time = sums / n
        mean, variance = origin + shift, mean_square - shift**2

    def refuse(faulty: Bools, fault: str) -> None:
        if faulty.any():
            names = listing(segments.names[k] for k in np.flatnonzero(faulty))
            raise DataError(f"Column {names} {fault}.")

    refuse(~(variance < 1e280), "is too large to square in floating point. Rescale it")
    is_flat = np.sqrt(np.abs(variance)) <= 4 * sys.float_info.epsilon * np.abs(mean)
    refuse(is_flat, "is constant, so it can neither drive nor be driven. Drop it")
    refuse(variance < 1e-280, "is too small to square in floating point. Rescale it")

    time_variance = max(time_squares / n, sys.float_info.min)
    slope = with_time / time_variance
    if trend == "ct":
        trending = slope**2 * time_variance / variance
        refuse(1 - trending < EXPLAINED, "is a straight line, constant about its trend. Drop it")
        return mean - slope * mean_time, slope, np.sqrt(variance * (1 - trending))
    if trend == "c":
        return mean, np.zeros(d), np.sqrt(variance)
    return np.zeros(d), np.zeros(d), np.hypot(np.sqrt(variance), mean)
