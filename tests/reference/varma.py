import numpy as np
from scipy.stats import multivariate_normal


def autocovariances(ar, ma, sigma, count, terms=2000):
    weights = [np.eye(len(sigma))]
    for j in range(1, terms):
        own = ma[j - 1] if j <= len(ma) else 0 * sigma
        weights.append(own + sum(a @ weights[j - k] for k, a in enumerate(ar[:j], 1)))
    weights = np.array(weights)
    return [
        np.einsum("jab,jcb->ac", weights[h:] @ sigma, weights[: terms - h]) for h in range(count)
    ]


def dense_covariance(ar, ma, sigma, n):
    blocks = autocovariances(ar, ma, sigma, n)
    return np.block(
        [[blocks[i - j] if i >= j else blocks[j - i].T for j in range(n)] for i in range(n)]
    )


def dense_loglik(rows, ar, ma, sigma):
    """The normal density of all observed cells at once."""
    seen = np.isfinite(rows.ravel())
    covariance = dense_covariance(ar, ma, sigma, len(rows))[np.ix_(seen, seen)]
    return multivariate_normal(cov=covariance).logpdf(rows.ravel()[seen])
