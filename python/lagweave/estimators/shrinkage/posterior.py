"""Averaging each equation over its grid of priors, by the marginal likelihood.

The grid has three axes: the decay of the other series' lags; their overall variance c, from 0 (a
separate autoregression) to very large (least squares); and the shape of the own lags' prior.
"""

from typing import NamedTuple

import numpy as np

from lagweave._support.arrays import Floats, Ints
from lagweave._support.runtime import Job
from lagweave.estimators.shrinkage.decomposition import (
    DECAYS,
    Decomposition,
    WeightedColumns,
    decompose_all,
)
from lagweave.kernels._structs import ShrinkageGrid
from lagweave.kernels._variant import core

_OWN_SIZES = (0.002, 0.01, 0.05, 0.25, 1.5, 10.0)  # own lag l has the variance size / l^decay
_OWN_DECAYS = (1.0, 2.0, 3.0)
_N_CROSS, _LARGEST_CROSS = 17, 300.0
_POOLING_ROUNDS = 30
_EVEN_EQUATIONS = 4.0  # the pooled prior is mixed with an even one that counts as so many equations
_CAUTION, _EVIDENCE_PER_PART = 3.0, 15.0  # see _autoregression_shares


class Posterior(NamedTuple):
    coefs: Floats  # (d, d, order): [target, source, column of the design]
    variances: Floats  # (d,): of the noise in a row of weight 1
    log_evidence: float  # the sum over equations, up to a constant
    borrowed: Floats  # (d,): the share of the one-step variance that the other series remove
    typical: Ints  # (d, 3): each equation's median grid point, as (decay, c, own shape)


def make_grid(columns: WeightedColumns, decomposition: Decomposition) -> ShrinkageGrid:
    design, (d, size, rank) = columns.design, decomposition.projections.shape
    lags = np.arange(1.0, size)[:, None, None]
    own = np.array(_OWN_SIZES)[:, None] * lags ** -np.array(_OWN_DECAYS)
    # The own prior is on plain coefficients. A level beside differences is standardised instead,
    # and is spared the typical decay, since it stands last but is lag 1.
    scales = np.repeat(1 / design.noise_variances[:, None], size - 1, axis=1)
    scales[design.has_unit_root, -1:] = (size - 1) ** 2 / columns.variances[
        design.has_unit_root, -1:
    ]
    least = 0.02 / (columns.n_rows * np.sqrt(d))  # too small to tell from 0
    return ShrinkageGrid(
        projections=decomposition.projections.reshape(d * size, rank),
        eigenvalues=decomposition.eigenvalues,
        own_products=columns.own_products.reshape(d * size, size),
        cross_variances=np.append(0, np.geomspace(least, _LARGEST_CROSS, _N_CROSS)),
        own_variances=own.reshape(size - 1, len(_OWN_SIZES) * len(_OWN_DECAYS)),
        own_scales=scales,
        degrees_of_freedom=columns.degrees_of_freedom,
    )


def fit_posterior(columns: WeightedColumns, job: Job) -> Posterior:
    (d, p), decompositions = columns.variances.shape, decompose_all(columns, DECAYS, job)
    grids = [make_grid(columns, decomposition) for decomposition in decompositions]
    with job.stage("Equations", len(DECAYS) * d):
        evidence = np.stack([core.log_evidence(grid, job) for grid in grids], axis=1)
    evidence = evidence.reshape(d, len(DECAYS), 1 + _N_CROSS, -1)

    alone, with_others = _log_mean(evidence[:, :, :1]), _log_mean(evidence[:, :, 1:])
    gains = np.maximum(with_others - alone, 0) * (d > 1)  # a lone series borrows nothing
    posterior = _pooled_posterior(evidence)
    shares = _autoregression_shares(gains)[:, None, None, None]
    weights = (1 - shares) * posterior
    weights[:, :1, :1] += shares * _pooled_posterior(evidence[:, :1, :1])

    coefs, variances, series = np.zeros((d, d, p)), np.zeros(d), np.arange(d)
    for k, (grid, decomposition) in enumerate(zip(grids, decompositions, strict=True)):
        means = core.weighted_means(grid, weights[:, k].reshape(d, -1), job)
        with job.dense_algebra(d):
            products = (means.dual @ grid.projections.T).reshape(d, d, p + 1)[..., :p]
        products *= decomposition.variances
        coefs += products
        coefs[series, series] += means.own
        variances += means.variances
    borrowed = -np.expm1(-2 * gains / columns.n_rows)
    return Posterior(
        coefs, variances, float(_log_mean(evidence).sum()), borrowed, _typical(posterior)
    )


def _log_mean(evidence: Floats) -> Floats:
    """For each equation, the log of the mean marginal likelihood over a part of the grid."""
    flat = evidence.reshape(len(evidence), -1)
    most = flat.max(axis=1)
    return most + np.log(np.exp(flat - most[:, None]).mean(axis=1))


def _pooled_posterior(evidence: Floats) -> Floats:
    """Each equation's posterior over the grid, under a prior that EM learns from all of them.

    The prior is a product of one over (decay, c) and one over the own shapes. Where most equations
    gain nothing from the other series, it keeps the rest from fitting their noise.
    """
    flat = evidence.reshape(len(evidence), -1, evidence.shape[-1])
    # The floor keeps out subnormal numbers, whose arithmetic is slow.
    likelihoods = np.exp(np.maximum(flat - flat.max(axis=(1, 2), keepdims=True), -100))
    cross, own = np.ones(flat.shape[1]), np.ones(flat.shape[2])
    for _ in range(_POOLING_ROUNDS):
        by_cross, by_own = likelihoods @ own * cross, cross @ likelihoods * own
        inverse_totals = 1 / by_own.sum(axis=1)
        cross = inverse_totals @ by_cross + _EVEN_EQUATIONS / len(cross)
        own = inverse_totals @ by_own + _EVEN_EQUATIONS / len(own)
    likelihoods *= cross[:, None] * own
    return (likelihoods / likelihoods.sum(axis=(1, 2), keepdims=True)).reshape(evidence.shape)


def _autoregression_shares(log_bayes_factors: Floats) -> Floats:
    """The weight that each equation's separate autoregression keeps beside the posterior.

    Links between real series drift, which the marginal likelihood does not allow for. So the weight
    is a third where the evidence for the other series is weak, and falls to 0 as it grows.
    """
    return 1 / (_CAUTION + log_bayes_factors / _EVIDENCE_PER_PART)


def _typical(posterior: Floats) -> Ints:
    """The likeliest decay and own shape, and the median c."""
    cross = (np.cumsum(posterior.sum(axis=(1, 3)), axis=1) < 0.5).sum(axis=1)
    decay, shape = (posterior.sum(axis=axes).argmax(axis=1) for axes in ((2, 3), (1, 2)))
    return np.column_stack([decay, cross, shape])
