"""The likelihood equations, on graphs that take each path through the solver."""

import numpy as np
import pytest
from scipy import sparse

import lagweave as lw
from lagweave._support.runtime import Job
from lagweave.kernels._variant import core
from reference.windows import detrended_windows


def series(kind):
    rng = np.random.default_rng(3)
    values = lw.simulate.sparse_var(40, neighbours=4, seed=1).process.simulate(900, seed=2)
    factors = lw.Process(0.5 * np.eye(3), np.eye(3)).simulate(900, seed=rng) @ rng.normal(
        size=(3, 40)
    )
    return values + {"sparse": 0, "factors": 1, "nearly collinear": 30}[kind] * factors


@pytest.mark.parametrize("kind", ["sparse", "factors", "nearly collinear"])
def test_parameters_satisfy_the_likelihood_equations(kind):
    values = series(kind)
    fit = lw.PLVAR(order=2).fit(values)
    errors, past = fit.residuals.to_numpy(), detrended_windows([values], 2)[:, 40:]
    assert fit.converged
    assert np.abs(errors.mean(axis=0)).max() < 1e-9

    gradient = fit.precision @ errors.T @ past
    gradient /= np.outer(np.sqrt(fit.precision.diagonal()), np.linalg.norm(past, axis=0))
    assert np.abs(gradient[np.hstack(fit.lagged_graph)]).max() < 1e-5
    assert np.array_equal(fit.coefs != 0, fit.lagged_graph)

    free = fit.contemporaneous_graph | np.eye(40, dtype=bool)
    covariance = errors.T @ errors / fit.nobs
    assert np.abs(fit.sigma - covariance)[free].max() < 1e-6 * covariance.max()
    assert np.array_equal(fit.precision != 0, free)
    log_det = np.linalg.slogdet(fit.precision)[1]
    misfit = np.sum(fit.precision * covariance)
    assert fit.loglik == pytest.approx(-fit.nobs / 2 * (40 * np.log(2 * np.pi) - log_det + misfit))


@pytest.mark.parametrize("density", [0.0, 0.01, 0.3])
def test_inverse_diagonal_equals_the_dense_inverse(rng, density):
    root = rng.normal(size=(120, 120)) * (rng.random((120, 120)) < density)
    matrix = root @ root.T + np.eye(120)
    found = core.inverse_diagonal(sparse.csr_array(matrix), Job())
    np.testing.assert_allclose(found, np.linalg.inv(matrix).diagonal(), rtol=1e-10)
