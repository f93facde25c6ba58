"""Inputs that several suites share."""

import numpy as np

import lagweave as lw
from bench.measure import data_file, data_path


def sparse_model(n_series):
    return lw.simulate.sparse_var(n_series, order=2, parents=3, seed=n_series)


def sparse_series(n_series, n_rows):
    return sparse_model(n_series).process.simulate(n_rows, seed=n_rows)


def stock_returns():
    return 100 * np.log(data_file("sp500_prices.csv")).diff().dropna()


def fred_md():
    """Transformed by its own codes, 1960 to 2019, without series that have gaps or are spreads."""
    table = lw.transform(lw.read_table(data_path("as-saved/fred_md_current.csv")))
    return table["1960":"2019"].dropna(axis=1).filter(regex="^(?!.*(FFM|FFx)$)")


# What loads each panel of the forecasting benchmark.
FORECAST_PANELS = {
    "Quarterly macro": lambda: data_file("koop_20.csv", index_col=0),
    "US macro": lw.datasets.us_macro,
    "US macro, log levels": lambda: np.log(lw.datasets.us_macro(levels=True)),
    "FRED-MD": fred_md,
    "Istanbul returns": lambda: data_file("istanbul.csv", index_col=0),
    "Stock markets": lambda: data_file("stock_markets_10.csv"),
    "Volatilities": lambda: data_file("dy2012_volatility.csv", index_col=0),
    "Air pollution": lambda: data_file("azusa_2006.csv", index_col=0),
    "EEG": lambda: data_file("eeg_eeglab_32ch.csv", index_col=0),
    "S&P returns": stock_returns,
}
