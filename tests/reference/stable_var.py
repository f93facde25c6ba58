"""The likelihood of a sparse VAR under a bound on its roots, by a general solver."""

import numpy as np
from scipy.optimize import minimize


def roots(coefs):
    order, d, _ = coefs.shape
    companion = np.eye(order * d, k=-d)
    companion[:d] = np.hstack(list(coefs))
    return np.linalg.eigvals(companion)


def scaled(coefs, radius):
    rho = radius / np.abs(roots(coefs)).max()
    return coefs * rho ** np.arange(1, len(coefs) + 1)[:, None, None]


def loglik(values, coefs, links):
    """With the best intercept, and the best precision that is zero off `links`."""
    order, d = len(coefs), values.shape[1]
    errors = values[order:] - sum(
        values[order - lag : -lag] @ matrix.T for lag, matrix in enumerate(coefs, 1)
    )
    covariance = np.atleast_2d(np.cov(errors.T, bias=True))
    fitted = covariance.copy()
    for _ in range(1000):  # complete the covariance, one series at a time
        before = fitted.copy()
        for i in range(d):
            near = np.flatnonzero(links[i])
            row = fitted[:, near] @ np.linalg.solve(fitted[np.ix_(near, near)], covariance[near, i])
            row[i] = covariance[i, i]
            fitted[i] = fitted[:, i] = row
        if np.allclose(fitted, before, rtol=1e-11, atol=0):
            break
    return -len(errors) / 2 * (d * np.log(2 * np.pi * np.e) + np.linalg.slogdet(fitted)[1])


def best_stable_loglik(values, free_coefs, links, radius):
    """SLSQP with a constraint for each root. Any excess that it leaves is scaled away."""
    is_free = free_coefs != 0

    def unpack(x):
        coefs = np.zeros_like(free_coefs)
        coefs[is_free] = x
        return coefs

    found = minimize(
        lambda x: -loglik(values, unpack(x), links) / len(values),
        scaled(free_coefs, radius)[is_free],
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: radius - np.sort(np.abs(roots(unpack(x))))},
        options={"ftol": 1e-12, "maxiter": 100},
    )
    return loglik(values, scaled(unpack(found.x), radius), links)
