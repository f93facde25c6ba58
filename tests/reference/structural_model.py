import numpy as np

import lagweave as lw


def papers_model(copies=1):
    """Table I of Ahelegbey and others, corrected: the process and its structural coefficients."""
    coefs = np.zeros((2, 5, 5))
    coefs[0, [0, 3, 2], [2, 1, 4]] = 0.8, 0.5, 0.6
    targets, sources = [0, 1, 1, 2, 2, 3, 3, 4, 4], [0, 0, 2, 0, 2, 2, 3, 1, 4]
    coefs[1, targets, sources] = -0.8, 0.6, 0.5, 0.7, -0.5, 0.5, 0.7, -0.6, 0.6
    coefs = np.kron(np.eye(copies), coefs)
    mixing = np.linalg.inv(np.eye(5 * copies) - coefs[0])
    return lw.Process(mixing @ coefs[1], mixing @ mixing.T), coefs


def structural_series(d, strength, n, seed):
    rng = np.random.default_rng(seed)
    instant = strength * np.tril(rng.choice([-1, 0, 1], (d, d)), -1)
    lagged = 0.4 * np.diag(rng.choice([-1, 0, 1], d)) + 0.3 * np.eye(d, k=-1) * rng.integers(
        2, size=d
    )
    mixing = np.linalg.inv(np.eye(d) - instant)
    return lw.Process(mixing @ lagged, mixing @ mixing.T).simulate(n, seed=rng)
