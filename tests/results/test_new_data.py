import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import lagweave as lw


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("estimator", [lw.VAR, lw.PLVAR])
def test_predictions_forecasts_and_scores_agree(frame, estimator, trend):
    fit, test = estimator(order=2, trend=trend).fit(frame[:300]), frame[300:]
    predicted = fit.predict(test[["d", "c", "b", "a"]], follows=True)
    assert predicted.index.equals(test.index)
    assert_allclose(fit.predict(test), predicted[2:])
    assert_allclose(fit.forecast(1).mean, predicted[:1])
    assert_allclose(fit.forecast(1, history=frame[280:350]).mean.loc[350], predicted.loc[350])
    density = multivariate_normal(cov=fit.sigma).logpdf(test - predicted)
    assert fit.log_score(test, follows=True) == pytest.approx(density.sum())


def test_unusable_new_rows_are_refused(frame):
    fit = lw.VAR(order=2, trend="ct").fit(frame[:300])
    with pytest.raises(lw.DataError, match="'d' is missing"):
        fit.predict(frame[["a", "b", "c"]])
    with pytest.raises(lw.DataError, match="follows=True"):
        fit.predict(frame[300:302])
    with pytest.raises(lw.DataError, match="time of new rows"):
        fit.forecast(1, history=frame[300:].to_numpy())


def test_whiteness_is_calibrated_on_short_recordings(frame, rng):
    process = lw.VAR(order=1).fit(frame).process
    fits = [lw.VAR(order=1).fit(np.split(process.simulate(900, seed=rng), 60)) for _ in range(40)]
    assert 0.35 < np.mean([fit.diagnose(5).whiteness.pvalue for fit in fits]) < 0.65


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
def test_wide_data_is_diagnosed_series_by_series(rng):
    values = rng.normal(size=(200, 100))
    values[:, 7] = rng.standard_t(1.5, 200)
    found = lw.PLVAR(order=1).fit(values).diagnose()
    assert "Bonferroni" in repr(found)
    assert found.normality.pvalue < 1e-6
    assert found.by_series.normality.idxmin() == "y7"
