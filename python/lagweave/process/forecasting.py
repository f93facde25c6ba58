"""Forecasts, their variances, and one-step errors."""

import numpy as np

from lagweave._support.arrays import Floats, Ints
from lagweave.process.equation import Equation
from lagweave.process.responses import Dynamics

_BATCH_CELLS = 2**22


def error_variances(equation: Equation, steps: int) -> Floats:
    """(steps, d): the variance of the error of each forecast, for known parameters."""
    d = equation.lags.n_series
    variances, width = np.zeros((steps, d)), max(1, _BATCH_CELLS // (d * (equation.lags.order + 1)))
    for first in range(0, d, width):
        shocks = equation.noise.root[:, first : first + width]
        for step, response in enumerate(Dynamics.of(equation).propagate(shocks, steps)):
            variances[step] += np.einsum("ij,ij->i", response, response)
    return equation.require_finite(np.cumsum(variances, axis=0), "The forecast's variance")


def mean_path(equation: Equation, history: Floats, time: int, steps: int) -> Floats:
    """(steps, d) autoregressive forecasts from the p rows of `history`, the last one at `time`."""
    inputs = equation.deterministic(time + np.arange(1, steps + 1))
    return equation.require_finite(equation.lags.run(history, inputs), "The forecast")


def one_step_errors(equation: Equation, values: Floats, rows: Ints, times: Ints) -> Floats:
    """`values[rows]` less the autoregression's prediction from the rows before each."""
    errors = values[rows] - equation.deterministic(times)
    if equation.lags.order:
        past = values[rows[:, None] - np.arange(1, equation.lags.order + 1)]
        errors -= (equation.lags.matrix @ past.reshape(len(rows), -1).T).T
    return errors
