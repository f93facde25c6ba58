"""Same-time scores, from the partial correlations of a fit's residuals."""

from collections.abc import Callable

import numpy as np

from lagweave._support.arrays import Floats
from lagweave._support.memory import require_memory
from lagweave._support.runtime import running
from lagweave.data.sample import EXPLAINED, Sample, chunks
from lagweave.results.ranking.tails import variance_inflation

_MOST_SHRINKAGE = 0.9


def contemporaneous_scores(sample: Sample, residuals: Callable[[], Floats]) -> Floats:
    """(d, d), symmetric: `n` times the squared partial correlation, over its variance inflation.

    The partial correlations are those of a correlation matrix with a ridge. `residuals` is called
    once they are known to fit in memory.
    """
    d = sample.n_series
    require_memory(
        7.0 * d * d + 4.0 * sample.n_windows(0) * d,
        f"Scoring all pairs of {d:,} series",
        "Use fewer series, or rank the rows of edges().",
    )
    errors = residuals() / sample.scale
    errors /= np.sqrt(np.maximum(np.square(errors).mean(axis=0), EXPLAINED))
    n = len(errors)
    with running(None) as job, job.dense_algebra(d):
        correlations = errors.T @ errors / n
        ridge = _ridge(correlations, n)
        precision = np.linalg.inv(correlations + ridge * np.eye(d))
        scores = np.square(precision) / np.outer(precision.diagonal(), precision.diagonal())
        scores *= n * (1 + ridge) ** 2  # the ridge divides a lone correlation by 1 + ridge
        scores /= variance_inflation((errors[rows], errors[rows]) for rows in chunks(n, d))
    np.fill_diagonal(scores, 0)
    return (scores + scores.T) / 2


def _ridge(correlations: Floats, n_rows: int) -> float:
    """It vanishes in long samples, and is at least `d / n`, so that wide ones can be inverted.

    As in Schäfer and Strimmer (2005), correlations shrink by the share of their sum of squares that
    is sampling noise, here taken as `1 / n` for each.
    """
    d = len(correlations)
    squares = 2 * float(np.square(np.triu(correlations, 1)).sum())
    shrinkage = min(d * (d - 1) / n_rows / max(squares, EXPLAINED), _MOST_SHRINKAGE)
    return max(shrinkage / (1 - shrinkage), d / n_rows)
