"""How much heavy tails and shared volatility inflate a squared test statistic."""

from collections.abc import Iterable

import numpy as np

from lagweave._support.arrays import Floats


def variance_inflation(chunks: Iterable[tuple[Floats, Floats]]) -> Floats:
    """(j, k): the mean of `a^2 b^2` over its Gaussian value, or 1 if that is more.

    Each chunk holds some rows of a, (rows, j), and of b, (rows, k). If one row dominates both
    columns, the inflation grows with the number of rows just as `n corr(a, b)^2` does. So the
    statistic divided by its inflation stays below 3, however far out that row is.
    """
    n_rows = 0
    fourth, cross, first_squares, second_squares = (np.zeros(()) for _ in range(4))
    for first, second in chunks:
        n_rows += len(first)
        cross = cross + first.T @ second
        first, second = np.square(first), np.square(second)
        fourth = fourth + first.T @ second
        first_squares = first_squares + first.sum(axis=0)
        second_squares = second_squares + second.sum(axis=0)
    gaussian = (np.outer(first_squares, second_squares) + 2 * np.square(cross)) / n_rows
    return np.divide(fourth, gaussian, out=np.ones_like(fourth), where=fourth > gaussian)
