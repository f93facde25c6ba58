import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import gammaln, multigammaln
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import grangercausalitytests

import lagweave as lw

pytestmark = pytest.mark.filterwarnings("ignore::lagweave.DataWarning")


@pytest.fixture(
    params=["differences-c", "differences-n", "differences-ct", "levels-c", "levels-ct"]
)
def pair(request, read):
    """Our fit, statsmodels' fit, the data and the agreement that is promised."""
    kind, trend = request.param.split("-")
    values = np.log(read("lutkepohl_e1.csv", index_col=0).to_numpy(float))
    values, tolerance = (values, 1e-6) if kind == "levels" else (np.diff(values, axis=0), 1e-8)
    ours = lw.VAR(order=2, trend=trend).fit(values)
    return ours, sm.tsa.VAR(values).fit(2, trend=trend), values, tolerance


def test_estimates_agree_with_statsmodels(pair):
    ours, theirs, _, tolerance = pair
    table = ours.parameters()
    assert_allclose(ours.coefs, theirs.coefs, tolerance)
    assert_allclose(ours.sigma, theirs.sigma_u, tolerance)
    assert_allclose(ours.residuals, theirs.resid, atol=1e-10)
    assert_allclose(table["estimate"], theirs.params.T.ravel(), tolerance)
    assert_allclose(table["stderr"], theirs.stderr.T.ravel(), tolerance)
    assert_allclose(table["pvalue"], theirs.pvalues.T.ravel(), atol=tolerance)
    assert_allclose(np.hstack(ours.pvalues), theirs.pvalues_endog_lagged.T, atol=tolerance)
    assert_allclose(ours.loglik, theirs.llf, tolerance)
    criteria = [theirs.aic, theirs.bic, theirs.hqic, np.log(theirs.fpe)]
    assert_allclose(ours.criteria.loc[2, ["aic", "bic", "hq", "fpe"]], criteria, tolerance)


def test_analysis_agrees_with_statsmodels(pair):
    ours, theirs, values, tolerance = pair
    forecast, responses = ours.forecast(6, 0.9), theirs.irf(8)
    interval = theirs.forecast_interval(values[-2:], 6, alpha=0.1)
    assert_allclose([forecast.mean, forecast.lower, forecast.upper], interval, tolerance)
    assert_allclose(ours.irf(8, "unit").values, responses.irfs, tolerance)
    assert_allclose(ours.irf(8).values, responses.orth_irfs, tolerance)
    assert_allclose(ours.irf(8, cumulative=True).values, responses.orth_cum_effects, tolerance)
    assert_allclose(ours.fevd(8).values, theirs.fevd(8).decomp.transpose(1, 0, 2), tolerance)


def test_tests_agree_with_statsmodels(pair):
    ours, theirs, _, tolerance = pair
    for adjusted in (False, True):
        found = ours.diagnose(12, adjusted=adjusted)
        white, normal = theirs.test_whiteness(12, adjusted=adjusted), theirs.test_normality()
        assert_allclose(
            found.whiteness[1:], [white.test_statistic, white.df, white.pvalue], tolerance
        )
        assert_allclose(
            found.normality[1:], [normal.test_statistic, normal.df, normal.pvalue], tolerance
        )
        assert found.stable == theirs.is_stable()
    for row in ours.granger(df="system").itertuples():
        test = theirs.test_causality(int(row.target[1]), int(row.source[1]))
        assert_allclose([row.statistic, row.pvalue], [test.test_statistic, test.pvalue], tolerance)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pairwise_tests_are_bivariate_regressions(frame):
    fit = lw.VAR(order=2).fit(frame)
    table = fit.granger(pairwise=True).set_index(["source", "target"])
    results = grangercausalitytests(frame[["c", "a"]], [2])[2]
    assert_allclose(
        table.loc[("a", "c"), ["statistic", "pvalue"]].astype(float), results[0]["ssr_ftest"][:2]
    )
    assert_allclose(table.adjusted_pvalue, multipletests(table.pvalue, method="fdr_bh")[1])
    by_lag = fit.granger("lag", pairwise=True).query("source == 'a' and target == 'c'")
    assert_allclose(by_lag.pvalue, results[1][1].pvalues[2:4])
    # a reaches c only through b, which conditioning sees.
    assert table.significant["a", "c"]
    assert not fit.granger().set_index(["source", "target"]).significant["a", "c"]


def test_persistent_data_keeps_its_digits(rng):
    values = rng.normal(size=(3000, 2)).cumsum(axis=0).cumsum(axis=0)
    past = np.column_stack([values[1:-1], values[:-2]])
    exact = np.linalg.lstsq(
        past - past.mean(axis=0), values[2:] - values[2:].mean(axis=0), rcond=None
    )[0]
    assert_allclose(np.hstack(lw.VAR(order=2).fit(values).coefs), exact.T, atol=1e-9)


def test_all_orders_share_one_sample(frame):
    theirs = sm.tsa.VAR(frame.to_numpy()).select_order(6).ics
    fit = lw.VAR(max_order=6).fit(frame)
    assert_allclose(
        fit.criteria[["aic", "bic", "hq"]].T, [theirs[k] for k in ("aic", "bic", "hqic")]
    )
    assert (fit.order, fit.nobs) == (1, 399)


def test_small_sample_criteria_follow_their_formulas(frame):
    fit = lw.VAR(order=3, trend="n", standardize=False).fit(frame)
    n, d, k, errors, values = 397, 4, 48, fit.residuals.to_numpy(), frame.to_numpy()[3:]
    log_det = np.linalg.slogdet(errors.T @ errors / n)[1]
    aicc = n / (n - 12 - d - 1) * (k + 10)
    penalties = {
        "aicc": aicc,
        "kic": 1.5 * k,
        "kicc": aicc + n * d / (2 * (n - 12) - 3) + (2 * k + 12) / 4,
    }
    explained = (np.sum(values**2) - np.sum(errors**2)) / n
    penalties["rnml"] = (
        -15 / 2 * log_det
        - multigammaln((n - 12) / 2, d)
        - gammaln(k / 2)
        + k / 2 * np.log(explained)
    )
    for name, penalty in penalties.items():
        assert fit.criteria.loc[3, name] == pytest.approx(log_det + 2 * penalty / n)


@pytest.mark.parametrize("number", range(2))
def test_orders_match_the_thesis(expected, read, number):
    case = expected["order_selection"]["cases"][number]
    data = read(case["file"]).select_dtypes("number")
    for name in ("bic", "fpe", "rnml", "aicc"):
        estimator = lw.VAR(max_order=case["max_order"], criterion=name, standardize=False)
        assert estimator.fit(data).order == case[name]


def test_spillovers_match_diebold_and_yilmaz(expected, read):
    case = expected["spillover"]
    found = lw.VAR(order=case["order"]).fit(read(case["file"])).spillover(case["horizon"])
    assert_allclose(found.table, case["table"], atol=0.0051)
    assert found.total == pytest.approx(case["total"], abs=0.0051)
    assert_allclose(found.net, np.sum(case["table"], axis=0) - 100, atol=0.02)
    assert "12.59%" in repr(found)


def test_yule_walker_reproduces_the_autocovariances_and_is_stable(rng):
    values = 1.03 ** np.arange(120)[:, None] * [1, -1, 2] + rng.normal(size=(120, 3))
    fit, z = lw.VAR(order=3, method="yule-walker").fit(values), values - values.mean(axis=0)
    assert not lw.VAR(order=3).fit(values).process.is_stable
    assert fit.process.is_stable
    assert_allclose(fit.autocovariance(3), [z[h:].T @ z[: 120 - h] / 120 for h in range(4)])
    assert fit.loglik == pytest.approx(fit.log_score(values))


@pytest.mark.parametrize("method", ["ols", "yule-walker"])
def test_order_zero(frame, method):
    fit = lw.VAR(order=0, method=method).fit(frame)
    assert_allclose(fit.sigma, frame.cov(ddof=int(method == "ols")))
    assert_allclose(fit.parameters()["stderr"], frame.sem())
    assert fit.granger().empty
    assert fit.stderr.shape == (0, 4, 4)
    assert not fit.irf(2).values[1:].any()
    assert fit.diagnose().whiteness.pvalue < 1e-6
    assert_allclose(fit.spectrum(3).values, [fit.sigma] * 3)
