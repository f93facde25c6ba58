import numpy as np
import pytest

import lagweave as lw
from lagweave.kernels import markov_blankets
from reference import blankets as twin


def correlated_gram(seed, n=150, m=18):
    rng = np.random.default_rng(seed)
    mixing = np.eye(m) + rng.normal(size=(m, m)) * (rng.random((m, m)) < 0.25)
    data = rng.normal(size=(n, m)) @ mixing + 0.3 * rng.normal(size=(n, m))
    data -= data.mean(axis=0)
    return data.T @ data


@pytest.mark.parametrize("seed", range(5))
def test_blankets_equal_the_determinant_twin(seed):
    gram, removals = correlated_gram(seed), 0
    found = markov_blankets(gram, 150)
    for target in range(18):
        blanket, score, removed = twin.search(gram, 150, target, range(18))
        assert found.blankets[target].tolist() == blanket
        assert found.scores[target] == pytest.approx(score, abs=1e-7)
        removals += removed
    assert removals > 0, "this case does not reach the downdate"


def test_targets_and_candidates_may_overlap_in_any_order():
    gram, targets, candidates = correlated_gram(7), [11, 2, 5], [17, 5, 0, 3, 9, 8, 1]
    found = markov_blankets(gram, 150, targets=targets, candidates=candidates, gamma=0.1)
    for target, blanket in zip(targets, found.blankets, strict=True):
        assert blanket.tolist() == twin.search(gram, 150, target, candidates, 0.1)[0]


def test_threads_change_nothing():
    gram = correlated_gram(0, n=2000, m=300)
    serial, threaded = (markov_blankets(gram, 2000, max_size=6, n_threads=k) for k in (1, 3))
    assert np.array_equal(serial.scores, threaded.scores)
    assert max(map(len, serial.blankets)) == 6


@pytest.mark.parametrize(
    ("gram", "options", "cause"),
    [
        (np.ones((2, 3)), {}, "square"),
        ([[1, 0.5], [0, 1]], {}, "symmetric"),
        ([[1, np.nan], [np.nan, 1]], {}, "finite"),
        (np.zeros((2, 2)), {}, "no variance"),
        (np.ones((2, 2)), {}, "exact function"),
        (np.eye(2), {"targets": [2]}, "targets"),
        (np.eye(2), {"candidates": [-1]}, "candidates"),
    ],
)
def test_bad_arguments_are_refused(gram, options, cause):
    with pytest.raises(lw.DataError, match=cause):
        markov_blankets(gram, 50, **options)
