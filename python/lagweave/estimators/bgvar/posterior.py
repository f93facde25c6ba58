"""Parameter draws as models of all the series."""

from dataclasses import dataclass

import numpy as np

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave.data.sample import Sample
from lagweave.estimators.shared.dense import in_data_units
from lagweave.process.model import Process


@dataclass(frozen=True, eq=False)
class Draws:
    """In standard units. Number 0 is the posterior mean.

    A predictor has no equation, so it stands in each model as white noise that nothing drives.
    """

    responses: Ints
    graph: Bools  # (responses, variables), as in graphs.py
    coefs: Floats  # (1 + draws, edges)
    variances: Floats  # (1 + draws, responses)
    shifts: Floats  # (1 + draws, responses): of the intercepts, in units of the shocks
    lines: Floats  # the trend lines of a lag window
    lags_are_reduced: bool

    def __len__(self) -> int:
        return len(self.coefs)

    def structure(self, number: int, d: int) -> tuple[Floats, Floats, Floats]:
        """The (d, d) effects within a step, the reduced form's lags, and the shocks' impact."""
        r, weights = len(self.responses), np.zeros(self.graph.shape)
        weights[self.graph] = self.coefs[number]
        total = np.linalg.inv(np.eye(r) - weights[:, :r])
        among = np.ix_(self.responses, self.responses)
        instant, lags, impact = np.zeros((d, d)), np.zeros((d, len(weights.T) - r)), np.eye(d)
        instant[among], impact[among] = weights[:, :r], total * np.sqrt(self.variances[number])
        lags[self.responses] = weights[:, r:] if self.lags_are_reduced else total @ weights[:, r:]
        return instant, lags, impact

    def process(self, number: int, sample: Sample) -> Process:
        d, lines = sample.n_series, self.lines.copy()
        _, lags, impact = self.structure(number, d)
        lines[0, :d] += sample.scale * (impact[:, self.responses] @ self.shifts[number])
        return in_data_units(sample, lags, impact @ impact.T, lines)
