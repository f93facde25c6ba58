import json

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg, ar_select_order
from statsmodels.tsa.stattools import acovf

import lagweave as lw
from lagweave.cli import main
from lagweave.data.segments import to_segments
from lagweave.results.fit import internals
from lagweave.workflows.backtesting import baselines
from lagweave.workflows.backtesting.accuracy import diebold_mariano
from methods import configured

pytestmark = pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")

VAR = lw.VAR(order=2)
EVERY = configured(
    {
        "varma": {"order": (1, 1)},
        "bgvar": {"order": 1, "sweeps": 2000},
        "latent": {"order": 1, "n_latent": 0},
        "var": {"order": 2, "trend": "ct"},
    },
    order=2,
)


@pytest.mark.parametrize("method", EVERY)
def test_many_origins_at_once_equal_one_forecast_at_a_time(frame, method):
    data = frame[["a", "b"]]
    fit, origins = EVERY[method].fit(data[:300]), np.array([299, 350])
    found = internals(fit).predict_from(to_segments(data), origins, 3, 0.8)
    for k, origin in enumerate(origins):
        wanted = fit.forecast(3, 0.8, history=data[: origin + 1])
        assert_allclose(found[:, k], [wanted.mean, wanted.lower, wanted.upper], atol=1e-6)


@pytest.mark.parametrize("window", [None, 100])
def test_errors_and_coverage_equal_a_loop_over_origins(frame, window):
    estimator = VAR.replace(trend="ct")
    result = lw.backtest({"m": estimator}, frame, [1, 3], start=340, window=window, step=4, refit=6)
    errors, covered = {}, []
    for k, known in enumerate(range(340, 398, 4)):
        if k % 6 == 0:
            first = known - window if window else 0
            fit = estimator.fit(frame[first:known])
        forecast, outcome = fit.forecast(3, 0.9, history=frame[first:known]), frame.loc[known + 2]
        errors[known + 2] = outcome - forecast.mean.iloc[2]
        covered.append(outcome.between(forecast.lower.iloc[2], forecast.upper.iloc[2]))
    wanted = pd.DataFrame(errors).T
    assert list(result.errors.loc["m", 3].index) == list(wanted.index)
    assert_allclose(result.errors.loc["m", 3], wanted, atol=1e-9)
    ratios = (wanted**2).mean() / (result.errors.loc["separate AR", 3] ** 2).mean()
    assert_allclose(result.by_series.relative_mse["m", 3], ratios)
    assert_allclose(result.table.relative_mse["m", 3], stats.gmean(ratios))
    assert_allclose(result.table.coverage["m", 3], np.mean(covered))
    assert_allclose(result.errors.loc["no change", 3], frame.diff(3).loc[wanted.index])


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
def test_nothing_after_an_origin_reaches_its_forecast(frame):
    data = frame[["a", "b"]]
    changed = pd.concat([data[:390], 1000 + 50 * data[390:]])
    estimators = {name: each for name, each in EVERY.items() if name != "bgvar"}
    forecasts = []
    for rows in (data, changed):
        errors = lw.backtest(estimators, rows, 2, start=380, refit=20).errors
        forecasts.append(rows.loc[errors.index.get_level_values("time")].to_numpy() - errors)
    labels = forecasts[0].index.to_frame()
    is_before = labels.time - labels.horizon < 390
    assert_allclose(forecasts[0][is_before], forecasts[1][is_before], atol=1e-9)
    assert (forecasts[0] != forecasts[1])[~is_before].any(axis=1).all()


def test_the_autoregressions_are_those_of_statsmodels():
    data = lw.datasets.us_macro().to_numpy()
    rows = to_segments(data)
    found = baselines.autoregressions(rows)
    paths = found.predict_from(rows, np.array([len(data) - 1]), 4, 0.9)[:, 0]
    assert len(set(found.orders)) > 2
    for k, series in enumerate(data.T):
        order = len(ar_select_order(series, 10, "bic").ar_lags or [])
        fit = AutoReg(series, order).fit()
        wanted = fit.get_prediction(len(data), len(data) + 3)
        unbiased = wanted.se_mean * np.sqrt(fit.nobs / (fit.nobs - order - 1))
        assert found.orders[k] == order
        assert_allclose(paths[0, :, k], wanted.predicted_mean, atol=1e-8)
        assert_allclose(paths[2, :, k] - paths[0, :, k], stats.norm.ppf(0.95) * unbiased)


def test_each_autoregression_keeps_to_its_own_gaps(frame, rng):
    gappy = frame.mask(rng.random(frame.shape) < 0.05) * [1e8, 1, 1e-8, 1]
    recordings = [gappy[:150], gappy[150:]]
    found = baselines.autoregressions(to_segments(recordings))
    for k, name in enumerate(frame):
        fit = lw.VAR(missing="drop").fit([part[[name]] for part in recordings])
        assert_allclose(found.coefs[k, : found.orders[k]], fit.coefs.ravel())
        assert_allclose(found.intercept[k], fit.process.intercept[0])


def test_series_without_noise_or_values_do_not_stop_the_autoregressions():
    times = np.arange(500.0)
    rows = to_segments(np.c_[times, times % 2, np.sin(times), 0 * times + 3, np.nan * times])
    mean = baselines.autoregressions(rows).predict_from(rows, np.array([499]), 1, 0.9)[0, 0, 0]
    assert_allclose(mean, [500, 0, np.sin(500), 3, np.nan], atol=1e-6)


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_test_of_one_series_is_that_of_harvey_leybourne_and_newbold(frame, horizon):
    result = lw.backtest({"m": VAR}, frame[["b"]], [horizon]).relative_to("no change")
    losses = result.errors.b**2
    differences = (losses["m", horizon] - losses["no change", horizon]).to_numpy()
    n, covariances = len(differences), acovf(differences, nlag=horizon)[:horizon]
    plain = differences.mean() / np.sqrt((2 * covariances.sum() - covariances[0]) / n)
    wanted = plain * np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    for table in (result.table, result.by_series):
        assert_allclose(table.dm["m", horizon], wanted)
        assert_allclose(table.pvalue["m", horizon], 2 * stats.t.sf(abs(wanted), n - 1))


def test_rounding_is_not_tested_as_a_difference(frame):
    row = lw.backtest(lw.VAR(), frame[["a"]]).table.loc["VAR", 1]
    assert row.relative_mse == 1 and np.isnan(row.pvalue)


def test_the_test_keeps_its_size_when_forecasts_overlap(rng):
    shocks = rng.standard_normal((2, 83, 3000))
    errors = sum(shocks[:, k : k + 80] for k in range(4))
    differences = errors[0] ** 2 - errors[1] ** 2
    assert 0.03 < np.mean(diebold_mariano(differences, 4)[1] < 0.05) < 0.07
    assert np.mean(diebold_mariano(differences, 1)[1] < 0.05) > 0.15


def test_the_defaults_are_five_blocks_of_the_last_two_fifths(frame):
    result = lw.backtest([lw.PLVAR(), VAR], frame)
    assert list(result.table.index.unique(0)) == [
        "PLVAR",
        "VAR(order=2)",
        "separate AR",
        "no change",
    ]
    for known in range(240, 400, 32):
        block = frame[known : known + 32]
        wanted = block - lw.PLVAR().fit(frame[:known]).predict(block, follows=True)
        assert_allclose(result.errors.loc["PLVAR", 1].loc[block.index], wanted, atol=1e-9)
    row = result.table.loc["PLVAR", 1]
    assert row.relative_mse < 0.95 and row.dm < 0 and row.pvalue < 0.01
    assert len(result.plot().axes) == 3
    with joblib.parallel_config("threading"):
        assert_frame_equal(result.errors, lw.backtest([lw.PLVAR(), VAR], frame, n_jobs=2).errors)


def test_no_forecast_crosses_a_gap_or_a_recording(frame):
    frame.loc[350, "a"] = np.nan
    with pytest.raises(lw.DataError, match='missing="drop"'):
        lw.backtest(VAR, frame)
    result = lw.backtest({"m": VAR.replace(missing="drop")}, [frame[:380], frame[380:]])

    def unscored(method, name):
        errors = result.errors[name][method, 1]
        return [row for _, row in errors.index[errors.isna()]]

    assert unscored("m", "a") == [350, 351, 352, 380, 381]
    assert unscored("m", "b") == [351, 352, 380, 381]
    assert unscored("no change", "b") == [380]
    ratios = result.by_series.relative_mse["m", 1]
    assert_allclose(result.table.relative_mse["m", 1], stats.gmean(ratios))
    assert len(result.plot().axes) == 3


def test_centred_subjects_draw_a_warning(frame):
    with pytest.warns(lw.DataWarning, match="center=False"):
        lw.backtest(VAR, lw.segments(frame.assign(id=frame.index // 200), subject="id"))


def test_a_failed_fit_loses_only_its_own_block(frame):
    estimators = {"long": lw.VAR(order=12), "hopeless": lw.VAR(order=200)}
    with pytest.warns(lw.DataWarning, match="6 of 10 fits failed.*long: order=12"):
        result = lw.backtest(estimators, frame, start=40)
    assert ("long", 39) in result.failures
    assert_array_equal(result.table.origins, [288, 0, 360, 360])
    assert len(result.plot().axes) == 3
    with pytest.raises(lw.DataError, match="All 5 fits failed"):
        lw.backtest(estimators["hopeless"], frame)


def test_a_fit_with_predictors_is_scored_on_its_responses(frame):
    estimator = EVERY["bgvar"].replace(responses=["b"])
    result = lw.backtest({"m": estimator}, frame, start=380, refit=20)
    assert_array_equal(result.by_series.origins["m", 1], [0, 20, 0, 0])
    assert_allclose(result.table.relative_mse["m", 1], result.by_series.relative_mse["m", 1, "b"])
    with pytest.raises(lw.DataError, match="horizons=1"):
        lw.backtest(estimator, frame, 2, start=380, refit=20)


def test_a_start_is_a_share_a_count_or_a_date(frame):
    frame.index = pd.period_range("1900", periods=400, freq="Q")
    for start in (0.75, 300, "1975", pd.Period("1975Q1")):
        assert lw.backtest(VAR, frame, start=start).errors.index[0][2] == pd.Period("1975Q1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimators": []}, "must be an estimator"),
        ({"estimators": [VAR, VAR]}, "Two methods are named"),
        ({"estimators": {"no change": VAR}}, "Two methods are named"),
        ({"horizons": []}, "horizons must be"),
        ({"horizons": [1, 0]}, "horizons must be"),
        ({"horizons": 161}, "leaves none to forecast"),
        ({"start": 1.5}, "start must be"),
        ({"start": "2001"}, "start must be"),
        ({"start": 50, "window": 60}, "50 rows, and needs 60"),
        ({"refit": 0}, "refit must be"),
        ({"level": 90}, "level must"),
    ],
)
def test_bad_settings_are_named(frame, options, message):
    with pytest.raises(lw.DataError, match=message):
        lw.backtest(**{"estimators": VAR, "data": frame} | options)


def test_the_command_gives_the_same_table(frame, tmp_path, capsys):
    frame.to_csv(path := tmp_path / "table.csv", index=False)
    options = "--method plvar,var --fdr 0.05 --horizons 1,4 --start 0.8 --window 200 --json"
    assert main(["backtest", str(path), *options.split()]) == 0
    found = pd.DataFrame(json.loads(capsys.readouterr().out)["scores"])
    estimators = {"plvar": lw.PLVAR(fdr=0.05), "var": lw.VAR()}
    wanted = lw.backtest(estimators, frame, [1, 4], start=0.8, window=200).table
    assert_frame_equal(found, wanted.reset_index())
