"""What the samplers share: seeds, convergence diagnostics and predictive intervals."""

import numpy as np

from lagweave._support.arrays import Floats, Seed
from lagweave._support.checks import random_generator


def chain_seeds(seed: Seed, chains: int) -> list[int]:
    return random_generator(seed).integers(2**64, size=chains, dtype=np.uint64).tolist()


def split_chains(draws: Floats) -> Floats:
    """(chains, n, ...) to twice as many of half the length, so that drift shows as disagreement."""
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, half : 2 * half]])


def scale_reduction(draws: Floats) -> Floats:
    """Gelman and Rubin's R-hat, or PSRF, of (chains, n, quantities). It is 1 for a constant."""
    within, pooled = _variances(split_chains(draws))
    return np.sqrt(pooled / within)


def multivariate_scale_reduction(draws: Floats) -> float:
    """Brooks and Gelman's MPSRF, as a root like the PSRF: the largest over linear combinations."""
    halves = split_chains(draws)
    n, size = halves.shape[1:]
    means = halves.mean(axis=1)
    deviations = (halves - means[:, None]).reshape(-1, size)
    within = deviations.T @ deviations / (len(deviations) - len(means)) + 1e-6 * np.eye(size)
    between = means - means.mean(axis=0)
    largest = np.linalg.eigvalsh(between @ np.linalg.solve(within, between.T))[-1]
    return float(np.sqrt((n - 1) / n + largest / (len(means) - 1)))


def effective_size(draws: Floats) -> Floats:
    """Autocorrelations are summed in pairs for as long as those are positive (Geyer's rule)."""
    halves = split_chains(draws)
    count, n = halves.shape[:2]
    within, pooled = _variances(halves)
    transform = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * n, axis=1)
    autocovariances = np.fft.irfft(np.abs(transform) ** 2, axis=1)[:, :n].mean(axis=0) / (n - 1)
    correlations = 1 - (within - autocovariances) / pooled
    pairs = correlations[: n - n % 2 : 2] + correlations[1::2]
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=0), 0).sum(axis=0) - 1
    return count * n / np.maximum(time, 1)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    n, floor = draws.shape[1], 1e-20 * np.square(draws).max(axis=(0, 1)) + 1e-300
    within = draws.var(axis=1, ddof=1).mean(axis=0)
    return within + floor, within * (n - 1) / n + draws.mean(axis=1).var(axis=0, ddof=1) + floor


def mixture_forecast(
    means: Floats, variances: Floats, level: float
) -> tuple[Floats, Floats, Floats]:
    """The mean and central interval of an equal mixture of normals, one along each first index."""
    from scipy.special import ndtr, ndtri

    deviations, bounds = np.sqrt(variances), []
    for probability in ((1 - level) / 2, (1 + level) / 2):
        own = means + ndtri(probability) * deviations
        low, high = own.min(axis=0), own.max(axis=0)
        for _ in range(40):
            middle = (low + high) / 2
            is_below = ndtr((middle - means) / deviations).mean(axis=0) < probability
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        bounds.append(low)
    return means.mean(axis=0), bounds[0], bounds[1]
