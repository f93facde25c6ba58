import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagweave as lw
from lagweave.cli import main
from lagweave.estimators.plvar import loops
from reference import stable_var

pytestmark = pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
RADIUS = 0.9999


def explosive(coefs, rows=70, seed=0):
    coefs = np.array(coefs, float)
    order, d, _ = coefs.shape
    values = np.random.default_rng(seed).normal(size=(rows, d)) @ np.triu(np.ones((d, d)))
    for t in range(order, rows):
        values[t] += sum(matrix @ values[t - lag] for lag, matrix in enumerate(coefs, 1))
    return values


def both_fits(data, **settings):
    return lw.PLVAR(**settings).fit(data), lw.PLVAR(stable=True, **settings).fit(data)


def test_a_stable_fit_is_not_changed():
    plain, held = both_fits(lw.datasets.us_macro())
    assert_array_equal(held.coefs, plain.coefs)
    assert_array_equal(held.sigma, plain.sigma)
    assert (held.loglik, held.summary()) == (plain.loglik, plain.summary())


@pytest.mark.parametrize(
    "coefs",
    [
        [[[1.05, 0], [0.4, 0.5]]],  # a real root
        [[[0.8, -0.66], [0.66, 0.8]]],  # a complex pair
        [[[1.04, 0, 0], [0, -1.04, 0], [0.3, 0, 0.5]]],  # two loops at once
        [[[0.5, 0.3], [0, 0.4]], [[0.4, 0], [0.4, 0]]],  # a loop through two lags
    ],
)
def test_agrees_with_a_general_solver_and_beats_scaling(coefs):
    values = explosive(coefs)
    plain, held = both_fits(values, order=len(coefs))
    links = plain.contemporaneous_graph
    assert held.converged
    assert held.process.spectral_radius < RADIUS < 1 < plain.process.spectral_radius
    assert_array_equal(held.coefs != 0, plain.coefs != 0)
    assert_array_equal(held.precision != 0, plain.precision != 0)
    assert held.loglik == pytest.approx(stable_var.loglik(values, held.coefs, links), abs=1e-6)
    assert held.loglik == pytest.approx(held.log_score(values), abs=1e-6)
    best = stable_var.best_stable_loglik(values, plain.coefs, links, RADIUS)
    assert held.loglik == pytest.approx(best, abs=1e-3)
    assert held.loglik > stable_var.loglik(values, stable_var.scaled(plain.coefs, RADIUS), links)


def test_a_repeated_root_reaches_the_corner_of_the_stable_triangle():
    values = explosive([[[2.08]], [[-1.0816]]], rows=90)
    fit = lw.PLVAR(order=2, required=[(0, 0, 1), (0, 0, 2)], stable=True).fit(values)
    assert fit.converged
    assert fit.process.is_stable
    assert_allclose(fit.coefs.ravel(), [2 * RADIUS, -(RADIUS**2)], atol=1e-5)


def test_works_with_tests_segments_and_constraints():
    data = lw.datasets.us_macro(levels=True)
    edges = {"required": [("m1", "cpi", 1)], "forbidden": [("realgdp", "realinv")]}
    plain, held = both_fits([data[:90], data[100:]], fdr=0.05, trend="n", **edges)
    assert held.converged
    assert held.process.spectral_radius < 1 < plain.process.spectral_radius
    assert_array_equal(held.coefs != 0, plain.lagged_graph)
    assert held.loglik == pytest.approx(held.log_score([data[:90], data[100:]]))


def test_the_outer_roots_of_a_large_loop_are_enough(monkeypatch):
    ring = 0.3 * np.eye(90) + 0.3 * np.roll(np.eye(90), 1, axis=0)
    ring[0, 0] = 1.03
    values = np.random.default_rng(0).normal(size=(150, 90))
    for t in range(1, 150):
        values[t] += ring @ values[t - 1]
    required = [(i, (i + 1) % 90, 1) for i in range(90)]
    estimator = lw.PLVAR(order=1, required=required, stable=True)
    dense = estimator.fit(values)
    monkeypatch.setattr(loops, "_DENSE_STATES", 10)
    monkeypatch.setattr(loops, "linalg", None)  # so that the dense solver cannot step in
    assert "binding" in dense.summary()
    assert estimator.fit(values).loglik == pytest.approx(dense.loglik, abs=1e-4)


def test_the_cost_is_reported_and_saved(tmp_path):
    plain, held = both_fits(lw.datasets.us_macro(levels=True))
    assert f"binding, at a cost of {plain.loglik - held.loglik:.3g} in" in held.summary()
    assert f"spectral radius is {plain.process.spectral_radius:.5g}" in held.summary()
    held.save(tmp_path / "fit.lagweave")
    assert lw.load(tmp_path / "fit.lagweave").summary() == held.summary()


def test_stopping_short_warns_and_is_still_stable(monkeypatch):
    monkeypatch.setattr("lagweave.estimators.plvar.stability._MAX_STEPS", 2)
    with pytest.warns(lw.ConvergenceWarning, match="stopped short"):
        fit = lw.PLVAR(stable=True).fit(lw.datasets.us_macro(levels=True))
    assert not fit.converged
    assert fit.process.is_stable


def test_an_unstable_fit_names_the_remedy():
    with pytest.warns(lw.DataWarning, match="unstable.*stable=True"):
        lw.PLVAR().fit(lw.datasets.us_macro(levels=True))
    with pytest.raises(lw.DataError, match="stable"):
        lw.PLVAR(stable="yes")


def test_the_command_line_has_the_setting(tmp_path, capsys):
    path = tmp_path / "levels.csv"
    lw.datasets.us_macro(levels=True).to_csv(path)
    assert main(["fit", str(path), "--stable"]) == 0
    assert "Stability constraint" in capsys.readouterr().out
    assert main(["fit", str(path), "--stable", "--method", "var"]) == 1
    assert "has no --stable" in capsys.readouterr().err


def test_a_strongly_explosive_fit_converges():
    """The precision then depends so much on the coefficients that plain alternation crawls."""
    values = explosive([[[0.9, 0.4, 0], [0.3, 0.8, 0], [0.5, 0, -0.4]]], rows=35)
    plain, held = both_fits(values, order=1)
    best = stable_var.best_stable_loglik(values, plain.coefs, plain.contemporaneous_graph, RADIUS)
    assert plain.process.spectral_radius > 1.15
    assert held.converged
    assert held.loglik > best - 1e-3
