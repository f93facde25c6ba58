import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.stats import norm

import lagweave as lw
from lagweave.data.segments import to_segments
from lagweave.results.fit import internals
from lagweave.workflows.predictive import forecast_moments


def test_a_trend_s_interval_is_the_exact_one_of_regression(rng):
    times = np.arange(1.0, 29)
    values, design = 5 + 0.3 * times[:20] + rng.standard_normal(20), sm.add_constant(times)
    exact = sm.OLS(values, design[:20]).fit().get_prediction(design[20:]).conf_int(True, 0.1)
    result = lw.bootstrap(lw.VAR(order=0, trend="ct"), values, 400, seed=0)
    found, plain = result.forecast(8), result.fit.forecast(8, 0.9)
    width = np.diff(exact)
    assert_allclose(found.mean, plain.mean)
    assert (np.abs(np.hstack([found.lower, found.upper]) - exact) < 0.04 * width).all()
    assert ((plain.upper - plain.lower).to_numpy() < 0.9 * width).all()


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
def test_short_samples_are_covered_as_promised():
    truth = lw.Process([[0.6, 0.2], [0, 0.5]], np.eye(2), mean=[10, -10])
    shares = []
    for seed in range(40):
        values = truth.simulate(25, seed=seed)
        result = lw.bootstrap(lw.VAR(order=2), values, 40, seed=seed)
        mean = truth.intercept + truth.coefs[0] @ values[-1]
        forecasts = result.forecast(1), result.fit.forecast(1, 0.9)
        shares.append([norm.cdf(f.upper, mean) - norm.cdf(f.lower, mean) for f in forecasts])
    with_error, without = np.mean(shares, axis=(0, 2, 3))
    assert without < 0.87 < with_error < 0.93


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
def test_moving_average_terms_carry_into_each_replicate_s_forecast():
    ma = [[[0.5, 0.3], [0, -0.4]], [[0.2, 0], [0.2, 0.1]]]
    values = lw.Process(0.5 * np.eye(2), np.eye(2), ma).simulate(300, seed=0) * [100, 1] + 7
    fit = lw.VARMA(order=(1, 2), trend="ct").fit(values)
    mean, deviation = forecast_moments(internals(fit).equation, to_segments(values), 4)
    wanted = fit.forecast(4, 0.9)
    assert_allclose(mean, wanted.mean, rtol=1e-5)
    assert_allclose(mean + norm.ppf(0.95) * deviation, wanted.upper, rtol=1e-5)


@pytest.mark.parametrize(
    ("estimator", "method", "steps"),
    [
        (lw.PLVAR(order=1, trend="ct"), "block", 3),
        (lw.VARMA(order=(0, 1)), "wild", 3),
        (lw.BGVAR(order=1, sweeps=2000, responses=["b"], seed=0), "block", 1),
    ],
)
def test_long_recordings_leave_little_to_add(frame, estimator, method, steps):
    data = frame[["a", "b"]] + 100
    result = lw.bootstrap(estimator, [data[:200], data[200:]], 10, seed=0, method=method)
    found = result.forecast(steps, history=data[:50])
    plain = result.fit.forecast(steps, 0.9, history=data[:50])
    assert_allclose([found.lower, found.upper], [plain.lower, plain.upper], atol=0.3)
