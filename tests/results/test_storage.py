import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lagweave as lw
from methods import configured

SAVED = Path(__file__).parent / "saved_v1"
EXPECTED = json.loads((SAVED / "expected.json").read_text())
SETTINGS = {
    "var": {"max_order": 2, "trend": "ct"},
    "bgvar": {"order": 1, "sweeps": 2000},
    "varma": {"order": (1, 0), "method": "bayes", "draws": 200, "chains": 2},
    "latent": {"order": 1, "n_latent": 1},
}
ESTIMATORS = configured(SETTINGS, order=1)


@pytest.mark.filterwarnings("ignore::lagweave.ConvergenceWarning")
@pytest.mark.parametrize("kind", ESTIMATORS)
def test_a_loaded_fit_is_the_same(frame, tmp_path, kind):
    fit = ESTIMATORS[kind].fit(frame)
    fit.save(tmp_path / "model")
    loaded = lw.load(tmp_path / "model")
    assert loaded.summary() == fit.summary()
    for view in (
        lambda f: f.edges(),
        lambda f: f.forecast(3).upper,
        lambda f: f.residuals,
        lambda f: f.criteria,
    ):
        assert_frame_equal(view(loaded), view(fit))


@pytest.mark.parametrize("kind", EXPECTED)
def test_files_of_format_1_keep_opening(kind):
    fit = lw.load(SAVED / f"{kind}.lagweave")
    wanted = EXPECTED[kind]
    np.testing.assert_allclose(fit.edges().weight, wanted["weights"], rtol=1e-9)
    np.testing.assert_allclose(fit.forecast(1).upper.loc["1974Q4"], wanted["upper"], rtol=1e-9)
    assert "Log-likelihood" in fit.summary()


def test_every_kind_of_index_survives(frame, tmp_path):
    hours = pd.date_range("2020-03-20", periods=400, freq="h", tz="Europe/Oslo")
    tables = [
        frame.set_axis(index)
        for index in (hours, np.arange(400) / 4, [f"r{k}" for k in range(400)])
    ]
    for data in (
        *tables,
        [frame[:200], frame[200:]],
        lw.segments(frame.assign(who=np.repeat(["p", "q"], 200)), subject="who"),
    ):
        fit = lw.VAR(order=1).fit(data)
        fit.save(tmp_path / "model")
        assert lw.load(tmp_path / "model").residuals.index.equals(fit.residuals.index)
        assert_frame_equal(lw.load(tmp_path / "model").forecast(2).mean, fit.forecast(2).mean)


def test_a_failed_write_leaves_the_earlier_file_whole(frame, tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    lw.VAR(order=1).fit(frame).save(tmp_path / "model")
    monkeypatch.setattr(np.lib.format, "write_array", full_disk)
    with pytest.raises(OSError, match="No space"):
        lw.VAR(order=2).fit(frame).save(tmp_path / "model")
    assert lw.load(tmp_path / "model").order == 1
    assert len(list(tmp_path.iterdir())) == 1


def test_unusable_files_are_named(tmp_path):
    def edited(member, change):
        with (
            zipfile.ZipFile(SAVED / "var.lagweave") as source,
            zipfile.ZipFile(out := io.BytesIO(), "w") as copy,
        ):
            for name in source.namelist():
                copy.writestr(
                    name, change(source.read(name)) if name == member else source.read(name)
                )
        return out.getvalue()

    huge = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        huge, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    cases = {
        "truncated": (SAVED / "var.lagweave").read_bytes()[:-200],
        "not a lagweave model": b"a,b\n1,2\n",
        "newer": edited("model.json", lambda text: text.replace(b'"version": 1', b'"version": 2')),
        "does not hold": edited("0.npy", lambda _: huge.getvalue()),
        "damaged": edited("model.json", lambda text: text.replace(b"VARFit", b"Popen")),
    }
    for cause, content in cases.items():
        (tmp_path / "model").write_bytes(content)
        with pytest.raises(lw.DataError, match=cause):
            lw.load(tmp_path / "model")
