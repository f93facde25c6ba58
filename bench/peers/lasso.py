"""scikit-learn's cross-validated lasso, one equation at a time."""

import numpy as np
from sklearn.linear_model import LassoCV
from sklearn.model_selection import TimeSeriesSplit


def lagged_matrix(data, order):
    return np.hstack([data[order - lag : -lag] for lag in range(1, order + 1)])


def fit_equations(data, order):
    past = lagged_matrix(data, order)
    return [LassoCV().fit(past, target) for target in data[order:].T]


def lagged_graph(data, order):
    coefs = np.array([equation.coef_ for equation in fit_equations(data, order)])
    return coefs.reshape(len(coefs), order, -1).transpose(1, 0, 2) != 0


def predict(data, split, order):
    """One-step predictions of the rows from `split` on, by equations fitted to those before."""
    past, rows = lagged_matrix(data, order), split - order
    model = LassoCV(
        eps=0.01, alphas=12, cv=TimeSeriesSplit(3), tol=1e-3, precompute=rows > 3 * past.shape[1]
    )
    return np.transpose(
        [model.fit(past[:rows], target).predict(past[rows:]) for target in data[order:split].T]
    )
