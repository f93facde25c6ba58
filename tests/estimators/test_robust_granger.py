import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import lagweave as lw
from lagweave.data import sample
from noises import KINDS, driven_by, noise
from reference.score_test import robust_granger


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("pairwise", [False, True])
@pytest.mark.parametrize("by", ["block", "lag"])
def test_it_equals_one_regression_for_each_test(rng, monkeypatch, by, pairwise, trend):
    monkeypatch.setattr(sample, "_CHUNK_ROWS", 32)
    monkeypatch.setattr(sample, "_CHUNK_CELLS", 1)
    values = (noise("student", 130, 3, rng) + 0.3) * [100, 1, 0.01]
    values[40, 1] = np.nan
    recordings = [values[:70], values[70:72], values[72:]]
    fit = lw.VAR(order=2, trend=trend, missing="drop").fit(recordings)
    tests = fit.granger(by, pairwise=pairwise, cov="robust")
    assert_frame_equal(tests.iloc[:, :-4], fit.granger(by, pairwise=pairwise).iloc[:, :-4])
    for test in tests.itertuples():
        pair = fit.names.index(test.target), fit.names.index(test.source)
        lags = [test.lag] if by == "lag" else [1, 2]
        wanted = robust_granger(recordings, 2, trend, *pair, lags, pairwise)
        assert_allclose([test.statistic, test.pvalue], wanted, rtol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_it_holds_its_level_and_finds_true_links(rng, kind):
    truth = lw.simulate.sparse_var(40, order=2, seed=rng)
    fit = lw.VAR(order=2).fit(driven_by(truth.process, kind, 800, rng))
    pvalues = fit.granger("lag", cov="robust").pvalue.to_numpy()
    is_true = truth.lagged_graph.ravel()
    assert 0.03 < np.mean(pvalues[~is_true] < 0.05) < 0.07
    assert np.mean(pvalues[is_true] < 0.05) > 0.85
    if kind == "common volatility":
        assert np.mean(fit.granger("lag").pvalue[~is_true] < 0.05) > 0.09


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
@pytest.mark.parametrize("size", [30, 1e4])
def test_two_outliers_do_not_make_a_link(rng, size):
    values = rng.standard_normal((300, 2))
    values[100, 0] = values[101, 1] = size
    fit = lw.VAR(order=1).fit(values)
    assert fit.granger().pvalue.min() < 1e-20
    assert fit.granger(cov="robust").pvalue[1] > 0.05


def test_it_depends_on_the_rows_alone(frame, tmp_path):
    fit = lw.VAR(order=2).fit(frame.to_numpy())
    fit.save(tmp_path / "model")
    np.save(tmp_path / "rows.npy", frame.to_numpy())
    for other in (
        lw.load(tmp_path / "model"),
        lw.VAR(order=2).fit(np.load(tmp_path / "rows.npy", mmap_mode="r")),
        lw.VAR(order=2, method="yule-walker").fit(frame.to_numpy()),
    ):
        assert_frame_equal(other.granger(cov="robust"), fit.granger(cov="robust"))


@pytest.mark.parametrize("pairwise", [False, True])
def test_there_may_be_nothing_to_test(frame, pairwise):
    for fit in (lw.VAR(order=0).fit(frame), lw.VAR(order=2).fit(frame[["a"]])):
        assert fit.granger(pairwise=pairwise, cov="robust").empty


def test_bad_settings_are_named(frame):
    fit = lw.VAR(order=1).fit(frame)
    with pytest.raises(lw.DataError, match="cov"):
        fit.granger(cov="hc3")
    with pytest.raises(lw.DataError, match="F tests"):
        fit.granger(cov="robust", df="system")
