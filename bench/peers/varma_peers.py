"""drvarma and statsmodels' VARMAX. Each returns the log-likelihood that it reaches."""

import warnings

import drvarma
from statsmodels.tsa.api import VARMAX
from threadpoolctl import threadpool_limits


def fit_drvarma(values, p, q):
    series = drvarma.MultiSeries(values)
    model = drvarma.Model(series, lam=1, d=0, scale=1, p=p, q=q, include_mean=True)
    model.fit()
    return model.loglik


def fit_varmax(values, p, q, max_iterations):
    with warnings.catch_warnings(), threadpool_limits(1):  # which is faster for it
        warnings.simplefilter("ignore")
        return VARMAX(values, order=(p, q)).fit(maxiter=max_iterations, disp=False).llf
