import numpy as np
import pytest

import lagweave as lw
from lagweave._support import memory
from lagweave.data import sample
from methods import configured
from reference import edge_scores as reference

KINDS = ["lagged", "contemporaneous"]
ESTIMATORS = configured(
    {
        "varma": {"order": (1, 0)},
        "bgvar": {"order": 1, "sweeps": 300},
        "latent": {"order": 1, "n_latent": 0},
    },
    order=1,
)


def between_series(scores):
    return scores * ~np.eye(len(scores), dtype=bool)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_true_pairs_lead_in_any_units_and_after_loading(name, frame, tmp_path):
    fit, rescaled = (ESTIMATORS[name].fit(frame * units) for units in (1, [2**10, 1, 2**-9, 4]))
    lagged, links = np.zeros((2, 4, 4), bool)
    lagged[1, 0] = lagged[2, 1] = links[2, 3] = links[3, 2] = True
    if hasattr(fit, "path_graphs"):  # these graphs join the pairs that depend at any lag
        links |= lagged | lagged.T
    fit.save(tmp_path / "fit")
    for kind, truth in zip(KINDS, (lagged, links), strict=True):
        scores = fit.edge_scores(kind)
        assert np.isfinite(scores).all()
        assert lw.metrics.auroc(truth, scores) == 1
        np.testing.assert_allclose(rescaled.edge_scores(kind), scores, rtol=1e-3, atol=1e-6)
        np.testing.assert_allclose(lw.load(tmp_path / "fit").edge_scores(kind), scores)
    np.testing.assert_array_equal(scores, scores.T)


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
@pytest.mark.parametrize(("d", "rows"), [(5, 50), (24, 22)])
def test_lagged_scores_match_explicit_matrices_across_gaps_and_chunks(d, rows, monkeypatch):
    process = lw.simulate.sparse_var(d, order=2, parents=2, seed=0).process
    first, second = (process.simulate(rows, seed=seed) for seed in (1, 2))
    second[9] = np.nan
    fit = lw.PLVAR(order=2, missing="drop").fit([first, second])
    monkeypatch.setattr(sample, "_CHUNK_ROWS", 16)
    monkeypatch.setattr(sample, "_CHUNK_CELLS", 1)
    expected = reference.lagged_scores([first, second[:9], second[10:]], 2)
    np.testing.assert_allclose(between_series(fit.edge_scores()), expected, rtol=1e-5)


def test_lagged_scores_approach_the_t_statistics_in_long_samples():
    process = lw.Process([[[0.3, 0.1], [-0.15, 0.2]]], np.eye(2))
    fit = lw.VAR(order=1).fit(process.simulate(50_000, seed=0))
    np.testing.assert_allclose(fit.edge_scores(), (fit.coefs / fit.stderr)[0] ** 2, rtol=0.05)


def test_same_time_scores_approach_the_plain_statistic_in_long_samples(rng):
    precision = np.array([[1, -0.4, 0], [-0.4, 1, 0.3], [0, 0.3, 1]])
    data = rng.multivariate_normal(np.zeros(3), np.linalg.inv(precision), 50_000)
    scores = lw.VAR(order=0).fit(data).edge_scores("contemporaneous")
    np.testing.assert_allclose(scores / len(data), between_series(precision**2), atol=0.01)


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
@pytest.mark.parametrize("size", [30, 1e4])
@pytest.mark.parametrize(("kind", "lag"), [("lagged", 1), ("contemporaneous", 0)])
def test_one_pair_of_outliers_scores_like_noise(rng, kind, lag, size):
    data = rng.standard_normal((500, 8))
    data[lag:, 1] += 0.3 * data[: 500 - lag, 0]
    data[100, 4] = data[100 + lag, 5] = size
    scores = between_series(lw.PLVAR(order=1).fit(data).edge_scores(kind))
    assert scores[1, 0] == scores.max()
    assert scores[5, 4] < 5


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_order_zero_ranks_wide_data_without_ties(rng, kind):
    scores = lw.PLVAR(order=0).fit(rng.standard_normal((30, 50))).edge_scores(kind)
    assert np.isfinite(scores).all()
    assert len(np.unique(scores[np.triu_indices(50, 1)])) == 50 * 49 // 2


@pytest.mark.parametrize("kind", KINDS)
def test_scores_that_cannot_fit_in_memory_are_refused(frame, kind, monkeypatch):
    fit = lw.PLVAR().fit(frame)
    monkeypatch.setattr(memory, "_UNCHECKED_BYTES", 0)
    monkeypatch.setattr(memory, "memory_left", lambda share=None: 100)
    with pytest.raises(lw.DataError, match="Scoring all pairs"):
        fit.edge_scores(kind)


def test_an_unknown_kind_is_refused(frame):
    with pytest.raises(lw.DataError, match="contemporaneous"):
        lw.VAR().fit(frame).edge_scores("instant")


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
def test_netsim_subjects_are_ranked_one_at_a_time(data_folder):
    with np.load(data_folder / "known-graphs" / "netsim_sim3.npz") as file:
        subjects, truth = file["data"], file["truth"]
    scores = [lw.PLVAR().fit(subject).edge_scores("contemporaneous") for subject in subjects]
    assert np.mean([lw.metrics.auroc(truth | truth.T, each) for each in scores]) > 0.92
