"""drvarma and statsmodels' VARMAX. Each returns a function for the log-likelihood it reaches."""

import warnings
from functools import partial

import drvarma
from statsmodels.tsa.api import VARMAX
from threadpoolctl import threadpool_limits

from tests.reference.varma import dense_loglik


def fit_drvarma(values, p, q):
    series = drvarma.MultiSeries(values)
    model = drvarma.Model(series, lam=1, d=0, scale=1, p=p, q=q, include_mean=True)
    model.fit()
    # Its own figure comes from a truncated recursion. Its data is y - 1, and its MA has a minus.
    return partial(dense_loglik, values - 1 - model.mu, model.phi, -model.theta, model.sigma)


def fit_varmax(values, p, q, max_iterations):
    with warnings.catch_warnings(), threadpool_limits(1):  # which is faster for it
        warnings.simplefilter("ignore")
        fit = VARMAX(values, order=(p, q)).fit(maxiter=max_iterations, disp=False)
    return lambda: fit.llf
