import numpy as np
import pytest

import lagweave as lw
from reference import blankets as twin
from reference.windows import detrended_windows

pytestmark = pytest.mark.filterwarnings("ignore::lagweave.DataWarning")


@pytest.mark.parametrize("number", range(4))
def test_matches_the_authors_program(expected, read, stock_returns, number):
    case = expected["plvar"]["cases"][number]
    data = read(case["file"]).drop(columns="ISE_TL", errors="ignore")
    if case["file"] == "sp500_prices.csv":
        data = stock_returns.iloc[:, :60]
    fit = lw.PLVAR(max_order=case["max_order"]).fit(data)
    assert fit.order == case["order"]
    assert fit.lagged_graph.sum() == case["lagged_edges"]
    assert fit.contemporaneous_graph.sum() == 2 * case["contemporaneous_edges"]
    assert fit.criteria["score"][fit.order] == pytest.approx(case["score"], abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_recovers_the_papers_simulation(seed):
    truth = lw.simulate.sparse_var(80, order=2, parents=3, seed=seed)
    found = lw.PLVAR(max_order=5).learn_structure(truth.process.simulate(800, seed=seed))
    assert found.order == 2
    assert lw.metrics.f1(truth.lagged_graph, found.lagged_graph) >= 0.95
    assert lw.metrics.f1(truth.contemporaneous_graph, found.contemporaneous_graph) >= 0.95


@pytest.mark.parametrize("n_recordings", [1, 30])
def test_both_graphs_and_edge_scores_equal_the_twin(n_recordings):
    values = lw.simulate.sparse_var(7, neighbours=3, seed=5).process.simulate(600, seed=5)
    recordings = np.split(values, n_recordings)
    found = lw.PLVAR(order=2).learn_structure(recordings)
    windows = detrended_windows(recordings, 2)
    gram, n, edges = windows.T @ windows, len(windows), found.edges()
    residuals = np.empty((n, 7))
    for target in range(7):
        blanket, score, _ = twin.search(gram, n, target, range(7, 21))
        assert (7 + np.flatnonzero(found.lagged_graph[:, target])).tolist() == blanket
        without = [twin.score(gram, n, target, [*{*blanket} - {k}], 14, 0.5) for k in blanket]
        scores = edges.score[edges.directed & (edges.target == f"y{target}")]
        np.testing.assert_allclose(scores, score - np.array(without), atol=1e-7)
        coefs = np.linalg.lstsq(windows[:, blanket], windows[:, target], rcond=None)[0]
        residuals[:, target] = windows[:, target] - windows[:, blanket] @ coefs
    chosen = np.zeros((7, 7), bool)
    for target in range(7):
        chosen[target, twin.search(residuals.T @ residuals, n, target, range(7))[0]] = True
    assert np.array_equal(found.contemporaneous_graph, chosen | chosen.T)


def test_standard_errors_come_from_the_gls_information(frame):
    fit = lw.PLVAR(order=1).fit(frame * [1, 10, 100, 0.1])
    past = detrended_windows([frame.to_numpy() * [1, 10, 100, 0.1]], 1)[:, 4:]
    free = fit.lagged_graph.ravel()
    information = np.kron(fit.precision, past.T @ past)[np.ix_(free, free)]
    errors = fit.edges().query("directed")["stderr"]
    np.testing.assert_allclose(errors, np.linalg.inv(information).diagonal() ** 0.5)


def test_required_and_forbidden_edges(frame):
    fit = lw.PLVAR(
        required=[("d", "a", 2), ("a", "b", 0)], forbidden=[("a", "b"), ("d", "c", 0)]
    ).fit(frame)
    assert fit.lagged_graph[1, 0, 3]
    assert not fit.lagged_graph[:, 1, 0].any()
    assert fit.contemporaneous_graph[1, 0]
    assert not fit.contemporaneous_graph[2, 3]
    assert fit.criteria.index[0] == 2


def test_max_parents(frame):
    assert lw.PLVAR(max_parents=1).fit(frame).lagged_graph.sum(axis=(0, 2)).tolist() == [1] * 4


def test_order_zero_is_a_graphical_model(frame):
    fit = lw.PLVAR(order=0).fit(frame)
    assert fit.coefs.shape == (0, 4, 4)
    assert fit.contemporaneous_graph[0, 1]
    np.testing.assert_allclose(fit.forecast(1).mean.iloc[0], frame.mean())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"gamma": -1}, "gamma"),
        ({"trend": "linear"}, "trend"),
        ({"order": 1.5}, "order"),
        ({"required": [("a", "b")]}, r"\(source, target, lag\)"),
        ({"required": [("a", "z", 1)]}, "'z'"),
        ({"required": [("a", "a", 0)]}, "itself"),
        ({"required": [("a", "b", 3)], "max_order": 2}, "lag 3"),
        ({"required": [("a", "b", 1)], "forbidden": [("a", "b")]}, "both"),
        ({"required": [("a", "b", 1), ("c", "b", 1)], "max_parents": 1}, "max_parents"),
    ],
)
def test_bad_settings_are_named(frame, settings, cause):
    with pytest.raises(lw.DataError, match=cause):
        lw.PLVAR(**settings).fit(frame)


def test_stocks_link_within_their_sector(read, stock_returns):
    fit = lw.PLVAR().fit(stock_returns)
    sector = read("sp500_info.csv").sector.to_numpy()
    first, second = np.nonzero(fit.contemporaneous_graph)
    assert fit.converged
    assert np.mean(sector[first] == sector[second]) > 3 * np.mean(sector[:, None] == sector)


def test_badly_conditioned_eeg_converges(read):
    fit = lw.PLVAR().fit(read("eeg_eeglab_32ch.csv", index_col="time_s"))
    assert fit.converged
    assert fit.lagged_graph[0].diagonal().all()


def test_diary_uses_only_consecutive_beeps(read):
    diary, keys = read("esm_fried2021.csv"), ["subj_id", "dayvar", "beepvar"]
    data = lw.segments(diary, subject=keys[0], day=keys[1], beep=keys[2], repeated="first")
    answered = set(diary.drop_duplicates(keys).dropna()[keys].itertuples(index=False, name=None))
    pairs = sum((who, day, beep - 1) in answered for who, day, beep in answered)
    assert lw.PLVAR(order=1, missing="drop").fit(data).nobs == pairs


def test_fred_md_spreads_are_named_and_stepped_round(data_folder):
    table = lw.transform(lw.read_table(data_folder / "as-saved/fred_md_current.csv"))
    with pytest.warns(lw.ConvergenceWarning, match="FFM.*exact function of lagged values"):
        fit = lw.PLVAR(missing="drop").fit(table)
    assert np.isfinite(fit.edges()[["weight", "stderr"]]).all(axis=None)
    assert np.linalg.eigvalsh(fit.precision * np.outer(*2 * [table.std()])).min() > 0
