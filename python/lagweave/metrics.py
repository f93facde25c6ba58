"""How close an estimate is to the truth.

Graphs are boolean arrays: (lags, d, d) for lagged edges, where a shorter one is taken to have no
edges at the missing lags; or (d, d), where the diagonal is ignored and, if both are symmetric, each
pair counts once.
"""

import numpy as np
from numpy.typing import ArrayLike

from lagweave._arrays import Bools
from lagweave.errors import DataError

__all__ = ["accuracy", "distance", "f1", "precision", "recall"]


def precision(truth: ArrayLike, estimate: ArrayLike) -> float:
    """The share of estimated edges that are true; 1 if there are none."""
    true, found = _possible_edges(truth, estimate)
    return _share((true & found).sum(), found.sum())


def recall(truth: ArrayLike, estimate: ArrayLike) -> float:
    """The share of true edges that were found; 1 if there are none."""
    true, found = _possible_edges(truth, estimate)
    return _share((true & found).sum(), true.sum())


def f1(truth: ArrayLike, estimate: ArrayLike) -> float:
    """The harmonic mean of precision and recall."""
    true, found = _possible_edges(truth, estimate)
    return _share(2 * (true & found).sum(), true.sum() + found.sum())


def accuracy(truth: ArrayLike, estimate: ArrayLike) -> float:
    """The share of possible edges on which the graphs agree."""
    true, found = _possible_edges(truth, estimate)
    return _share((true == found).sum(), true.size)


def distance(truth: ArrayLike, estimate: ArrayLike) -> int:
    """The Hamming distance: the number of edges that only one of the graphs has."""
    true, found = _possible_edges(truth, estimate)
    return int((true != found).sum())


def _share(part: int, whole: int) -> float:
    return float(part / whole) if whole else 1.0


def _possible_edges(truth: ArrayLike, estimate: ArrayLike) -> tuple[Bools, Bools]:
    true, found = np.asarray(truth) != 0, np.asarray(estimate) != 0
    is_square = true.ndim in (2, 3) and true.shape[-1] == true.shape[-2]
    if not is_square or true.ndim != found.ndim or true.shape[-2:] != found.shape[-2:]:
        raise DataError(
            "The graphs must both be (d, d) or both (lags, d, d), "
            f"not {true.shape} and {found.shape}."
        )
    if true.ndim == 3:
        size = max(true.size, found.size)
        return np.pad(true.ravel(), (0, size - true.size)), np.pad(
            found.ravel(), (0, size - found.size)
        )
    counted = np.tri(len(true), k=-1, dtype=bool)
    if not ((true == true.T).all() and (found == found.T).all()):
        counted = counted | counted.T
    return true[counted], found[counted]
