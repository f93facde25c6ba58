"""scikit-learn's lasso, one equation at a time."""

import numpy as np
from sklearn.linear_model import LassoCV, lasso_path

import lagweave as lw
from bench.peers.answer import Answer
from bench.peers.as_estimator import PeerVAR

_MANY_COLUMNS = 1000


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


class ValidatedLasso(PeerVAR):
    """On standardised series, at the order that PLVAR chooses, with the residuals' covariance."""

    def solve(self, sample):
        if not self.in_levels:
            return self._solve(sample.segments.values)
        intercept, lags, sigma = self._solve(np.diff(sample.segments.values, axis=0))
        # y_t = y_{t-1} + sum_l A_l (y_{t-l} - y_{t-l-1})
        zeros = np.zeros_like(sigma)
        return intercept, np.hstack([lags, zeros]) - np.hstack([-np.eye(len(sigma)), lags]), sigma

    def _solve(self, values):
        scale = values.std(axis=0)
        order = max(lw.PLVAR().learn_structure(values).order, 1)
        past, present = lagged_matrix(values, order), values[order:]
        units = np.tile(scale, order)
        lags = validated_coefs(past / units, present / scale) * scale[:, None] / units
        errors = present - past @ lags.T
        return errors.mean(axis=0), lags, np.cov(errors.T)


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
        """Among many columns, only those that break the optimality conditions join the problem."""
        width = len(self.gram)
        if width < _MANY_COLUMNS:
            return self._solve_among(slice(None), k, penalty, start)
        coefs = np.zeros(width) if start is None else start.copy()
        is_in, is_solved = coefs != 0, False
        while True:
            gradient = self.mixed[k] - coefs[is_in] @ self.gram[is_in]
            is_wanted = ~is_in & (np.abs(gradient) > penalty * len(self.past))
            is_in |= is_wanted
            if not is_in.any() or (is_solved and not is_wanted.any()):
                return coefs
            coefs[is_in], is_solved = self._solve_among(is_in, k, penalty, coefs[is_in]), True

    def _solve_among(self, columns, k, penalty, start):
        path = lasso_path(
            np.asfortranarray(self.past[:, columns]),
            self.present[:, k].copy(),
            alphas=[penalty],
            coef_init=start,
            precompute=np.ascontiguousarray(self.gram[columns][:, columns]),
            Xy=self.mixed[k, columns],
            check_input=False,
            tol=1e-3,
        )
        return path[1][:, 0].copy()
