"""The largest root of a lag polynomial."""

import numpy as np
from scipy import sparse

from lagweave._support.arrays import Floats, Sparse
from lagweave.errors import ConvergenceWarning, warn

_DENSE_EIGENVALUES = 400  # states up to which all eigenvalues are simply computed
_POWER = 12  # the iteration works on this power of the matrix, which spreads the outer roots


def companion(lags: Floats) -> Floats:
    """The (p d, p d) transition matrix of lags given side by side."""
    d, size = lags.shape
    matrix = np.eye(size, k=-d)
    matrix[:d] = lags[:size]
    return matrix


def largest_root(lags: Sparse) -> float:
    """The spectral radius of the companion matrix, which is not formed when it is large.

    `lags` may be an array too.
    """
    d, size = lags.shape
    if size <= _DENSE_EIGENVALUES:
        return _dense_radius(companion(lags.toarray() if sparse.issparse(lags) else lags))
    from scipy.sparse.csgraph import connected_components

    # The roots are those of the feedback loops. Leaving the rest out removes the long chains of
    # zero roots, on which an iterative solver is inaccurate.
    shift = sparse.eye_array(size - d, size)
    transition = sparse.csr_array(sparse.vstack([sparse.csr_array(lags), shift]))
    transition.eliminate_zeros()
    _, labels = connected_components(transition, connection="strong")
    counts = np.bincount(labels)
    radius = float(np.abs(transition.diagonal()[counts[labels] == 1]).max(initial=0))
    for label in np.flatnonzero(counts > 1):
        states = np.flatnonzero(labels == label)
        radius = max(radius, _loop_radius(transition[states][:, states]))
    return radius


def _dense_radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0))


def _loop_radius(matrix: Sparse) -> float:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    size = matrix.shape[0]
    if size <= _DENSE_EIGENVALUES:
        return _dense_radius(matrix.toarray())
    if matrix.nnz > 0.2 * size**2:
        matrix = matrix.toarray()

    def advance(vector: Floats) -> Floats:
        for _ in range(_POWER):
            vector = matrix @ vector
        return vector

    start = np.cos(np.arange(size) ** 2.0)
    operator = LinearOperator((size, size), advance, dtype=float)
    try:
        roots = eigs(
            operator, 6, v0=start, ncv=60, tol=1e-10, maxiter=100, return_eigenvectors=False
        )
        return float(np.abs(roots).max() ** (1 / _POWER))
    except ArpackError:
        warn(
            "Many roots have nearly the same size, so the spectral radius is estimated from the "
            "growth of a disturbance, to about three digits.",
            ConvergenceWarning,
        )
    growth = []
    for _ in range(1000):
        start = advance(start / np.linalg.norm(start))
        growth.append(np.log(np.linalg.norm(start)))
    return float(np.exp(np.mean(growth[500:]) / _POWER))
