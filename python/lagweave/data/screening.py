"""Faults that show in the moments: collinear columns, trends and unit roots."""

import numpy as np
from scipy.linalg import eigh, lapack

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave.data.moments import Moments
from lagweave.data.sample import EXPLAINED, Sample
from lagweave.errors import DataError, warn

_DICKEY_FULLER_1_PERCENT = 20.7  # of n (1 - rho), with a constant
_TRENDING_SHARE = 0.5


def dependent_columns(gram: Floats) -> Ints:
    """The variables that take part in some exact linear relation, whatever their order."""
    shifted = gram.copy()
    shifted.flat[:: len(gram) + 1] *= 1 - EXPLAINED
    if lapack.dpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)[1] == 0:
        return np.empty(0, np.intp)
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), np.finfo(float).tiny))
    _, null_space = eigh(gram * scale * scale[:, None], subset_by_value=(-np.inf, 2 * EXPLAINED))
    return np.flatnonzero(np.einsum("ij,ij->i", null_space, null_space) > 1e-8)


def refuse_collinear(moments: Moments) -> None:
    sample, gram = moments.sample, moments.products[0]
    is_wide = sample.n_series > sample.n_windows(0) - sample.trend_terms - 2
    columns = _proportional_columns(gram) if is_wide else dependent_columns(gram)
    if len(columns):
        raise DataError(
            f"Columns {sample.named(columns)} are collinear: one duplicates another, or is an "
            "exact linear function of the others. Drop one from each such group."
        )


def _proportional_columns(gram: Floats) -> Ints:
    """In wide data, where any large set is collinear, only duplicates say something.

    Duplicates have the same row up to sign, so they sort side by side on any projection of it.
    """
    width = min(len(gram), 16)
    order = np.argsort(np.abs(gram[:, :width] @ np.sqrt(np.arange(2.0, width + 2))))
    left, right = order[:-1], order[1:]
    same = gram[left, right] ** 2 > (1 - EXPLAINED) * gram[left, left] * gram[right, right]
    return np.union1d(left[same], right[same])


def looks_like_unit_root(persistence: Floats, n_rows: int) -> Bools:
    """Whether the Dickey-Fuller test keeps a unit root, given the sum of own coefficients."""
    return n_rows * (1 - persistence) < _DICKEY_FULLER_1_PERCENT


def refuse_flat_columns(sample: Sample, squares: Floats, order: int) -> None:
    """`squares` holds the sums of squares of the first columns of the lag windows."""
    flat = np.flatnonzero(squares < EXPLAINED * sample.n_windows(0))
    if len(flat):
        raise DataError(
            f"Column {sample.named(set(flat % sample.n_series))} is constant on the rows "
            f"that order {order} uses: it varies only next to an end or a gap. Drop it."
        )


def warn_if_nonstationary(moments: Moments) -> None:
    """Warn of series that look like random walks or follow a trend."""
    sample, (totals, timed) = moments.sample, moments.sums
    n, pairs = sample.n_windows(0), sample.n_windows(1)
    if len(moments.products) < 2 or pairs < 30:
        return
    mean_square = (totals / n) ** 2
    variance = np.maximum(moments.products[0].diagonal() / n - mean_square, EXPLAINED)
    rho = (moments.products[1].diagonal() / pairs - mean_square) / variance
    suspect = (rho > 0.9) & looks_like_unit_root(rho, pairs)

    mean_time, time_squares = sample.time_moments(0)
    suspect |= (timed - mean_time * totals) ** 2 > _TRENDING_SHARE * time_squares * n * variance
    if suspect.any():
        warn(
            f"Column {sample.named(np.flatnonzero(suspect))} seems to have a trend or a unit root, "
            "which can produce spurious edges. Consider differencing it (data.diff()), or "
            'trend="ct" for a straight-line trend.'
        )


def refuse_exact_dynamics(sample: Sample, gram: Floats) -> None:
    """For dense methods, which need the Gram matrix of whole lag windows to be regular."""
    columns, d = dependent_columns(gram), sample.n_series
    if len(columns):
        raise DataError(
            f"Columns {sample.named(set(columns % d))} are collinear across lags: one is an exact "
            "function of present and past values of these series. Drop one from each such group, "
            "or use PLVAR, which can step round it."
        )


def warn_if_runs_are_short(sample: Sample, order: int) -> None:
    """For methods built on autocovariances, whose common divisor shrinks the longer lags."""
    share = sample.n_windows(order) / sample.n_windows(0)
    if share < 0.8 and len(sample.starts) > 1:
        warn(
            f"Only {share:.0%} of the rows have {order} unbroken rows before them, so the "
            "autocovariances that this method uses understate the dynamics. Least squares (VAR or "
            "PLVAR) suits short recordings better."
        )
