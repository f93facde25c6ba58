import numpy as np
import pytest

import lagweave as lw
from lagweave import metrics


def test_lagged_graphs_of_different_orders():
    truth, found = np.zeros((1, 2, 2), bool), np.zeros((2, 2, 2), bool)
    truth[0, 0] = found[0, 0, 0] = found[1, 1] = True
    assert metrics.precision(truth, found) == pytest.approx(1 / 3)
    assert metrics.recall(truth, found) == 1 / 2
    assert metrics.f1(truth, found) == 2 / 5
    assert metrics.accuracy(truth, found) == 5 / 8
    assert metrics.distance(truth, found) == 3


def test_undirected_pairs_count_once_and_reversed_arcs_twice():
    arc = np.array([[0, 1], [0, 0]])
    assert metrics.distance(arc + arc.T, np.eye(2)) == 1
    assert metrics.distance(arc, arc.T) == 2
    with pytest.raises(lw.DataError, match="both"):
        metrics.f1(arc, np.eye(3))


def test_itakura_saito_is_the_divergence_per_row():
    # White noise of variance 1 as a model of an AR(1) with unit innovations.
    truth, white = lw.Process([[0.6]], [[1]]), lw.Process([], [[1]])
    assert metrics.itakura_saito(truth, white) == pytest.approx((1 / 0.64 - 1) / 2)
    assert metrics.itakura_saito(truth, truth) == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("levels", [1, 3, 1000])
@pytest.mark.parametrize("is_symmetric", [False, True])
def test_areas_match_scikit_learn(rng, levels, is_symmetric):
    from sklearn.metrics import average_precision_score, roc_auc_score

    truth = rng.random((12, 12)) < 0.2
    scores = np.floor(levels * rng.random((12, 12)) ** np.where(truth, 0.5, 1))
    if is_symmetric:
        truth, scores = truth | truth.T, scores + scores.T
    pairs = ~np.eye(12, dtype=bool)
    for ours, theirs in (metrics.auroc, roc_auc_score), (metrics.auprc, average_precision_score):
        assert ours(truth, scores) == pytest.approx(theirs(truth[pairs], scores[pairs]))
        assert ours(truth[None], scores[None]) == pytest.approx(
            theirs(truth.ravel(), scores.ravel())
        )


@pytest.mark.parametrize(
    ("truth", "scores", "cause"),
    [
        (np.eye(3), np.ones((3, 3)), "no edge"),
        (np.ones((3, 3)), np.ones((3, 3)), "complete"),
        (np.tri(3), np.full((3, 3), np.nan), "NaN"),
        (np.tri(3)[None], np.ones((3, 3)), r"any\(axis=0\)"),
    ],
)
def test_an_undefined_area_is_refused(truth, scores, cause):
    with pytest.raises(lw.DataError, match=cause):
        metrics.auroc(truth, scores)
