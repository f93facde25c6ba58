import numpy as np


def closed_form(covariance, cliques, separators):
    """The precision on a chordal graph."""
    precision = np.zeros_like(covariance)
    for sign, groups in ((1, cliques), (-1, separators)):
        for nodes in filter(len, groups):
            block = np.ix_(nodes, nodes)
            precision[block] += sign * np.linalg.inv(covariance[block])
    return precision
