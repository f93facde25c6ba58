"""The posterior of the coefficients given the graph, in standard units.

The shocks are independent, so each equation has its own. Given its shock variance that is normal,
and the variance has one dimension, so draws are exact and need no chain.
"""

from typing import NamedTuple

import numpy as np

from lagweave._support.arrays import Bools, Floats

N_DRAWS = 500
_OWN_LAG_MEAN, _TIGHTNESS = 0.9, 0.5  # the paper's Minnesota prior
_WISHART_DF, _WISHART_SCALE = 3.0, 1.0  # its one-variable case, as in the BGe score


class Equations(NamedTuple):
    """The posterior mean comes first along each array, then the draws."""

    coefs: Floats  # (1 + draws, edges), in the order of the graph's nonzero entries
    variances: Floats  # (1 + draws, responses)


class Prior(NamedTuple):
    """Independent normal coefficients, each array shaped like the graph."""

    means: Floats
    variances: Floats
    has_fixed_noise: bool


def minnesota_prior(gram: Floats, responses: np.ndarray, d: int) -> Prior:
    """`gram` is that of whole lag windows. Scales come from each series' own autoregression."""
    r, order = len(responses), len(gram) // d - 1
    own = np.arange(d)[:, None] + d * np.arange(order + 1)
    noise = 1 / np.linalg.inv(gram[own[:, :, None], own[:, None]] + np.eye(order + 1))[:, 0, 0]
    decay = np.concatenate([np.ones(r), np.repeat(np.arange(1, order + 1), d)]) ** 2
    sources = np.concatenate([noise[responses], np.tile(noise, order)])
    means = np.zeros((r, len(sources)))
    if order:
        means[np.arange(r), r + responses] = _OWN_LAG_MEAN
    return Prior(means, _TIGHTNESS * noise[responses, None] / (decay * sources), True)


def normal_wishart_prior(shape: tuple[int, ...]) -> Prior:
    return Prior(np.zeros(shape), np.ones(shape), False)


def fit_equations(
    gram: Floats, n_rows: int, graph: Bools, prior: Prior, rng: np.random.Generator
) -> Equations:
    """Regress each of the first variables of `gram` on its parents."""
    coefs, variances = [], []
    for node, parents in enumerate(map(np.flatnonzero, graph)):
        means, deviations = prior.means[node, parents], np.sqrt(prior.variances[node, parents])
        among, with_node = gram[np.ix_(parents, parents)], gram[parents, node]
        # In these axes both the prior and the likelihood are diagonal.
        sizes, axes = np.linalg.eigh(among * np.outer(deviations, deviations))
        pulls = (deviations * (with_node - among @ means)) @ axes
        total = gram[node, node] - 2 * means @ with_node + means @ among @ means

        noise, weights = _noise_posterior(sizes.clip(0), pulls, total, n_rows)
        if prior.has_fixed_noise:
            noise, weights = np.array([weights @ noise]), np.ones(1)
        drawn = rng.choice(noise, N_DRAWS, p=weights)[:, None]
        centre = weights @ (pulls / (sizes + noise[:, None]))
        shrunk = (axes * deviations[:, None]).T
        # The symmetric root, so that draws do not depend on the signs of the axes.
        normals = rng.standard_normal((N_DRAWS, len(parents))) @ axes
        draws = pulls / (sizes + drawn) + normals * np.sqrt(drawn / (sizes + drawn))
        coefs.append(means + np.vstack([centre, draws]) @ shrunk)
        variances.append(np.append(weights @ noise, drawn))
    return Equations(np.hstack(coefs), np.transpose(variances))


def _noise_posterior(
    sizes: Floats, pulls: Floats, total: float, n_rows: int
) -> tuple[Floats, Floats]:
    """The shock variance's marginal posterior, on a grid that closes in on its bulk."""
    grid = np.geomspace(0.1 / n_rows, 10 * (total + _WISHART_SCALE), 400)
    for _ in range(3):
        rss = total - (pulls**2 / (sizes + grid[:, None])).sum(axis=1)
        deviance = (n_rows + _WISHART_DF) * np.log(grid) + (rss + _WISHART_SCALE) / grid
        deviance += np.log1p(sizes / grid[:, None]).sum(axis=1)
        used, bulk = grid, np.flatnonzero(deviance < deviance.min() + 50)
        grid = np.geomspace(grid[max(bulk[0] - 1, 0)], grid[min(bulk[-1] + 1, len(grid) - 1)], 200)
    weights = np.exp((deviance.min() - deviance) / 2)
    return used, weights / weights.sum()
