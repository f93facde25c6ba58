import numpy as np
import pytest

import lagweave as lw
from lagweave.data.stored_rows import StoredRows
from methods import configured
from noises import driven_by, noise

NOTE = "far from Gaussian"
SETTINGS = {
    "bgvar": {"order": 1, "sweeps": 2000},
    "varma": {"order": (1, 0)},
    "latent": {"order": 1, "n_latent": 0},
}
ESTIMATORS = configured(SETTINGS, order=1)


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning", "ignore::lagweave.ConvergenceWarning")
@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_method_without_robust_tests_notes_an_outlier(frame, method):
    assert NOTE not in ESTIMATORS[method].fit(frame).summary()
    frame.loc[200, "d"] = 15
    summary = ESTIMATORS[method].fit(frame).summary()
    assert ("outliers in 1 of 4 series" in summary) == (method not in ("plvar", "shrinkage"))


@pytest.mark.parametrize(
    ("kind", "sign"),
    [("student", "heavy tails"), ("garch", "volatility"), ("common volatility", "volatility")],
)
def test_the_note_names_what_it_saw(rng, kind, sign):
    summary = lw.VAR(order=1).fit(noise(kind, 1500, 8, rng)).summary()
    assert sign in summary
    assert kind != "student" or "volatility" not in summary


def test_a_volatility_too_mild_to_see_in_one_series_is_seen_in_all(rng):
    values = rng.standard_normal((200, 60)) * np.where(np.arange(200) < 100, 1.3, 1)[:, None]
    assert "that the series share" in lw.VAR(order=0).fit(values).summary()


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
@pytest.mark.parametrize(
    ("n_rows", "n_series", "order"),
    [(12, 1, 1), (40, 2, 1), (200, 40, 3), (500, 4, 0), (20_000, 3, 1)],
)
def test_gaussian_data_stays_quiet_even_at_the_wrong_order(rng, n_rows, n_series, order):
    process = lw.Process([0.9 * np.eye(n_series)], 0.5 + 0.5 * np.eye(n_series))
    for _ in range(5):
        values = driven_by(process, "gaussian", n_rows, rng)
        assert NOTE not in lw.VAR(order=order).fit(values).summary()


def test_only_a_part_of_a_long_file_is_read(rng, tmp_path, monkeypatch):
    values = noise("student", 200_000, 2, rng)
    values[::1500] = np.nan
    np.save(tmp_path / "rows.npy", values)
    fit = lw.VAR(order=1, missing="drop").fit(np.load(tmp_path / "rows.npy", mmap_mode="r"))
    counts, read = [], StoredRows.__getitem__

    def counting(self, rows):
        counts.append(len(result := read(self, rows)))
        return result

    monkeypatch.setattr(StoredRows, "__getitem__", counting)
    assert "heavy tails or outliers in 2 of 2" in fit.summary()
    assert 0 < sum(counts) < 20_000
