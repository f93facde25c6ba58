from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import comb, gammaln, multigammaln

import lagweave as lw
from lagweave.sdp import common
from lagweave.sdp.nearest_sparse import NearestSparse
from reference.spectral_graphs import Graphs, GraphsAsTabulated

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
    solve = common._solve_with
    monkeypatch.setattr(
        common, "_solve_with", lambda problem, *_: solve(problem, "SCS", {"max_iters": 10})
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


def absent_pairs(graph):
    return frozenset(map(tuple, np.argwhere(np.triu(~graph, 1)).tolist()))


def test_the_searches_agree_with_a_primal_solver(small):
    values = small[1][:300] * [1, 10, 1, 0.1]
    graphs, model = Graphs(values, 2, n_freqs=128), lw.SpectralGraph(order=2, standardize=False)
    fit = model.replace(search="list").fit(values)
    path = graphs.ranked_list()
    assert list(map(absent_pairs, fit.path_graphs)) == path
    for criterion in ("bic", "rnml", "fpe", "aicc"):
        scores = [graphs.score(criterion, absent) for absent in path]
        assert_allclose(300 * fit.path[criterion], scores, atol=1e-3, rtol=0)
    best = model.replace(search="exhaustive").fit(values)
    assert absent_pairs(best.graph) == graphs.optimum("rnml")


AZUSA = ["NO2", "NO", "CO", "O3", "Rad"]
NO_RAD, CO_O3, CO_RAD = (1, 4), (2, 3), (2, 4)


def fit_azusa(read, year, criterion, search="list"):
    model = lw.SpectralGraph(max_order=8, search=search, standardize=False)
    model = model.replace(criterion=criterion, order_criterion=criterion)
    return model.fit(read(f"azusa_{year}.csv")[AZUSA])


# The orders are those of the thesis's tables 3.3 to 3.9. The pairs are from `Graphs.ranked_list`.
@pytest.mark.parametrize(
    ("year", "under_bic", "under_rnml"),
    [
        (2004, (4, {CO_RAD}), (4, {CO_RAD})),
        (2005, (4, {NO_RAD}), (4, {NO_RAD})),
        (2006, (5, {NO_RAD}), (4, {NO_RAD})),
        (2009, (5, {CO_O3, CO_RAD}), (5, {CO_O3, CO_RAD})),
        (2010, (4, set()), (4, {NO_RAD, CO_O3, CO_RAD})),
    ],
)
def test_the_list_search_on_azusa(read, year, under_bic, under_rnml):
    answers = {"bic": under_bic, "rnml": under_rnml, "fpe": (8, set()), "aicc": (8, set())}
    for criterion, answer in answers.items():
        fit = fit_azusa(read, year, criterion)
        assert (fit.order, absent_pairs(fit.graph)) == answer, criterion


@pytest.mark.parametrize(("criterion", "gain"), [("bic", 41.1), ("rnml", 40.2)])
def test_greedy_finds_the_optimum_that_the_list_misses_in_2010(read, criterion, gain):
    """The graph and the gains are from `Graphs.optimum`."""
    ranked, greedy = (fit_azusa(read, 2010, criterion, search) for search in ("list", "greedy"))
    assert absent_pairs(greedy.graph) == {CO_O3, CO_RAD}
    per_row = ranked.path[criterion].min() - greedy.path[criterion].min()
    assert 8760 * per_row == pytest.approx(gain, abs=0.1)


def test_scoring_by_residuals_explains_the_thesis_table_for_2005(read):
    values = read("azusa_2005.csv")[AZUSA].to_numpy()
    ours, printed = frozenset({NO_RAD}), frozenset({NO_RAD, CO_O3})
    as_stated, as_tabulated = Graphs(values, 4), GraphsAsTabulated(values, 4)
    loss = as_stated.score("bic", printed) - as_stated.score("bic", ours)
    assert loss == pytest.approx(8760 * fit_azusa(read, 2005, "bic").path.bic.diff()[2], abs=0.05)
    assert loss == pytest.approx(63.3, abs=0.1)
    assert as_tabulated.score("bic", printed) < as_tabulated.score("bic", ours)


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
