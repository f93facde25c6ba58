"""Two-sided matrix polynomials, kept as their coefficients at lags 0, 1, ...: (order + 1, d, d)."""

import numpy as np

from lagweave._support.arrays import Bools, Floats, Ints, block_toeplitz, join_lags, split_lags
from lagweave._support.runtime import Job
from lagweave.kernels._variant import core

EDGE_COHERENCE = 1e-3  # a penalised fit's pairs are edges above this partial coherence


def inverse_spectrum(coefs: Floats, sigma: Floats) -> Floats:
    """The coefficients for a VAR; `spectral_factor` goes back."""
    filters = np.concatenate([np.eye(len(sigma))[None], -coefs])
    white = split_lags(np.linalg.solve(np.linalg.cholesky(sigma), join_lags(filters)))
    return np.array(
        [
            np.tensordot(white[: len(white) - k], white[k:], ([0, 1], [0, 1]))
            for k in range(len(white))
        ]
    )


def peak_coherence(blocks: Floats, fineness: int = 16) -> tuple[Floats, Floats]:
    """Each pair's largest partial coherence, and its frequency in cycles a step. Both (d, d)."""
    n_freqs = fineness * (len(blocks) - 1) + 1
    return core.peak_coherence(blocks.reshape(-1, blocks.shape[1]), n_freqs, Job(1))


def weakest_first(graph: Bools, blocks: Floats) -> Ints:
    """(edges, 2): the graph's edges, by rising partial coherence."""
    pairs = np.argwhere(np.triu(graph))
    return pairs[np.argsort(peak_coherence(blocks)[0][tuple(pairs.T)], kind="stable")]


def without(graph: Bools, pairs: Ints) -> Bools:
    sparser = graph.copy()
    sparser[pairs[:, 0], pairs[:, 1]] = sparser[pairs[:, 1], pairs[:, 0]] = False
    return sparser


def misfit(coefs: Floats, sigma: Floats, autocovariances: Floats) -> float:
    """Whittle's `log det sigma + tr(inv(sigma) residual covariance) - d`.

    At a maximum-entropy optimum this is `log det sigma`, and it stays fair for any other model.
    """
    weights = np.hstack([np.eye(len(sigma)), -join_lags(coefs)])
    residual = weights @ block_toeplitz(autocovariances[: len(coefs) + 1]) @ weights.T
    return float(
        np.linalg.slogdet(sigma)[1] + np.linalg.solve(sigma, residual).trace() - len(sigma)
    )
