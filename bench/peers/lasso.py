"""scikit-learn's lasso, one equation at a time."""

import numpy as np
from sklearn.linear_model import LassoCV, lasso_path

from bench.peers.answer import Answer


def lagged_matrix(data, order):
    return np.hstack([data[order - lag : -lag] for lag in range(1, order + 1)])


def fit_equations(data, order):
    past = lagged_matrix(data, order)
    return [LassoCV().fit(past, target) for target in data[order:].T]


def lagged_graph(data, order):
    coefs = np.array([equation.coef_ for equation in fit_equations(data, order)])
    return coefs.reshape(len(coefs), order, -1).transpose(1, 0, 2) != 0


def answer(recordings, order):
    """Scores are the summed sizes of a pair's standardised coefficients. Gaps are left out."""
    windows = np.vstack([np.hstack([r[order:], lagged_matrix(r, order)]) for r in recordings])
    windows = windows[np.isfinite(windows).all(axis=1)]
    d = windows.shape[1] // (order + 1)
    present, past = np.hsplit((windows - windows.mean(axis=0)) / windows.std(axis=0), [d])
    sizes = np.abs(validated_coefs(past, present)).reshape(d, order, d).sum(axis=1)
    return Answer(sizes > 0, sizes)


def predict(data, split, order):
    """One-step predictions of the rows from `split` on, by equations fitted to those before."""
    past, present = lagged_matrix(data, order), data[order:]
    rows = split - order
    coefs = validated_coefs(past[:rows], present[:rows])
    return present[:rows].mean(0) + (past[rows:] - past[:rows].mean(0)) @ coefs.T


def validated_coefs(past, present):
    """Each equation's penalty falls for as long as that helps on the last quarter of the rows."""
    early = len(past) * 3 // 4
    trial, final = _Equations(past[:early], present[:early]), _Equations(past, present)
    equations = []
    for k in range(present.shape[1]):
        errors, coefs = {}, None
        for penalty in trial.largest_penalty(k) * np.geomspace(1, 1e-4, 25):
            coefs = trial.solve(k, penalty, coefs)
            errors[penalty] = np.var(present[early:, k] - past[early:] @ coefs)
            best = min(errors, key=errors.get)
            if penalty < best / 2:
                break
        equations.append(final.solve(k, best, coefs))
    return np.array(equations)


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
