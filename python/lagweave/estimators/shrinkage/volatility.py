"""Today's volatility of each series, and the width of its errors' distribution."""

import numpy as np

from lagweave._support.arrays import Floats, Ints
from lagweave._support.runtime import Job
from lagweave.data.sample import EXPLAINED
from lagweave.kernels._variant import core

_LARGEST_SQUARE = 25.0  # of a standardised error, so that one jump does not widen months of bands
RECENT_ROWS = 250  # the longest memory of the volatility leaves under 1% to earlier rows
_TAIL_POINTS = 10  # a quantile with so many errors beyond it counts as much as its fallback


class Volatility:
    """The mean of two GARCH(1, 1) forecasts: the series' own, and that of all series together.

    `errors` is (rows, d). Variances are relative to the errors' mean square.
    """

    def __init__(self, errors: Floats, job: Job) -> None:
        self._mean_squares = np.maximum(np.square(errors).mean(axis=0), EXPLAINED**2)
        squares = self._squares(errors)
        self._levels = np.maximum(squares.mean(axis=1), EXPLAINED)
        self._memories, self._reaches, variances = core.fit_volatilities(squares, job)
        spread = np.sqrt(self._mean_squares * _combined(variances.T))
        self._sizes = np.sort(np.abs(errors) / spread, axis=0)
        self._pooled_sizes = np.sort(self._sizes, axis=None)

    def forecast(self, errors: Floats, ages: Ints, steps: int) -> Floats:
        """(origins, steps, d): the variances of the rows that follow each origin.

        `ages` (origins, rows) says how long before each origin an error came. One that is negative,
        or RECENT_ROWS or more, leaves that error out.
        """
        excess = self._squares(errors) / self._levels[:, None] - 1
        recent, is_recent = np.empty((len(ages), len(excess))), (ages >= 0) & (ages < RECENT_ROWS)
        for memory in np.unique(self._memories):
            weights = is_recent * (1 - memory) * memory ** ages.clip(0, RECENT_ROWS)
            recent[:, self._memories == memory] = weights @ excess[self._memories == memory].T
        persistence = self._memories + (1 - self._memories) * self._reaches
        fading = self._reaches * persistence ** np.arange(steps)[:, None]
        return _combined(1 + recent[:, None] * fading)

    def half_widths(self, level: float, normal: float) -> Floats:
        """(d,): the multiple of the volatility within which that share of the errors fell.

        With few errors in the tail, a series leans on all series, and those on the `normal` value.
        """
        width = np.array(normal)
        for sizes in (self._pooled_sizes, self._sizes):
            beyond = (1 - level) * len(sizes)
            found = sizes[min(int(level * len(sizes)), len(sizes) - 1)]
            width = (beyond * found + _TAIL_POINTS * width) / (beyond + _TAIL_POINTS)
        return width

    def _squares(self, errors: Floats) -> Floats:
        """(d + 1, rows): each series' capped squares, and last their mean."""
        squares = np.minimum(np.square(errors) / self._mean_squares, _LARGEST_SQUARE).T
        return np.ascontiguousarray(np.vstack([squares, squares.mean(axis=0)]))


def _combined(variances: Floats) -> Floats:
    return (variances[..., :-1] + variances[..., -1:]) / 2
