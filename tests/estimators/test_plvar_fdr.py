"""The robust tests of PLVAR's edges, and the graph that is left at a false discovery rate."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import false_discovery_control

import lagweave as lw
from lagweave.cli import main
from lagweave.data import sample as sample_module
from lagweave.estimators.plvar import fit as fit_module
from lagweave.results.fit import internals
from noises import driven_by
from reference import edge_tests as twin

pytestmark = pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
KEYS = ["source", "target", "lag"]


@pytest.fixture(scope="module")
def volatile():
    process = lw.simulate.sparse_var(8, neighbours=3, seed=2).process
    values = driven_by(process, "common volatility", 600, np.random.default_rng(2))
    return pd.DataFrame(values)


def between_series(result):
    return result.edges().query("lag > 0 and source != target")


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("is_broken", [False, True], ids=["whole", "recordings and gaps"])
def test_pvalues_equal_the_twin(volatile, trend, is_broken):
    data = volatile.copy()
    if is_broken:
        data.iloc[[50, 52, 400], 3] = np.nan
        data = [data[:200], data[200:202], data[202:]]
    fit = lw.PLVAR(max_order=3, trend=trend, missing="drop").fit(data)
    sample = internals(fit).sample
    ends = sample.window_ends(fit.order)
    windows = sample.standardized(ends[:, None] - np.arange(fit.order + 1))
    terms = np.vander(sample.segments.times(ends), sample.trend_terms)
    wanted = twin.pvalues(windows, terms, fit.lagged_graph, fit.contemporaneous_graph)
    edges = fit.edges()
    assert len(wanted) == len(edges) > 20
    in_order = [wanted[edge.lag, edge.target, edge.source] for edge in edges.itertuples()]
    np.testing.assert_allclose(edges.pvalue, in_order, rtol=1e-6)


def test_qvalues_count_every_candidate_that_is_not_forbidden(volatile):
    forbidden = [(0, 1), (2, 2, 1), (3, 4, 0)]
    edges = lw.PLVAR(max_order=3, forbidden=forbidden).fit(volatile).edges()
    families = {
        "lag > 0 and source != target": 3 * 8 * 7 - 3,
        "source == target": 3 * 8 - 1,
        "lag == 0": 28 - 1,
    }
    for query, count in families.items():
        family = edges.query(query)
        padded = np.append(family.pvalue, np.ones(count - len(family)))
        assert len(family)
        np.testing.assert_allclose(family.qvalue, false_discovery_control(padded)[: len(family)])


@pytest.mark.parametrize("fdr", [1e-6, 0.05])
def test_fdr_keeps_the_passing_edges_and_refits_them(volatile, fdr):
    passing = lw.PLVAR().fit(volatile).edges().query("qvalue <= @fdr").reset_index(drop=True)
    fit, structure = lw.PLVAR(fdr=fdr).fit(volatile), lw.PLVAR(fdr=fdr).learn_structure(volatile)
    for result in (fit, structure):
        assert_frame_equal(result.edges()[[*KEYS, "qvalue"]], passing[[*KEYS, "qvalue"]])
        assert result.order == passing.lag.max()
    given = lw.PLVAR(order=fit.order, required=passing, gamma=1e6).fit(volatile)
    np.testing.assert_allclose(fit.coefs, given.coefs, atol=1e-9)
    np.testing.assert_allclose(fit.precision, given.precision, atol=1e-9)


def test_chunks_and_threads_change_nothing(volatile, monkeypatch, tmp_path):
    values = volatile.to_numpy().copy()
    values[62:140, 1] = np.nan  # a whole chunk has no window
    estimator = lw.PLVAR(fdr=0.05, missing="drop")
    whole = estimator.replace(n_threads=1).fit(values).edges()
    np.save(tmp_path / "rows.npy", values)
    monkeypatch.setattr(sample_module, "_CHUNK_ROWS", 64)
    monkeypatch.setattr(sample_module, "_CHUNK_CELLS", 64)
    stored = np.load(tmp_path / "rows.npy", mmap_mode="r")
    assert_frame_equal(estimator.replace(n_threads=3).fit(stored).edges(), whole, rtol=1e-7)


@pytest.mark.parametrize(
    ("kind", "recall"),
    [("gaussian", 0.95), ("student", 0.88), ("garch", 0.88), ("common volatility", 0.82)],
)
def test_few_edges_are_false_and_most_true_ones_stay(kind, recall):
    shares = []
    for seed in range(500, 504):
        truth = lw.simulate.sparse_var(80, order=2, parents=3, seed=seed)
        values = driven_by(truth.process, kind, 800, np.random.default_rng(seed))
        found = lw.PLVAR(fdr=0.05).learn_structure(values)
        lagged = truth.lagged_graph, found.lagged_graph
        links = truth.contemporaneous_graph, found.contemporaneous_graph
        precision = lw.metrics.precision
        shares.append([precision(*lagged), precision(*links), lw.metrics.recall(*lagged)])
    assert (np.mean(shares, axis=0) >= [0.93, 0.93, recall]).all()


def test_wide_white_noise_is_called_out(rng):
    noise = rng.normal(size=(200, 200))
    plain, tested = lw.PLVAR().fit(noise), lw.PLVAR(fdr=0.05).fit(noise)
    assert len(between_series(plain)) > 50
    assert "0 lagged, 0 contemporaneous" in plain.summary()
    assert "fdr=0.05" in plain.summary()
    assert tested.order == 0
    assert "No edges" in tested.summary()
    np.testing.assert_allclose(tested.forecast(1).mean.iloc[0], noise.mean(axis=0))


def test_one_pair_of_outliers_is_no_edge_and_is_listed_last(frame):
    frame.loc[100, "d"], frame.loc[101, "a"] = 60, 90
    plain = lw.PLVAR(order=1).fit(frame)
    spurious = plain.edges().query("source == 'd' and target == 'a' and lag == 1")
    assert spurious.weight.item() > 1
    assert spurious.pvalue.item() > 0.05
    listed = [line.split() for line in plain.summary(99).splitlines() if line.count("True")]
    passes = [float(line[-1]) <= 0.05 for line in listed]
    assert passes == sorted(passes, reverse=True) != [passes[0]] * len(passes)
    assert not lw.PLVAR(order=1, fdr=0.05).fit(frame).lagged_graph[0, 0, 3]


def test_stocks_with_random_signs_have_no_lagged_edges(stock_returns, rng):
    signs = rng.choice([-1, 1], (len(stock_returns), 1))
    null = (stock_returns - stock_returns.mean()) * signs
    found = lw.PLVAR(max_order=3, fdr=0.05).learn_structure(null)
    assert len(between_series(found)) <= 3
    assert found.contemporaneous_graph.sum() > 400  # the signs leave those as they were


def test_required_edges_stay_whatever_their_test_says(frame):
    fit = lw.PLVAR(fdr=0.05, required=[("d", "a", 3), ("d", "a", 0)]).fit(frame)
    assert fit.order == 3
    assert fit.lagged_graph[2, 0, 3]
    assert fit.contemporaneous_graph[0, 3]
    assert "fail their test: 2" in fit.summary()


def test_a_plain_fit_runs_its_tests_once_and_only_when_asked(frame, monkeypatch):
    calls, run = [], fit_module.run_edge_tests
    monkeypatch.setattr(fit_module, "run_edge_tests", lambda *a: calls.append(a) or run(*a))
    fit = lw.PLVAR().fit(frame)
    fit.forecast(2)
    assert not calls
    fit.edges(), fit.summary()
    assert len(calls) == 1


@pytest.mark.parametrize("fdr", [None, 0.1])
def test_the_tests_survive_saving(volatile, tmp_path, fdr):
    fit = lw.PLVAR(fdr=fdr, forbidden=[(0, 1)]).fit(volatile)
    fit.save(tmp_path / "model")
    assert_frame_equal(lw.load(tmp_path / "model").edges(), fit.edges())
    assert lw.load(tmp_path / "model").summary() == fit.summary()


@pytest.mark.parametrize("fdr", [0, 1, 5, "0.05", True])
def test_a_bad_rate_is_named(fdr):
    with pytest.raises(lw.DataError, match="fdr must lie strictly between 0 and 1"):
        lw.PLVAR(fdr=fdr)


def test_the_command_line_takes_a_rate(frame, tmp_path, capsys):
    frame.to_csv(path := tmp_path / "table.csv", index=False)
    assert main(["fit", str(path), "--fdr", "0.01"]) == 0
    assert capsys.readouterr().out.strip() == lw.PLVAR(fdr=0.01).fit(frame).summary()
    assert main(["fit", str(path), "--fdr", "0.01", "--method", "var"]) == 1
    assert "has no --fdr" in capsys.readouterr().err
