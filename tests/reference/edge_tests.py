"""The edge tests from their definition: two regressions for each edge, on the whole lag matrix."""

from itertools import product

import numpy as np
from scipy.stats import norm


def predicted_variances(squares):
    squares, candidates = squares / squares.mean(), []
    for memory, reach in product((0, 0.5, 0.75, 0.9, 0.95, 0.98), (0, 0.25, 0.5, 0.75, 0.9, 0.98)):
        recent = [1.0]
        for square in squares[:-1]:
            recent.append(memory * recent[-1] + (1 - memory) * square)
        candidates.append(1 - reach + reach * np.array(recent))
    return min(candidates, key=lambda variances: np.sum(np.log(variances) + squares / variances))


def residual(column, regressors):
    return column - regressors @ np.linalg.lstsq(regressors, column, rcond=None)[0]


def pvalue(target, candidate, others, weights):
    root = np.sqrt(weights)
    u, e = (residual(root * column, root[:, None] * others) for column in (candidate, target))
    z = np.sum(u * e) / np.sqrt(np.sum((u * e) ** 2)) * np.sqrt(1 - others.shape[1] / len(e))
    return 2 * norm.sf(abs(z))


def pvalues(windows, terms, lagged_graph, links):
    """`windows` is (rows, order + 1, d), in standard units. Keyed by (lag, target, source)."""
    order, d, _ = lagged_graph.shape

    def design(variables):
        return np.column_stack([terms, *(windows[:, lag, series] for lag, series in variables)])

    parents = [{(k + 1, j) for k, j in np.argwhere(lagged_graph[:, i])} for i in range(d)]
    with_own = [parents[i] | {(lag, i) for lag in range(1, order + 1)} for i in range(d)]
    errors = np.transpose([residual(windows[:, 0, i], design(with_own[i])) for i in range(d)])
    variances = predicted_variances(np.minimum(errors**2 / np.mean(errors**2, 0), 9).mean(1))

    found = {}
    for i in range(d):
        largest = np.abs(design(with_own[i])[:, terms.shape[1] :]).max(axis=1, initial=0)
        weights = 1 / np.maximum(variances, (largest / 2) ** 2)
        for lag, j in parents[i]:
            others = design((parents[i] if j == i else with_own[i]) - {(lag, j)})
            found[lag, i, j] = pvalue(windows[:, 0, i], windows[:, lag, j], others, weights)
        for j in np.flatnonzero(links[i]):
            others = np.column_stack([terms, errors[:, links[i] & (np.arange(d) != j)]])
            one_end = pvalue(errors[:, i], errors[:, j], others, 1 / variances)
            key = 0, max(i, j), min(i, j)
            found[key] = max(found.get(key, 0), one_end)
    return found
