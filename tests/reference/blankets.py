from math import lgamma, log, pi

import numpy as np


def score(gram, n, target, blanket, n_candidates, gamma):
    def log_det(members):
        return np.linalg.slogdet(gram[np.ix_(members, members)])[1] if members else 0.0

    p = len(blanket)
    constant = (
        -(n - 1) / 2 * log(pi) + lgamma((n + p) / 2) - lgamma((p + 1) / 2) - (p + 0.5) * log(n)
    )
    log_rss = log_det([*blanket, target]) - log_det(blanket)
    return constant - (n - 1) / 2 * log_rss - gamma * p * log(n_candidates)


def search(gram, n, target, candidates, gamma=0.5):
    """The blanket, its score, and how many removals the search made."""
    candidates = [c for c in candidates if c != target]

    def value(blanket):
        return score(gram, n, target, blanket, len(candidates), gamma)

    blanket, removals = [], 0
    while True:
        grown = max(
            ([*blanket, c] for c in candidates if c not in blanket), key=value, default=blanket
        )
        if value(grown) <= value(blanket):
            return sorted(blanket), value(blanket), removals
        blanket = grown
        while True:
            shrunk = max(([m for m in blanket if m != out] for out in blanket), key=value)
            if value(shrunk) <= value(blanket):
                break
            blanket, removals = shrunk, removals + 1
