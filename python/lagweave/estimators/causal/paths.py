"""Path models for the innovations: e = coefs @ e + u, with independent shocks u."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from lagweave._support.arrays import Bools, Floats, Ints
from lagweave.data.collinearity import dependent_columns
from lagweave.errors import NoEstimate
from lagweave.kernels import block_ldl


class Paths(NamedTuple):
    ordering: Ints  # causes first
    coefs: Floats  # (d, d), [target, source]
    variances: Floats  # (d,), of the shocks

    def impact(self) -> Floats:
        """(d, d): what a shock of one standard deviation does to the innovations."""
        ordered, d = np.ix_(self.ordering, self.ordering), len(self.coefs)
        total_effects = np.empty((d, d))
        total_effects[ordered] = solve_triangular(
            -self.coefs[ordered], np.eye(d), lower=True, unit_diagonal=True
        )
        return total_effects * np.sqrt(self.variances)

    def precision(self) -> Floats:
        root = (np.eye(len(self.coefs)) - self.coefs) / np.sqrt(self.variances)[:, None]
        return root.T @ root


def paths_from_precision(precision: Floats, ordering: Ints) -> Paths:
    """With effects first, precision = L D L' has L' = I - coefs and D = 1 / variances."""
    d, effects_first = len(precision), np.ix_(ordering[::-1], ordering[::-1])
    lower, diagonal = block_ldl(precision[effects_first], [1] * d)
    coefs, variances = np.empty((d, d)), np.empty(d)
    coefs[effects_first] = np.eye(d) - lower.T
    variances[ordering[::-1]] = 1 / diagonal.diagonal()
    return Paths(ordering, coefs, variances)


def paths_along_dag(covariance: Floats, arcs: Bools, ordering: Ints) -> Paths:
    """Each node regressed on its own parents, so that every other coefficient is exactly zero."""
    coefs, variances = np.zeros(covariance.shape), covariance.diagonal().copy()
    for node in np.flatnonzero(arcs.any(axis=1)):
        parents = np.flatnonzero(arcs[node])
        family = np.append(parents, node)
        block = covariance[np.ix_(family, family)]
        if len(dependent_columns(block)):
            raise NoEstimate(family.tolist())
        root = np.linalg.cholesky(block)
        coefs[node, parents] = cho_solve((root[:-1, :-1], True), block[:-1, -1])
        variances[node] = root[-1, -1] ** 2
    return Paths(ordering, coefs, variances)


def path_errors(paths: Paths, sigma: Floats, lags: Floats, lag_spread: Floats, df: int) -> Floats:
    """(d, (order + 1) * d): standard errors from each node's regression on its parents and the
    lags.

    `lag_spread` is the diagonal of the inverse covariance of the lags, and `df` the number of rows
    less the lagged and trend terms.
    """
    d = len(sigma)
    spread = np.hstack([np.zeros((d, d)), np.tile(lag_spread, (d, 1))])
    columns = np.hstack([np.eye(d), lags])
    # Where all earlier nodes are parents, the inverse Gram matrix gains one shock's term per node.
    terms = np.square(columns - paths.coefs @ columns) / paths.variances[:, None]
    earlier = np.zeros(len(terms.T))
    for step, node in enumerate(paths.ordering):
        parents = np.flatnonzero(paths.coefs[node])
        if len(parents) == step:
            spread[node] += earlier
        elif len(parents):
            root = np.linalg.cholesky(sigma[np.ix_(parents, parents)])
            spread[node] += np.square(solve_triangular(root, columns[parents], lower=True)).sum(
                axis=0
            )
        earlier += terms[node]
    residual_df = np.maximum(df - np.count_nonzero(paths.coefs, axis=1), 1)
    return np.sqrt(spread * (paths.variances / residual_df)[:, None])
