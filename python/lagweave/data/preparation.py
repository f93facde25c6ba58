"""From a user's data to a Sample: finding its runs and its units, and refusing what has none."""

import sys
from typing import Any

import numpy as np

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave.data.identifiers import warn_of_identifiers
from lagweave.data.sample import EXPLAINED, Missing, Sample, Trend, chunks, run_table
from lagweave.data.segments import Segments, to_segments
from lagweave.errors import DataError, listing, warn
from lagweave.kernels._structs import Chunk
from lagweave.kernels._variant import core


def prepare(data: Any, trend: Trend, missing: Missing) -> Sample:
    segments = to_segments(data)
    warn_of_identifiers(segments)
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
    runs, origin = run_table(segments, starts, stops), segments.values[starts[0]]
    mean_time, time_squares = core.time_moments(runs, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.zeros((3, d))
        for rows in chunks(*segments.values.shape):
            chunk = Chunk(segments.values[rows], rows.start)
            sums += core.column_sums(chunk, runs, origin, mean_time)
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
