"""Iterative proportional scaling in NumPy, with a low-rank update of the covariance per clique."""

import networkx as nx
import numpy as np


def precision(covariance, graph, tolerance=1e-10):
    cliques = [np.array(clique) for clique in nx.find_cliques(nx.Graph(graph))]
    blocks = [np.ix_(clique, clique) for clique in cliques]
    targets = [np.linalg.inv(covariance[block]) for block in blocks]
    fitted, result = np.diag(covariance.diagonal()), np.diag(1 / covariance.diagonal())
    free = graph | np.eye(len(graph), dtype=bool)
    while np.abs(fitted - covariance)[free].max() > tolerance:
        for clique, block, target in zip(cliques, blocks, targets, strict=True):
            inverse = np.linalg.inv(fitted[block])
            result[block] += target - inverse
            weights = inverse @ fitted[clique]
            fitted += weights.T @ ((covariance[block] - fitted[block]) @ weights)
    return result
