"""A peer's VAR as an `lw.Estimator`, so that `lw.backtest` scores it exactly as it does ours."""

from dataclasses import dataclass

import numpy as np

import lagweave as lw
from lagweave.process.equation import Equation
from lagweave.process.lags import Lags
from lagweave.process.model import process_of
from lagweave.process.noise import Noise


@dataclass(frozen=True, kw_only=True, repr=False)
class PeerVAR(lw.Estimator):
    """`in_levels` tells the peer what its user would know: that the series have unit roots."""

    in_levels: bool = False

    def solve(self, sample):
        """The intercept (d,), the lags side by side (d, p * d) and sigma, in the data's units."""
        raise NotImplementedError

    def _fit(self, sample, job):
        intercept, lags, sigma = self.solve(sample)
        d = sample.n_series
        equation = Equation(Lags(lags), Noise(sigma), np.empty((0, d, d)), intercept, np.zeros(d))
        return lw.Fit(
            process=process_of(equation),
            nobs=sample.n_windows(equation.lags.order),
            loglik=np.nan,
            converged=True,
            _criteria=None,
            _sample=sample,
        )
