"""Groups of columns that are linear functions of one another, exactly or nearly."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, lapack

from lagweave._support.arrays import Floats, Ints
from lagweave.data.sample import EXPLAINED

_NEARLY = 1e-5  # the share of variance that rounding to two or three digits leaves
_FEWEST_ROWS = 12  # in fewer, unrelated columns can be nearly proportional by chance


class Group(NamedTuple):
    """Columns tied by linear relations. Without the redundant ones, the rest are independent."""

    columns: Ints
    redundant: Ints  # the later columns, where there is a choice


def collinear_groups(gram: Floats, freedom: int, *, nearly: bool = False) -> list[Group]:
    """The groups, which share no column.

    Args:
        gram: (d, d) cross-products or covariances, in any units, with no constant column.
        freedom: The number of rows behind `gram`, less the trend terms that were taken out. With
            about as many columns or more, any large set is collinear, so only duplicates count.
        nearly: Whether to include relations that hold up to rounding of the data.
    """
    d, is_wide = len(gram), len(gram) > freedom - 2
    tolerance = EXPLAINED
    if nearly and freedom >= _FEWEST_ROWS:
        # Unrelated columns have a least eigenvalue of about (1 - sqrt(d / n))^2.
        tolerance = max(tolerance, _NEARLY * (1 if is_wide else (1 - (d / freedom) ** 0.5) ** 2))
    return _duplicates(gram, tolerance) if is_wide else related_groups(gram, tolerance)


def related_groups(gram: Floats, tolerance: float = EXPLAINED) -> list[Group]:
    """The groups in which some combination keeps less than `tolerance` of its variance."""
    shifted = gram.copy()
    shifted.flat[:: len(gram) + 1] *= 1 - tolerance
    if lapack.dpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)[1] == 0:
        return []
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), np.finfo(float).tiny))
    _, null_space = eigh(gram * scale * scale[:, None], subset_by_value=(-np.inf, 2 * tolerance))
    redundant = _redundant_columns(null_space)
    # Each row writes one redundant column in terms of the columns that are kept.
    relations = np.linalg.solve(null_space[redundant].T, null_space.T)
    rows, columns = np.nonzero(np.square(relations) > max(1e-8, 10 * tolerance))
    labels = _components(len(gram), redundant[rows], columns)
    groups = (np.flatnonzero(labels == label) for label in np.unique(labels[redundant]))
    return [Group(group, np.intersect1d(group, redundant)) for group in groups]


def dependent_columns(gram: Floats) -> Ints:
    """The variables that take part in some exact linear relation, whatever their order."""
    groups = related_groups(gram)
    return np.sort(np.concatenate([np.empty(0, np.intp), *(group.columns for group in groups)]))


def _redundant_columns(null_space: Floats) -> Ints:
    """A column for each relation: the last that has a fair part in the relations still left."""
    left, chosen = null_space.copy(), []
    for _ in range(null_space.shape[1]):
        parts = np.einsum("ij,ij->i", left, left)
        column = np.flatnonzero(parts > 0.05 * parts.max())[-1]
        left -= np.outer(left @ left[column], left[column] / parts[column])
        chosen.append(column)
    return np.array(chosen, np.intp)


def _duplicates(gram: Floats, tolerance: float) -> list[Group]:
    """Duplicates have the same correlations up to sign, so they sort close on any projection."""
    scale, width = 1 / np.sqrt(gram.diagonal()), min(len(gram), 16)
    weights = np.sqrt(np.arange(2.0, width + 2))
    keys = np.abs(gram[:, :width] @ (weights * scale[:width])) * scale
    order = np.argsort(keys)
    keys, reach = keys[order], np.sqrt(tolerance * (weights @ weights))
    pairs, close = [np.empty((2, 0), np.intp)], np.arange(len(gram))
    for offset in range(1, len(gram)):
        close = close[close + offset < len(gram)]
        close = close[keys[close + offset] - keys[close] <= reach]
        if not len(close):
            break
        left, right = order[close], order[close + offset]
        same = np.square(gram[left, right] * scale[left] * scale[right]) > 1 - tolerance
        if same.any():
            pairs.append(np.array([left[same], right[same]]))
            close = close[~same]  # the duplicate just found carries the search on
    if len(pairs) == 1:
        return []
    left, right = np.concatenate(pairs, axis=1)
    labels = _components(len(gram), left, right)
    groups = (np.flatnonzero(labels == label) for label in np.unique(labels[left]))
    return [Group(group, group[1:]) for group in groups]


def _components(count: int, left: Ints, right: Ints) -> Ints:
    """A label for each column, shared by columns that a chain of pairs links."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    links = coo_matrix((np.ones(len(left)), (left, right)), shape=(count, count))
    return connected_components(links, directed=False)[1]
