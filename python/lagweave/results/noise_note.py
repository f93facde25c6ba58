"""What a summary says when the residuals are far from Gaussian.

A departure must be both too large to be chance and large enough to matter, so that Gaussian data
of any size draws no note.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave.data.sample import Sample
from lagweave.process.model import Process

_CHANCE = 1e-4  # of a false alarm from one check, over all the series
_LEAST_KURTOSIS = 1.5  # above the normal law's; Student's law with 8 degrees of freedom has this
_LEAST_CLUSTERING = 0.1  # the correlation of a residual's size with the sizes just before it
_RECENT_ROWS = 8
_LARGEST_SIZE = 3.0  # times the mean size; the cap keeps outliers from passing for volatility

_FEWEST_ROWS = 30
_ROWS_READ = 500, 8000  # the range; within it, as many as make up _CELLS_READ
_CELLS_READ = 2**20
_STRETCHES = 4

_ADVICE = (
    "This method assumes Gaussian noise of constant variance, so it may report false edges and "
    'intervals that are too narrow. PLVAR(fdr=0.05), a VAR\'s granger(cov="robust") and '
    'bootstrap(..., method="wild") allow for such noise.'
)


def noise_notes(
    process: Process,
    sample: Sample,
    modelled: Ints,
    one_step_errors: Callable[[Sample], tuple[Ints, Floats]],
) -> list[str]:
    """One note, or none."""
    excerpt = _excerpt(sample)
    rows, errors = one_step_errors(excerpt)
    # A filter's first errors in each run are larger than the rest.
    is_settled = np.isin(rows, excerpt.window_ends(process.order + len(process.ma_coefs)))
    errors = errors[is_settled][:, modelled]
    if len(errors) < _FEWEST_ROWS:
        return []
    errors -= errors.mean(axis=0)
    spread = errors.std(axis=0)
    errors /= np.where(spread > 0, spread, 1)

    signs, d = [], len(modelled)
    if count := _has_heavy_tails(errors).sum():
        signs.append(f"heavy tails or outliers in {count} of {d} series")
    is_changing = _has_changing_volatility(errors)
    if count := is_changing[:-1].sum():
        signs.append(f"changing volatility in {count} of {d} series")
    elif is_changing[-1]:
        signs.append("changing volatility that the series share")
    if not signs:
        return []
    return [f"The residuals are far from Gaussian: {', and '.join(signs)}. {_ADVICE}"]


def _excerpt(sample: Sample) -> Sample:
    """The sample, or if it is long, a few evenly spaced stretches of its complete rows."""
    budget = int(np.clip(_CELLS_READ // sample.n_series, *_ROWS_READ))
    sizes = sample.stops - sample.starts
    if sizes.sum() <= budget:
        return sample
    length, before = budget // _STRETCHES, sizes.cumsum() - sizes
    firsts = np.linspace(0, sizes.sum() - length, _STRETCHES).astype(np.intp)[:, None]
    starts, stops = (
        sample.starts + np.clip(end - before, 0, sizes) for end in (firsts, firsts + length)
    )
    return replace(sample, starts=starts[starts < stops], stops=stops[starts < stops])


def _has_heavy_tails(unit: Floats) -> Bools:
    """(d,). By chance, kurtosis has a deviation of `sqrt(24 / n)`, and one value z adds z^4 / n."""
    n, d = unit.shape
    by_chance = 3 * np.sqrt(24 / n) + _rare_deviate(n * d) ** 4 / n
    return np.square(unit * unit).mean(axis=0) - 3 > max(by_chance, _LEAST_KURTOSIS)


def _has_changing_volatility(unit: Floats) -> Bools:
    """(d + 1,): whether recent sizes predict the next, for each series and last for their mean."""
    n, d = unit.shape
    sizes = np.abs(unit)
    sizes = np.minimum(sizes, _LARGEST_SIZE * sizes.mean(axis=0))
    sizes = np.column_stack([sizes, sizes.mean(axis=1)])
    sizes -= sizes.mean(axis=0)
    variances = np.square(sizes).mean(axis=0) + np.finfo(float).eps
    clustering = _autocovariances(sizes).sum(axis=0) / variances / np.sqrt(_RECENT_ROWS)
    # Gaussian residuals with an autocorrelation r, from too low an order, give their sizes r^2.
    implied = np.square(_autocovariances(unit)).sum(axis=0)
    clustering -= np.append(implied, implied.mean())
    # The mean of many series varies little, so its clustering is weighed in one series' units.
    effect = clustering * np.append(np.ones(d), np.sqrt(variances[-1] / variances[:-1].mean()))
    return (clustering > _rare_deviate(d + 1) * 1.25 / np.sqrt(n)) & (effect > _LEAST_CLUSTERING)


def _autocovariances(centred: Floats) -> Floats:
    """(lags, columns), from lag 1."""
    lags = range(1, _RECENT_ROWS + 1)
    return np.array([np.einsum("ij,ij->j", centred[k:], centred[:-k]) for k in lags]) / len(centred)


def _rare_deviate(count: int) -> float:
    """The size that the largest of `count` standard normal values seldom exceeds."""
    from scipy.special import ndtri

    return float(-ndtri(_CHANCE / (2 * count)))
