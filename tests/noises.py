"""Noise like that of real data, for the tests and the benchmarks of false edges."""

import numpy as np
from scipy.signal import lfilter

from lagweave.process.model import equation_of

KINDS = ("gaussian", "student", "garch", "common volatility")
_BURN_IN = 300


def noise(kind, n_rows, n_series, rng):
    """(n_rows, n_series), of variance 1, and uncorrelated across series and rows."""
    shape = (_BURN_IN + n_rows, n_series)
    if kind == "gaussian":
        values = rng.standard_normal(shape)
    elif kind == "student":
        values = rng.standard_t(3, shape) / np.sqrt(3)
    elif kind == "garch":
        values = _garch(rng.standard_normal(shape))
    elif kind == "common volatility":
        values = rng.standard_normal(shape) * _volatility(rng.standard_normal((shape[0], 1)))
    else:
        raise ValueError(f"kind must be one of {KINDS}, not {kind!r}.")
    return values[_BURN_IN:]


def driven_by(process, kind, n_rows, rng):
    """(n_rows, d) from `process`, whose innovations keep their covariance but are of that kind."""
    equation, d = equation_of(process), process.n_series
    shocks = noise(kind, _BURN_IN + n_rows + len(equation.ma), d, rng) @ equation.noise.root.T
    inputs = equation.moving_average(shocks)
    inputs += equation.deterministic(np.arange(1 - _BURN_IN, n_rows + 1))
    return equation.lags.run(np.zeros((process.order, d)), inputs)[_BURN_IN:]


def with_random_signs(data, rng):
    """Each centred row times -1 or 1. Tails and volatility stay, and nothing predicts anything."""
    return (data - data.mean(axis=0)) * rng.choice([-1.0, 1.0], (len(data), 1))


def _garch(shocks):
    """Each series on its own, with `variance' = 0.05 + 0.1 value^2 + 0.85 variance`."""
    values, variance = np.empty_like(shocks), 1.0
    for row, shock in enumerate(shocks):
        values[row] = np.sqrt(variance) * shock
        variance = 0.05 + 0.1 * values[row] ** 2 + 0.85 * variance
    return values


def _volatility(shocks):
    """`exp(h)` for `h' = 0.98 h + 0.14 shock`, scaled to a mean square of 1."""
    memory, step = 0.98, 0.14
    return np.exp(lfilter([step], [1, -memory], shocks, axis=0) - step**2 / (1 - memory**2))
