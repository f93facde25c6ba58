"""Every container gives the fit, the names and the dates that the same DataFrame gives."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import lagweave as lw

pl, pa, xr, mne = map(pytest.importorskip, ("polars", "pyarrow", "xarray", "mne"))
pytestmark = pytest.mark.filterwarnings("error::lagweave.DataWarning")
VAR = lw.VAR(order=1)

KINDS = {
    "polars": lambda frame: pl.from_pandas(frame.reset_index()),
    "polars dates": lambda frame: KINDS["polars"](frame).cast({"when": pl.Date}),
    "lazy": lambda frame: KINDS["polars"](frame).lazy(),
    "arrow": lambda frame: pa.table(frame.reset_index()),
    "arrow with an index": pa.table,
    "batch": lambda frame: pa.RecordBatch.from_pandas(frame.reset_index()),
    "array": xr.DataArray,
    "array, time last": lambda frame: xr.DataArray(frame).T,
    "dataset": lambda frame: frame.to_xarray().assign(crs=0),
    "series": lambda frame: dict(frame.items()),
    "list of series": lambda frame: [frame[name] for name in frame],
    "lists": lambda frame: {name: list(column) for name, column in frame.reset_index().items()},
    "records": lambda frame: frame.to_records(),
}


@pytest.fixture
def dated(frame):
    return frame.set_axis(pd.date_range("2020", periods=len(frame), name="when"))


@pytest.fixture
def signals(frame):
    """(epoch, channel, time)."""
    return frame.to_numpy().reshape(8, 50, 4).swapaxes(1, 2)


def assert_same(table, expected):
    assert list(table.index) == list(expected.index)
    assert list(table) == list(expected)
    np.testing.assert_allclose(table, expected)


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_of_any_kind_goes_wherever_a_dataframe_does(dated, kind):
    convert, right = KINDS[kind], VAR.fit(dated)
    data, late = convert(dated), dated[300:350]
    assert_same(VAR.fit(data).forecast(2).mean, right.forecast(2).mean)
    assert_same(right.forecast(2, history=convert(late)).mean, right.forecast(2, history=late).mean)
    assert_same(right.predict(data), right.predict(dated))
    assert_same(lw.transform(data, "diff"), dated.diff()[1:])
    assert lw.rolling(VAR, data, 400).table.index[0] == dated.index[-1]
    assert VAR.fit([data, data]).nobs == VAR.fit({"x": data, "y": data}).nobs == 2 * right.nobs
    assert lw.fit_each(VAR, {"x": data}).fits["x"].names == right.names


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.table, lambda f: pl.from_pandas(f).lazy()])
def test_long_tables_edges_and_graphs(frame, convert):
    long = frame.assign(who=np.repeat(["p", "q"], 200))
    expected = lw.segments(long, subject="who").values
    np.testing.assert_array_equal(lw.segments(convert(long), subject="who").values, expected)
    with pytest.raises(lw.DataError, match=r"lw\.segments"):
        lw.fit_each(VAR, convert(long))
    edges = convert(pd.DataFrame({"source": ["d"], "target": ["a"], "lag": [1]}))
    assert lw.PLVAR(required=edges).required == (("d", "a", 1),)
    graph = pd.DataFrame(np.eye(4, k=1) + np.eye(4, k=-1), list("abcd"), list("abcd"))
    given = lw.CausalVAR(graph=convert(graph.reset_index(drop=True)))
    assert given.graph == lw.CausalVAR(graph=graph).graph


def test_polars_keeps_zones_and_nulls_without_pyarrow():
    script = """
import sys
sys.modules["pyarrow"] = None
from datetime import datetime
import lagweave as lw
assert "narwhals" not in sys.modules
import polars as pl
when = pl.Series([datetime(2020, 1, k) for k in (1, 2, 3)]).dt.replace_time_zone("Asia/Tokyo")
table = lw.transform(pl.DataFrame({"t": when, "n": [1, None, 3], "b": [True, None, False]}), "none")
assert str(table.index[0]) == "2020-01-01 00:00:00+09:00" and table.isna().sum().tolist() == [1, 1]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_series_are_matched_by_their_labels(dated):
    a, b = dated.a, dated.b
    assert_same(lw.transform({"a": a[5:], "b": b}, "none")[5:], dated[["a", "b"]][5:])
    with pytest.raises(lw.DataError, match=r"'a' and 'b' have no row label.*to_numpy"):
        VAR.fit({"a": a, "b": b.reset_index(drop=True)})
    assert VAR.fit({"a": a.to_numpy(), "b": b.to_numpy()}).nobs == 399
    with pytest.raises(lw.DataError, match="'b' has 399 values"):
        VAR.fit({"a": a.to_numpy(), "b": b.to_numpy()[1:]})
    twice = pd.concat([b, b[-1:]])
    with pytest.raises(lw.DataError, match=r"'b' has the label.*groupby"):
        VAR.fit({"a": a, "b": twice})
    assert VAR.fit({"a": a, "b": twice.groupby(level=0).last()}).nobs == 399


def test_epochs_in_every_form(signals):
    names, right = list("abcd"), VAR.fit([epoch.T for epoch in signals])
    info = mne.create_info([*names, "trigger", "broken"], 100, ["eeg"] * 4 + ["stim", "eeg"])
    info["bads"] = ["broken"]
    recorded = mne.EpochsArray(np.pad(signals, [(0, 0), (0, 2), (0, 0)]), info, verbose=False)
    cube = xr.DataArray(signals, {"channel": names}, ("trial", "channel", "time"))
    forms = [recorded, cube, cube.T, cube.to_dataset("channel")]
    long = lw.segments(cube, subject="trial", beep="time", center=False)
    for data in (lw.epochs(signals, names), long, *forms, *map(lw.epochs, forms)):
        fit = VAR.fit(data)
        assert fit.names == names
        np.testing.assert_allclose(fit.coefs, right.coefs)
        assert list(lw.fit_each(VAR, data).fits) == list(range(8))
    raw = mne.io.RawArray(recorded.get_data()[0], info, verbose=False)
    np.testing.assert_allclose(VAR.fit(raw).coefs, VAR.fit(signals[0].T).coefs)


def test_the_advice_for_three_dimensions_works(signals):
    right, swapped = VAR.fit([epoch.T for epoch in signals]).coefs, signals.swapaxes(1, 2)
    with pytest.raises(lw.DataError, match=r"lw\.epochs\(data\).*swapaxes"):
        VAR.fit(signals)
    with pytest.warns(lw.DataWarning, match=r"lw\.epochs\(data\)"):
        lw.PLVAR(order=0).fit(list(signals))
    np.testing.assert_allclose(VAR.fit(lw.epochs(list(signals))).coefs, right)
    with pytest.warns(lw.DataWarning, match="swapaxes"):
        lw.epochs(swapped)
    with pytest.raises(lw.DataError, match="swapaxes"):
        lw.epochs(swapped, list("abcd"))
    np.testing.assert_allclose(VAR.fit(lw.epochs(swapped.swapaxes(1, 2))).coefs, right)
    ragged = [signals[0], signals[1, :, 1:]]
    with pytest.raises(lw.DataError, match=r"epoch\.T for"):
        lw.epochs(ragged)
    assert VAR.fit([epoch.T for epoch in ragged]).nobs == 97


def test_the_advice_for_unclear_dimensions_works(signals):
    cube = xr.DataArray(signals[:2], dims=("lat", "lon", "x"))
    with pytest.raises(lw.DataError, match=r"rename\(\{'x': 'time'\}\)"):
        VAR.fit(cube)
    cube = cube.rename({"x": "time"})
    with pytest.raises(lw.DataError, match=r"stack\(series=\['lat', 'lon'\]\).*'recording'"):
        VAR.fit(cube)
    assert VAR.fit(cube.stack(series=["lat", "lon"])).names[-1] == "1_3"
    cube = cube.rename({"lat": "recording"})
    assert VAR.fit(cube).nobs == 98
    with pytest.raises(lw.DataError, match=r"isel\(recording=0\)"):
        lw.transform(cube, "diff")
    assert lw.transform(cube.isel(recording=0), "diff").shape == (49, 4)


def test_short_wide_recordings_are_quiet_when_time_runs_down_the_rows(rng):
    process = lw.Process(0.7 * np.eye(30), np.eye(30))
    recordings = [process.simulate(12, seed=rng) for _ in range(10)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        lw.PLVAR(order=1).fit(recordings)
    channels = lw.Process(0.7 * np.eye(12), 0.5 + 0.5 * np.eye(12))
    with pytest.warns(lw.DataWarning, match="transpose each"):
        lw.PLVAR(order=1).fit([channels.simulate(30, seed=rng).T for _ in range(10)])
