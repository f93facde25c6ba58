"""Predictions in which a series that leaves its fitted range cannot drag the others along."""

import numpy as np

from lagweave._support.arrays import Floats, Ints
from lagweave.data.sample import Sample
from lagweave.estimators.shrinkage.design import Design
from lagweave.process.equation import Equation
from lagweave.process.responses import Dynamics

_BATCH_CELLS = 2**23


class GuardedEquation:
    """The fitted VAR, but each series is clipped to its range where it predicts other series."""

    def __init__(self, equation: Equation, sample: Sample, design: Design) -> None:
        self._equation, self._sample, self._design = equation, sample, design
        self._own_coefs = np.einsum("lii->li", equation.lags.stack)

    def standardized(self, past: Floats, times: Ints) -> Floats:
        """`past` is (rows, order, d): the lags, from 1, of the rows at those times."""
        sample, lags = self._sample, np.arange(1, past.shape[1] + 1)
        return (
            past - sample.center - (times[:, None] - lags)[..., None] * sample.slope
        ) / sample.scale

    def predict(self, past: Floats, times: Ints) -> Floats:
        z = self.standardized(past, times)
        excess = (z - z.clip(self._design.lowest, self._design.highest)) * self._sample.scale
        clipped = (past - excess).reshape(len(past), self._equation.lags.matrix.shape[1])
        own = (excess * self._own_coefs).sum(axis=1)
        return self._equation.deterministic(times) + clipped @ self._equation.lags.matrix.T + own

    def path(self, history: Floats, times: Ints) -> tuple[Floats, Floats]:
        """The (steps, d) forecasts after the rows of `history`, and the lags of each."""
        p, rows = len(history), np.concatenate([history, np.empty((len(times), history.shape[1]))])
        windows = np.arange(p, len(rows))[:, None] - np.arange(1, p + 1)
        with np.errstate(over="ignore", invalid="ignore"):
            for step, window in enumerate(windows):
                rows[p + step] = self.predict(rows[None, window], times[step : step + 1])[0]
        return self._equation.require_finite(rows[p:], "The forecast"), rows[windows]


def response_products(equation: Equation, steps: int) -> Floats:
    """(d, steps, steps): entry [i, a, b] is `(Psi_a sigma Psi_b')[i, i]`, for the responses Psi."""
    d, root = equation.lags.n_series, equation.noise.root
    products, width = (
        np.zeros((d, steps, steps)),
        max(1, _BATCH_CELLS // (d * (steps + equation.lags.order))),
    )
    for first in range(0, d, width):
        shocks = root[:, first : first + width]
        responses = np.stack(list(Dynamics.of(equation).propagate(shocks, steps)), axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            products += responses @ responses.swapaxes(1, 2)
    return equation.require_finite(products, "The forecast's variance")


def margins(
    products: Floats, volatilities: Floats, covariances: Floats, half_widths: Floats, normal: float
) -> Floats:
    """(steps, d): the half widths of the forecast intervals.

    The error after h steps is the sum of each step's shock and coefficient error, carried forward
    by the responses. `volatilities` (steps, d) and `covariances` (d, steps, steps) are the
    variances of those two, relative to the noise's. A series' own stand in for its drivers'.
    """
    found = np.empty(volatilities.shape)
    for step in range(len(found)):
        carried = products[:, step::-1, step::-1]
        shocks = np.einsum("ikk->ik", carried) * volatilities[: step + 1].T
        coefficients = (carried * covariances[:, : step + 1, : step + 1]).sum(axis=(1, 2))
        # The more shocks add up, the nearer their sum is to normal.
        dominance = np.square(shocks / shocks.sum(axis=1, keepdims=True)).sum(axis=1)
        deviations = np.sqrt(shocks.sum(axis=1) + np.maximum(coefficients, 0))
        found[step] = (normal + dominance * (half_widths - normal)) * deviations
    return found
