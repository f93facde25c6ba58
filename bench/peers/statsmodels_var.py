"""statsmodels' dense VAR."""

from statsmodels.tsa.api import VAR


def select(data, max_order):
    return VAR(data).fit(max_order, ic="bic")


def fit(data, order):
    return VAR(data).fit(order)


def monte_carlo_bands(data, order, replicates):
    return fit(data, order).irf_errband_mc(orth=True, repl=replicates, steps=10, signif=0.1)
