from functools import cache
from itertools import product
from math import lgamma, log, pi

import numpy as np
from scipy.special import logsumexp

from reference.windows import detrended_windows


def family_scorer(values, order):
    """score(node, parents), with variables numbered along the lag window."""
    windows = detrended_windows([values], order)
    windows /= windows.std(axis=0)
    n, scatter = len(windows), np.eye(windows.shape[1]) + windows.T @ windows

    @cache
    def of_set(members):
        size, df = len(members), len(members) + 2
        gammas = sum(lgamma((df + n - i) / 2) - lgamma((df - i) / 2) for i in range(size))
        log_det = np.linalg.slogdet(scatter[np.ix_(members, members)])[1] if size else 0
        return -size * n / 2 * log(pi) - (df + n) / 2 * log_det + gammas

    return lambda node, parents: (
        of_set(tuple(sorted([node, *parents]))) - of_set(tuple(sorted(parents)))
    )


def exact_probabilities(
    values, edge_prior, *, arcs=True, lags=True, allows=lambda node, parents: True
):
    """(2, d, d) at order 1, summing each node's lagged parents within every DAG."""
    d, score = values.shape[1], family_scorer(values, 1)
    subsets = np.array(list(product([False, True], repeat=d)))

    @cache
    def summed(node, instant):
        options = subsets if lags else subsets[:1]
        sets = [[*instant, *(d + np.flatnonzero(option))] for option in options]
        logs = np.array(
            [
                score(node, s) + len(s) * log(edge_prior / (1 - edge_prior))
                if allows(node, s)
                else -1e9
                for s in sets
            ]
        )
        return logsumexp(logs), np.exp(logs - logsumexp(logs)) @ options

    weights, graphs = [], []
    for cells in product([False, True][: 1 + arcs], repeat=d * d - d):
        dag = np.zeros((d, d))
        dag[~np.eye(d, dtype=bool)] = cells
        if not np.linalg.matrix_power(dag, d).any():
            parts = [summed(node, tuple(np.flatnonzero(dag[node]))) for node in range(d)]
            weights.append(sum(part[0] for part in parts))
            graphs.append([dag, [part[1] for part in parts]])
    return np.tensordot(np.exp(weights - logsumexp(weights)), graphs, 1)
