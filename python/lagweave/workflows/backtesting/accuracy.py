"""One method's squared errors against another's."""

from typing import NamedTuple

import numpy as np

from lagweave._support.arrays import Floats

_ROUNDING = 1e-9  # of a typical error; the test has no scale, and would find meaning in less


class Comparison(NamedTuple):
    """Over the forecasts that both methods made. NaN marks what cannot be computed."""

    mse: Floats  # (d,)
    relative_mse: Floats  # (d,)
    differences: Floats  # (origins, d): of the squared errors, scaled to average log(relative_mse)

    @classmethod
    def of(cls, errors: Floats, baseline: Floats) -> "Comparison":
        """Each is (origins, d), with NaN where there is no forecast or no outcome."""
        is_same = np.abs(errors - baseline) <= _ROUNDING * mean_of_present(np.abs(baseline), axis=0)
        errors = np.where(is_same, baseline, errors)
        losses = np.where(np.isnan(errors + baseline), np.nan, np.square([errors, baseline]))
        own, other = mean_of_present(losses, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = own / other
            # Dividing by the logarithmic mean of the two MSEs makes a test of the differences' mean
            # over the series a test of the ratios' geometric mean.
            unit = other * np.where(ratio == 1, 1, (ratio - 1) / np.log(ratio))
        return cls(own, ratio, (losses[0] - losses[1]) / np.where(unit > 0, unit, np.nan))

    @property
    def overall_ratio(self) -> float:
        """The geometric mean, without any series that a method forecast with no error at all."""
        return float(np.exp(mean_of_present(mean_of_present(self.differences, axis=0), axis=0)))

    @property
    def overall_differences(self) -> Floats:
        """(origins,), whose mean is log(overall_ratio): each series counts alike, gaps or not."""
        is_present = ~np.isnan(self.differences)
        counts, is_scored = is_present.sum(axis=0), is_present.any(axis=1)
        weights = is_scored.sum() / np.maximum(counts * np.count_nonzero(counts), 1)
        return np.where(is_scored, np.nansum(self.differences * weights, axis=1), np.nan)


def mean_of_present(values: Floats, axis: int | None) -> Floats:
    """`np.nanmean`, without its warning where nothing is present."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis) / np.sum(~np.isnan(values), axis)


def diebold_mariano(differences: Floats, overlap: int) -> tuple[Floats, Floats]:
    """The statistic and two-sided p-value for a mean of zero in each column of (origins, k).

    Forecasts fewer than `overlap` origins apart share shocks, so their autocovariances count in the
    variance (Diebold and Mariano 1995). Where that sum is not positive, Bartlett's weights taper
    it. The correction for small samples and the t distribution are from Harvey, Leybourne and
    Newbold (1997).
    """
    from scipy.special import stdtr

    n, mean = np.sum(~np.isnan(differences), axis=0), mean_of_present(differences, axis=0)
    centred = np.nan_to_num(differences - mean)
    lags = np.arange(min(overlap, len(centred)))
    products = np.array([(centred[k:] * centred[: len(centred) - k]).sum(axis=0) for k in lags])
    products[1:] *= 2
    total = products.sum(axis=0)
    total = np.where(total > 0, total, (1 - lags / overlap) @ products)
    total = np.where((total > 0) & (n > overlap), total, np.nan)
    statistic = mean * np.sqrt((n - overlap) * (n - overlap + 1) / total)
    return statistic, 2 * stdtr(np.maximum(n - 1, 1), -np.abs(statistic))
