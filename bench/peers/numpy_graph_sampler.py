"""Single-edge Metropolis-Hastings on BGVAR's joint posterior, written plainly in NumPy."""

from math import lgamma, log, pi

import numpy as np


def sample(values, order, edge_prior, sweeps, rng):
    """The log posterior after each sweep. A sweep makes one proposal for each series."""
    n, d = len(values) - order, values.shape[1]
    z = np.hstack([values[order - lag : len(values) - lag] for lag in range(order + 1)])
    z = (z - z.mean(axis=0)) / z.std(axis=0)
    scatter, graph = np.eye(z.shape[1]) + z.T @ z, np.zeros((d, z.shape[1]), bool)

    def of_set(members):
        size = len(members)
        gammas = sum(
            lgamma((size + 2 + n - i) / 2) - lgamma((size + 2 - i) / 2) for i in range(size)
        )
        log_det = np.linalg.slogdet(scatter[np.ix_(members, members)])[1]
        return gammas - size * n / 2 * log(pi) - (size + 2 + n) / 2 * log_det

    def score(node):
        parents = np.flatnonzero(graph[node])
        prior = len(parents) * log(edge_prior / (1 - edge_prior))
        return of_set(np.append(parents, node)) - of_set(parents) + prior

    def has_cycle():
        return np.linalg.matrix_power(graph[:, :d].astype(float), d).any()

    scores, trace = [score(node) for node in range(d)], []
    for _ in range(sweeps):
        for node, variable in enumerate(rng.integers(z.shape[1], size=d)):
            graph[node, variable] ^= True
            proposed = -np.inf if variable < d and has_cycle() else score(node)
            if log(rng.random()) < proposed - scores[node]:
                scores[node] = proposed
            else:
                graph[node, variable] ^= True
        trace.append(sum(scores))
    return np.array(trace)
