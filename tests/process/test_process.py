import pickle

import numpy as np
import pytest

import lagweave as lw
from lagweave.process.roots import companion


def test_radius_of_a_scalar_autoregression():
    # (1 - 0.9 L)(1 + 0.5 L)
    assert lw.Process([[[0.4]], [[0.45]]], [[1]]).spectral_radius == pytest.approx(0.9)
    assert lw.Process([[0.999]], [[1]]).is_stable
    assert not lw.Process([[1.0]], [[1]]).is_stable


@pytest.mark.parametrize("parents", [1, 3])
def test_iterative_radius_equals_the_dense_one(parents):
    process = lw.simulate.sparse_var(400, parents=parents, seed=parents).process
    dense = np.abs(np.linalg.eigvals(companion(np.hstack(process.coefs)))).max()
    assert process.spectral_radius == pytest.approx(dense, rel=1e-7)


def test_simulation_has_the_moments_of_an_arma():
    values = lw.Process([[0.7]], [[4]], ma_coefs=[[0.4]], mean=[10]).simulate(200_000, seed=0)
    assert values.mean() == pytest.approx(10, abs=0.06)
    assert values.var() == pytest.approx(4 * (1 + 2 * 0.28 + 0.16) / (1 - 0.49), rel=0.02)


def test_an_explosive_process_is_refused_not_overflowed():
    process = lw.Process([[1.5]], [[1]])
    with pytest.raises(lw.DataError, match="not stable"):
        process.simulate(10)
    with pytest.raises(lw.DataError, match="explosive"):
        process.simulate(5000, burn_in=0)


def test_a_process_is_immutable_and_picklable():
    coefs = np.array([[0.5]])
    process = lw.Process(coefs, [[1]])
    coefs[0, 0] = 0
    with pytest.raises(ValueError, match="read-only"):
        process.coefs[0, 0, 0] = 0
    with pytest.raises(AttributeError):
        process.mean = 1
    assert pickle.loads(pickle.dumps(process)).coefs.tolist() == [[[0.5]]]


@pytest.mark.parametrize(
    ("coefs", "sigma", "cause"),
    [(np.eye(2), np.ones((2, 2)), "positive definite"), (np.eye(3), np.eye(2), "coefs.*shape")],
)
def test_bad_parameters_are_named(coefs, sigma, cause):
    with pytest.raises(lw.DataError, match=cause):
        lw.Process(coefs, sigma)
