"""statsmodels' dense VAR."""

from statsmodels.tsa.api import VAR


def select(data, max_order):
    return VAR(data).fit(max_order, ic="bic")


def fit(data, order):
    return VAR(data).fit(order)
