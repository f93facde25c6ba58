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
