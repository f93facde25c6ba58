import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import lagweave as lw
from lagweave import kernels
from lagweave._support.runtime import Job
from lagweave.data.preparation import prepare
from lagweave.estimators.varma.boundary import made_invertible
from lagweave.estimators.varma.likelihood import Likelihood, count_parameters
from lagweave.kernels._variant import core
from reference.varma import dense_loglik


def differences(function, point, step=1e-6):
    axes = step * np.eye(point.size).reshape(-1, *point.shape)
    return np.array(
        [(function(point + axis) - function(point - axis)) / (2 * step) for axis in axes]
    )


@pytest.mark.parametrize("size", [0, 0.1, 1, 10])
@pytest.mark.parametrize(("k", "d"), [(1, 1), (1, 3), (4, 2), (3, 5)])
def test_any_free_values_are_stable_and_come_back(rng, k, d, size):
    free = size * rng.normal(size=(k, d, d))
    coefs = kernels.stable_from_free(free)
    process = lw.Process(coefs, np.eye(d))
    assert process.spectral_radius < 1
    assert_allclose(
        process.autocovariance(0)[0],
        np.eye(d) + sum(g @ g.T for g in free),
        atol=1e-8 * (1 + size**3),
    )
    assert_allclose(kernels.free_from_stable(coefs), free, atol=1e-9 * (1 + size**3))


@pytest.mark.parametrize("coefs", [[[[1.0]]], [[[1.5]]], [[[0.5]], [[0.6]]], [[[0, 2], [-2, 0]]]])
def test_an_unstable_polynomial_is_refused(coefs):
    with pytest.raises(lw.DataError, match="not stable"):
        kernels.free_from_stable(coefs)


@pytest.mark.parametrize("d", [1, 2, 3, 6])
def test_the_papers_coordinates_go_both_ways(rng, d):
    free = np.concatenate([rng.normal(size=(8, d, d)), [-np.eye(d)]])
    coordinates = kernels.coordinates_from_free(free)
    assert_allclose(kernels.free_from_coordinates(*coordinates), free, atol=1e-9)
    assert np.array_equal(coordinates.reflected, np.linalg.det(free) < 0)


def test_order_one_is_the_papers_formula():
    lower, turn = np.array([[1, 0], [0.5, 1]]), np.array([[0, -0.3], [0.3, 0]])
    v = lower @ np.diag(np.exp([0.2, -1])) @ lower.T
    cayley = (np.eye(2) - turn) @ np.linalg.inv(np.eye(2) + turn)
    coefs = sqrtm(v) @ np.diag([-1, 1]) @ cayley @ cayley @ np.linalg.inv(sqrtm(v + np.eye(2)))
    free = kernels.free_from_coordinates([[0.5]], [[0.2, -1]], [[0.3]], [1])
    assert_allclose(kernels.stable_from_free(free)[0], coefs)


@pytest.mark.parametrize("d", [1, 2, 3, 4, 5])
def test_the_prior_is_normal_in_the_papers_coordinates(rng, d):
    def flat(free):
        return np.concatenate([part[0] for part in kernels.coordinates_from_free(free[None])[:3]])

    gaps = []
    for free in rng.normal(size=(5, d, d)):
        value, gradient = core.polar_log_prior(free, 5.0)
        gaps.append(
            value + flat(free) @ flat(free) / 10 - np.linalg.slogdet(differences(flat, free))[1]
        )
        assert_allclose(
            gradient.ravel(),
            differences(lambda g: core.polar_log_prior(g, 5.0)[0], free),
            rtol=1e-4,
            atol=1e-5,
        )
    assert np.ptp(gaps) < 1e-4


@pytest.mark.parametrize("q", [1, 3])
def test_reflecting_roots_into_the_circle_keeps_the_likelihood(rng, q):
    sample = prepare(rng.normal(size=(40, 3)), "c", "raise")
    plain, mapped = (Likelihood(sample, 1, q, Job(1), flag) for flag in (True, False))
    point = rng.normal(size=count_parameters(sample, 1, q))
    model, (value, gradient) = plain.model(point), plain(point)
    assert lw.Process(-model.ma, model.sigma).spectral_radius > 1.1
    assert_allclose(gradient, differences(lambda x: plain(x)[0], point), rtol=1e-4, atol=1e-4)
    assert mapped(mapped.parameters(made_invertible(model, 0.0)))[0] == pytest.approx(value)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(("p", "q"), [(0, 0), (2, 0), (0, 2), (1, 1), (3, 1), (1, 3)])
def test_likelihood_equals_the_dense_formula_and_gradient_its_differences(rng, p, q, gaps):
    recordings = [rng.normal(size=(n, 3)) for n in (60, 2)]
    if gaps:
        recordings[0][[0, 5, 50], [1, 2, 0]] = recordings[0][6] = np.nan
    sample = prepare(recordings, "ct", "drop")
    likelihood = Likelihood(sample, p, q, Job(1))
    point = 0.15 * rng.normal(size=count_parameters(sample, p, q))
    (value, gradient), model = likelihood(point), likelihood.model(point)
    rows = likelihood.rows - likelihood.terms @ model.mean
    dense = sum(dense_loglik(part, *model[1:]) for part in np.split(rows, [60]))
    assert -value - np.isfinite(rows).sum() * np.log(2 * np.pi) / 2 == pytest.approx(
        dense, abs=1e-8
    )
    assert_allclose(gradient, differences(lambda x: likelihood(x)[0], point), atol=1e-5)
    assert_allclose(likelihood.parameters(model), point, atol=1e-10)
