"""The one pass over the rows that reduces a sample to lagged products."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lagweave._arrays import Floats
from lagweave._runtime import Job, require_memory
from lagweave.data.sample import Sample, chunks

_FLOPS_PER_CALL = 2e10  # BLAS cannot be interrupted, so each call is kept to a fraction of a second


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over the standardised rows z of a sample."""

    sample: Sample
    products: Floats  # (max_lag + 1, d, d): the sum of z_t z_{t-lag}' over pairs within a run
    sums: Floats  # (2, d): the sums of z_t and of t z_t

    def autocovariances(self, max_lag: int) -> Floats:
        """With one divisor for all lags, which keeps their Toeplitz matrix positive."""
        return self.products[: max_lag + 1] / self.sample.n_windows(0)


def lagged_moments(sample: Sample, max_lag: int, job: Job) -> Moments:
    n_rows, d = sample.segments.values.shape
    require_memory(
        (max_lag + 2.0) * d * d,
        f"A model of {d:,} series up to lag {max_lag}",
        "Use fewer series or a lower order.",
    )
    products, sums = np.empty((max_lag + 1, d, d)), np.zeros((2, d))
    parts = list(chunks(n_rows, d))
    with job.stage("Lagged moments", len(parts) * (max_lag + 1)):
        for rows in parts:
            overlap = min(max_lag, rows.start)
            padded = slice(rows.start - overlap, rows.stop)
            z, ages = sample.standardized(padded), sample.ages(padded)
            z[ages < 0] = 0
            times = sample.segments.times(np.arange(rows.start, rows.stop))
            sums += np.stack([np.ones(len(times)), times]) @ z[overlap:]
            for lag in range(max_lag + 1):
                first = min(max(overlap, lag), len(z))
                now, before = z[first:], z[first - lag : len(z) - lag] if first >= lag else z[:0]
                crosses = (ages[first:] >= 0) & (ages[first:] < lag)
                if crosses.any():
                    now = np.where(crosses[:, None], 0.0, now)
                _cross_product(now, before, products[lag], add=rows.start > 0)
                job.advance()
    return Moments(sample, products, sums)


def _cross_product(left: Floats, right: Floats, out: Floats, *, add: bool) -> None:
    """Set or add `left' right`. A product of an array with itself is done for one triangle."""
    is_symmetric = left.ctypes.data == right.ctypes.data
    for band in _bands(*left.shape):
        own, before = left[:, band], slice(0, band.start)
        for columns in (band, before) if is_symmetric else (slice(None),):
            if add:
                out[band, columns] += own.T @ right[:, columns]
            else:
                np.matmul(own.T, right[:, columns], out=out[band, columns])
        if is_symmetric:
            out[before, band] = out[band, before].T


def _bands(n_rows: int, d: int) -> Iterator[slice]:
    height = max(64, int(_FLOPS_PER_CALL / (2 * max(n_rows, 1) * d)))
    return (slice(top, top + height) for top in range(0, d, height))
