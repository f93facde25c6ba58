from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import comb, gammaln, multigammaln

import lagweave as lw
from lagweave.sdp import common
from lagweave.sdp.nearest_sparse import NearestSparse

pytestmark = pytest.mark.filterwarnings("ignore::lagweave.DataWarning")


@pytest.fixture(scope="module")
def small():
    truth = lw.simulate.spectral_var(4, edges=3, order=2, seed=0)
    return truth.graph, truth.process.simulate(5000, seed=0)


@pytest.mark.parametrize("solver", ["native", "cvxpy"])
@pytest.mark.parametrize(
    ("search", "candidates"),
    [
        ("list", 7),
        ("static-list", 7),
        ("fast-list", 3),
        ("greedy", 22),
        ("exhaustive", 64),
        ("full", 128),
        ("penalized", None),
    ],
)
def test_every_search_finds_the_graph(small, search, candidates, solver):
    graph, values = small
    fit = lw.SpectralGraph(max_order=2, search=search, solver=solver, criterion="bic").fit(values)
    assert np.array_equal(fit.graph, graph)
    assert fit.order == 2
    assert len(fit.path) == (candidates or len(fit.path))
    assert fit.path.bic.idxmin() == fit.path.chosen.idxmax()
    assert (fit.path.edges.max(), fit.path.edges.min()) == (6, 0)


def test_a_fit_meets_the_definition(small):
    values = small[1] * [1, 100, 1, 0.01]
    fit, centred = lw.SpectralGraph(order=2).fit(values), values - values.mean(axis=0)
    present = fit.graph | np.eye(4, dtype=bool)
    sample = np.array([centred[lag:].T @ centred[: 5000 - lag] / 5000 for lag in range(3)])
    assert_allclose(fit.autocovariance(2)[:, present], sample[:, present], rtol=1e-7)
    coherence = fit.connectivity("partial-coherence", 1025)
    assert coherence.values[:, ~present].max() < 1e-8
    edge = fit.edges().iloc[0]
    curve = coherence.values[:, fit.names.index(edge.source), fit.names.index(edge.target)]
    assert_allclose(
        [edge.weight, edge.frequency], [curve.max(), coherence.freqs[curve.argmax()]], atol=2e-3
    )
    assert not fit.to_networkx().is_directed()


def test_criteria_follow_the_thesis(small):
    graph, values = small
    fit = lw.SpectralGraph(order=2, graph=graph, standardize=False).fit(values)
    t, k, count, fitted = 5000, 4, 10 - 3 + 2 * (16 - 6), 5000 * np.linalg.slogdet(fit.sigma)[1]
    eta, bic = count / k, fitted + count * np.log(t)
    rnml = (t - eta - k + 1) / 2 * fitted / t - multigammaln((t - eta) / 2, k) - gammaln(count / 2)
    rnml += count / 2 * np.log(values.var(axis=0).sum() - fit.sigma.trace())
    totals = {
        "bic": bic,
        "aicc": fitted + 2 * count * t / (t - count - 1),
        "fpe": fitted + t * k * np.log((t + eta) / (t - eta)),
        "ebic": bic + 2 * np.log(comb(6, 3)),
        "ebic-fd": bic + 4 * count * np.log(k),
        "rnml": 2 * rnml,
        "rnml-fd": 2 * (rnml + 2 * count * np.log(k)),
    }
    assert_allclose(
        t * fit.path.loc[0, list(totals)].astype(float), list(totals.values()), atol=0.01
    )


def test_nearest_sparse_finds_the_graph_and_fits_no_better(small):
    graph, values = small
    nearest = lw.SpectralGraph(order=2, refit="nearest-sparse").fit(values)
    assert np.array_equal(nearest.graph, graph)
    assert (
        nearest.connectivity("partial-coherence").values[:, ~graph & ~np.eye(4, dtype=bool)].max()
        < 1e-8
    )
    assert (
        nearest.path.log_det[3] > lw.SpectralGraph(order=2, graph=graph).fit(values).path.log_det[0]
    )


def test_nearest_sparse_distance_is_the_peak_of_the_removed_entry():
    target = np.array([[[3, 0.4], [0.4, 3]], [[0.5, 0.2], [0.1, -0.3]]])
    assert NearestSparse(target, 0.01).solve(~np.eye(2, dtype=bool))[1] == pytest.approx(
        0.7, abs=1e-5
    )


def test_an_inaccurate_solve_is_reported(small, monkeypatch):
    solve = common.cp.Problem.solve
    monkeypatch.setattr(
        common.cp.Problem, "solve", lambda self, **_: solve(self, "SCS", max_iters=10)
    )
    with pytest.raises(lw.DataError, match=r"could not solve.*inaccurate"):
        lw.SpectralGraph(order=2, solver="cvxpy").fit(small[1])


@pytest.mark.parametrize("number", range(2))
def test_maximum_entropy_on_real_data(expected, read, number):
    case = expected["spectral_graph"]["max_entropy"][number]
    data, absent = read(case["file"], index_col=0), set(map(frozenset, case["absent"]))
    graph = [pair for pair in combinations(data, 2) if frozenset(pair) not in absent]
    fit = lw.SpectralGraph(order=case["order"], graph=graph).fit(data / data.std(ddof=0))
    assert fit.converged
    assert np.linalg.slogdet(fit.sigma)[1] == pytest.approx(case["logdet_sigma"], abs=1e-6)


@pytest.mark.parametrize("criterion", ["bic", "rnml", "fpe", "aicc"])
def test_azusa_matches_the_thesis(expected, read, criterion):
    key = "bic_and_rnml" if criterion in ("bic", "rnml") else "fpe_and_aicc"
    settings = {"criterion": criterion, "order_criterion": criterion, "standardize": False}
    fit = lw.SpectralGraph(max_order=8, search="list", **settings).fit(read("azusa_2006.csv"))
    absent = [[fit.names[a], fit.names[b]] for a, b in np.argwhere(np.triu(~fit.graph, 1))]
    assert absent == expected["spectral_graph"]["azusa_list_search"][f"absent_under_{key}"]


def test_the_default_search_converges_on_eeg(read):
    fit = lw.SpectralGraph(order=6).fit(read("eeg_eeglab_32ch.csv", index_col=0))
    assert fit.path.converged.all()
    assert fit.converged
    assert fit.process.is_stable


@pytest.mark.parametrize("edges", [5, 25, 35])
def test_the_thesis_experiment(edges):
    truth = lw.simulate.spectral_var(10, edges=edges, order=5, seed=edges)
    fit = lw.SpectralGraph().fit(truth.process.simulate(9000, seed=0))
    assert lw.metrics.similarity(truth.graph, fit.graph) >= 0.98
    assert lw.metrics.itakura_saito(truth.process, fit.process) < 0.04


def test_without_dynamics_bic_stands_in_for_rnml_and_says_so(rng):
    fit = lw.SpectralGraph().fit(rng.normal(size=(2000, 3)) @ [[1, 1, 0], [0, 1, 0], [0, 0, 1]])
    assert fit.edges()[["source", "target"]].to_numpy().tolist() == [["y0", "y1"]]
    assert "bic, because the series have no dynamics" in fit.summary()


def test_a_hundred_series():
    truth = lw.simulate.spectral_var(100, edges=150, order=2, seed=1)
    fit = lw.SpectralGraph().fit(truth.process.simulate(10_000, seed=1))
    assert lw.metrics.f1(truth.graph, fit.graph) >= 0.95
    assert len(fit.path) < 100


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"search": "exhaustive"}, r"2\^435 graphs.*auto"),
        ({"solver": "cvxpy", "order": 5}, "native"),
        ({"refit": "nearest-sparse", "solver": "native"}, "no native"),
        ({"search": "penalized", "penalties": []}, "positive"),
        ({"n_candidates": 2}, "applies only"),
        ({"graph": np.tri(30)}, "undirected"),
    ],
)
def test_bad_or_hopeless_requests_are_refused(rng, settings, cause):
    with pytest.raises(lw.DataError, match=cause):
        lw.SpectralGraph(**settings).fit(rng.normal(size=(500, 30)))
