"""tsecon's Minnesota prior, with its tightness tuned by the marginal likelihood."""

import numpy as np
import tsecon

from bench.peers.as_estimator import PeerVAR


def fit(values, order, in_levels=False):
    return tsecon.bvar_hierarchical(values, lags=order, delta=float(in_levels))


class HierarchicalBVAR(PeerVAR):
    """The posterior means of the coefficients and of sigma."""

    def solve(self, sample):
        posterior = fit(np.array(sample.segments.values), self.order, self.in_levels)
        coefs = np.array(posterior["posterior_mean_coefs"])  # a row for the intercept, then lags
        return coefs[0], coefs[1:].T, np.array(posterior["sigma_posterior_mean"])
