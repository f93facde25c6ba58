"""Forecasts, their variances, and one-step errors."""

import numpy as np

from lagweave._support.arrays import Floats, Ints
from lagweave.process.model import Process
from lagweave.process.responses import Dynamics

_BATCH_CELLS = 2**22


def error_variances(process: Process, steps: int) -> Floats:
    """(steps, d): the variance of the error of each forecast, for known parameters."""
    variances = np.zeros((steps, process.n_series))
    width = max(1, _BATCH_CELLS // (process.n_series * (process.order + 1)))
    for first in range(0, process.n_series, width):
        shocks = process._noise.root[:, first : first + width]
        for step, response in enumerate(Dynamics.of(process).propagate(shocks, steps)):
            variances[step] += np.einsum("ij,ij->i", response, response)
    return process._require_finite(np.cumsum(variances, axis=0), "The forecast's variance")


def mean_path(process: Process, history: Floats, time: int, steps: int) -> Floats:
    """(steps, d) autoregressive forecasts from the p rows of `history`, the last one at `time`."""
    inputs = process._deterministic(time + np.arange(1, steps + 1))
    return process._require_finite(process._lags.run(history, inputs), "The forecast")


def one_step_errors(process: Process, values: Floats, rows: Ints, times: Ints) -> Floats:
    """`values[rows]` less the autoregression's prediction from the rows before each."""
    errors = values[rows] - process._deterministic(times)
    if process.order:
        past = values[rows[:, None] - np.arange(1, process.order + 1)]
        errors -= (process._lags.matrix @ past.reshape(len(rows), -1).T).T
    return errors
