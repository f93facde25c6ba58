"""Inputs that several suites share."""

import numpy as np

import lagweave as lw
from bench.measure import data_file


def sparse_model(n_series):
    return lw.simulate.sparse_var(n_series, order=2, parents=3, seed=n_series)


def sparse_series(n_series, n_rows):
    return sparse_model(n_series).process.simulate(n_rows, seed=n_rows)


def stock_returns():
    return 100 * np.log(data_file("sp500_prices.csv")).diff().dropna()
