"""scikit-learn's lasso, one equation at a time."""

import numpy as np
from sklearn.linear_model import LassoCV, lasso_path


def lagged_matrix(data, order):
    return np.hstack([data[order - lag : -lag] for lag in range(1, order + 1)])


def fit_equations(data, order):
    past = lagged_matrix(data, order)
    return [LassoCV().fit(past, target) for target in data[order:].T]


def lagged_graph(data, order):
    coefs = np.array([equation.coef_ for equation in fit_equations(data, order)])
    return coefs.reshape(len(coefs), order, -1).transpose(1, 0, 2) != 0


def predict(data, split, order):
    """One-step predictions of the rows from `split` on, by equations fitted to those before.

    Each equation's penalty falls for as long as that helps on the last quarter of those rows.
    """
    past, present = lagged_matrix(data, order), data[order:]
    rows = split - order
    early = rows * 3 // 4
    trial, final = (
        _Equations(past[:early], present[:early]),
        _Equations(past[:rows], present[:rows]),
    )
    predictions = []
    for k in range(data.shape[1]):
        errors, coefs = {}, None
        for penalty in trial.largest_penalty(k) * np.geomspace(1, 1e-4, 25):
            coefs = trial.solve(k, penalty, coefs)
            errors[penalty] = np.var(present[early:rows, k] - past[early:rows] @ coefs)
            best = min(errors, key=errors.get)
            if penalty < best / 2:
                break
        coefs = final.solve(k, best, coefs)
        predictions.append(present[:rows, k].mean() + (past[rows:] - past[:rows].mean(0)) @ coefs)
    return np.transpose(predictions)


class _Equations:
    """All share one Gram matrix."""

    def __init__(self, past, present):
        self.past, self.present = np.asfortranarray(past - past.mean(0)), present - present.mean(0)
        self.gram, self.mixed = self.past.T @ self.past, self.present.T @ self.past

    def largest_penalty(self, k):
        return np.abs(self.mixed[k]).max() / len(self.past)

    def solve(self, k, penalty, start):
        options = {"precompute": self.gram, "Xy": self.mixed[k], "check_input": False, "tol": 1e-3}
        target = self.present[:, k].copy()
        return lasso_path(self.past, target, alphas=[penalty], coef_init=start, **options)[1][
            :, 0
        ].copy()
