import dataclasses
import pickle

import numpy as np
import pytest

import lagweave as lw
from lagweave.process.model import equation_of


def test_forecast_follows_the_recursion(frame):
    fit = lw.PLVAR(order=1).fit(frame)
    forecast, (a,) = fit.forecast(2, level=0.9), fit.coefs
    deviation = frame.iloc[-1].to_numpy() - fit.mean
    np.testing.assert_allclose(forecast.mean - fit.mean, [a @ deviation, a @ a @ deviation])
    variance = (fit.sigma + a @ fit.sigma @ a.T).diagonal()
    np.testing.assert_allclose((forecast.upper - forecast.mean).iloc[1], 1.6448536 * variance**0.5)
    assert list(forecast.lower.index) == [400, 401]


def test_a_trend_is_continued(frame):
    slope = np.array([0.1, -0.2, 0, 1])
    plain, estimator = frame, lw.PLVAR(order=1, trend="ct")
    trending = frame + np.outer(np.arange(400), slope)
    gap = estimator.fit(trending).forecast(3).mean - estimator.fit(plain).forecast(3).mean
    np.testing.assert_allclose(gap, np.outer([400, 401, 402], slope), atol=1e-7)
    np.testing.assert_allclose(
        estimator.fit(trending).mean - estimator.fit(plain).mean, -slope, atol=1e-7
    )


def test_a_large_sparse_fit_finds_its_mean_without_dense_arrays():
    values = lw.simulate.sparse_var(1600, order=1, seed=0).process.simulate(300, seed=0) + 7
    fit = lw.PLVAR(order=1).fit(values)
    mean = fit.mean
    assert "stack" not in vars(equation_of(fit.process).lags)
    assert "covariance" not in vars(equation_of(fit.process).noise)
    np.testing.assert_allclose(mean - fit.coefs[0] @ mean, fit.process.intercept, atol=1e-8)


def test_edges_and_graph_agree_with_the_arrays(frame):
    fit = lw.PLVAR().fit(frame)
    edges, graph = fit.edges(), fit.to_networkx()
    assert list(edges)[:5] == ["source", "target", "lag", "directed", "weight"]
    assert graph.number_of_edges() == len(edges)
    assert len(edges) == fit.lagged_graph.sum() + fit.contemporaneous_graph.sum() / 2
    assert graph["a"]["b"][1]["weight"] == fit.coefs[0, 1, 0]
    assert graph["c"]["d"][0]["directed"] is False


def test_summary_keeps_names_as_text(frame):
    summary = lw.PLVAR().fit(frame.rename(columns={"a": "<b>x"})).summary()
    assert "<b>x" in repr(summary)
    assert "&lt;b&gt;x" in summary._repr_html_()
    assert "<b>" not in summary._repr_html_()


def test_a_fit_is_frozen_picklable_and_independent_of_its_data(frame):
    values = frame.to_numpy().copy()
    fit = lw.PLVAR().fit(values)
    before = fit.forecast(1).mean
    values[:] = 0
    assert pickle.loads(pickle.dumps(fit)).forecast(1).mean.equals(before)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.nobs = 0


def test_a_forecast_from_a_gap_names_it(frame):
    frame.loc[399, "c"] = np.nan
    with pytest.raises(lw.DataError, match="'c' has no value at row 399"):
        lw.PLVAR(missing="drop").fit(frame).forecast(1)
