"""The format outlives the code: old files open, names may change, and new parts are noticed."""

import dataclasses
import json
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lagweave as lw
from lagweave.data.sample import Sample
from lagweave.estimators.causal.paths import Paths
from lagweave.estimators.registry import METHODS
from lagweave.results.storage import archive, catalogue
from lagweave.results.storage.faithful import field_names
from lagweave.results.storage.schema import Added, Schema
from results.write_saved import indexes, results

HERE = Path(__file__).parent
FOLDERS = {1: HERE / "saved_v1" / "simulated", 2: HERE / "saved_v2"}
EXPECTED = {
    version: json.loads((folder / "expected.json").read_text())
    for version, folder in FOLDERS.items()
}
# Format 1 did not write down whole calendars, nor the offset of a zone with a name of its own.
LOST_IN_1 = {
    "index-holidays": "calendar",
    "index-second-mondays": "calendar",
    "index-zone-offset-named": "'IST'.*UTC",
}


@pytest.mark.parametrize(
    ("version", "case"), [(version, case) for version in EXPECTED for case in EXPECTED[version]]
)
def test_a_file_once_written_opens_whole_and_saves_again(tmp_path, version, case):
    path, wanted = FOLDERS[version] / f"{case}.lagweave", dict(EXPECTED[version][case])
    if version == 1 and case in LOST_IN_1:
        with pytest.warns(lw.DataWarning, match=LOST_IN_1[case]):
            fit = lw.load(path)
        assert list(fit.residuals.index[[0, -1]]) == list(map(pd.Timestamp, wanted["rows"]))
        del wanted["rows"], wanted["ahead"]
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("error", lw.DataWarning)
            fit = lw.load(path)
    found = results(fit)
    for name, numbers in wanted.pop("numbers").items():
        np.testing.assert_allclose(found["numbers"][name], numbers, rtol=1e-6, atol=1e-12)
    assert {name: found[name] for name in wanted} == wanted
    fit.save(tmp_path / "model")


@pytest.mark.parametrize("kind", ["times", "others"])
def test_labels_once_written_keep_their_types(kind):
    loaded = lw.load(FOLDERS[2] / f"index-{kind}.lagweave").residuals.index
    assert list(map(repr, loaded)) == list(map(repr, indexes()[kind][1:]))


def test_every_method_has_a_file_of_the_present_format():
    assert set(METHODS) <= set(EXPECTED[archive.VERSION])


@pytest.mark.parametrize(
    "schema", [s for s in catalogue.BY_TAG.values() if isinstance(s, Schema)], ids=lambda s: s.tag
)
def test_a_schema_stores_every_field_of_its_class(schema):
    assert sorted(schema.attributes.values()) == sorted(field_names(schema.cls))


def use(monkeypatch, tag, cls, fields):
    """As if the source declared this schema."""
    schema = dataclasses.replace(catalogue.BY_TAG[tag], cls=cls, fields=fields)
    monkeypatch.setitem(catalogue.BY_TAG, tag, schema)
    monkeypatch.setitem(catalogue.BY_CLASS, cls, schema)


@pytest.mark.parametrize("version", FOLDERS)
def test_a_class_and_its_fields_can_be_renamed(monkeypatch, tmp_path, version):
    path = FOLDERS[version] / "causal.lagweave"
    before = lw.load(path)
    before.save(tmp_path / "before")
    renamed = dataclasses.make_dataclass("Arrows", ["noise", "effects", "causes_first"])
    fields = {"ordering": "causes_first", "coefs": "effects", "variances": "noise"}
    use(monkeypatch, "causal.paths", renamed, fields)
    after = lw.load(path)
    assert (type(before._paths), type(after._paths)) == (Paths, renamed)
    np.testing.assert_array_equal(after._paths.effects, before._paths.coefs)
    after.save(tmp_path / "after")
    assert description(tmp_path / "after") == description(tmp_path / "before")


@dataclasses.dataclass(frozen=True, eq=False)
class Weighted(Sample):
    weights: object = None


def with_weights(fit):
    return dataclasses.replace(fit, _sample=dataclasses.replace(fit._sample, weights=np.ones(80)))


@pytest.mark.parametrize("version", FOLDERS)
def test_a_field_with_a_default_is_one_line(monkeypatch, tmp_path, version):
    fields = {**catalogue.BY_TAG["sample"].fields, "weights": Added("weights", None)}
    use(monkeypatch, "sample", Weighted, fields)
    fit = lw.load(FOLDERS[version] / "var.lagweave")
    assert fit._sample.weights is None
    fit.save(tmp_path / "unused")
    with_weights(fit).save(tmp_path / "used")
    assert lw.load(tmp_path / "used")._sample.weights.sum() == 80

    monkeypatch.undo()  # back to the release that knows no weights
    assert lw.load(tmp_path / "unused").loglik == fit.loglik
    with pytest.raises(lw.DataError, match=r"newer.*'weights' in its sample"):
        lw.load(tmp_path / "used")


def test_a_field_that_its_schema_omits_is_not_lost_silently(monkeypatch, tmp_path):
    use(monkeypatch, "sample", Weighted, catalogue.BY_TAG["sample"].fields)
    with pytest.raises(lw.DataError, match=r"Weighted\.weights"):
        with_weights(lw.load(FOLDERS[2] / "var.lagweave")).save(tmp_path / "model")


def description(path):
    with zipfile.ZipFile(path) as file:
        return json.loads(file.read("model.json"))


ENDLESS = {"type": "index.range", "name": None, "start": 0, "stop": 10**12, "step": 1}
SEGMENTS = "fit/sample/segments"


@pytest.mark.parametrize(
    ("case", "place", "value", "cause"),
    [
        ("var", "version", 3, "newer.*version 3"),
        ("var", "signature", "x", "newer.*'signature'"),
        ("var", "fit/type", "later.fit", "newer.*'later.fit'"),
        ("var", f"{SEGMENTS}/values/codec", "zstd", "newer.*'codec'"),
        ("index-days", f"{SEGMENTS}/index/era", 1, "newer.*'era'"),
        ("var", "version", 0, "damaged"),
        ("var", "fit", {"type": "tuple", "items": []}, "no fit"),
        ("var", "fit/sample", {"type": "sample"}, "lacks center"),
        ("var", f"{SEGMENTS}/index", ENDLESS, "do not match"),
        ("var", f"{SEGMENTS}/names/items", ENDLESS, "in full"),
        ("var", "fit/process/equation/trend/number", 0, "do not match"),
        ("plvar", "fit/process/equation/lags/matrix/shape", [3, 3 * 10**9], "do not match"),
        ("index-subjects", f"{SEGMENTS}/index/levels", [ENDLESS, ENDLESS], "in full"),
        ("index-days", f"{SEGMENTS}/index/utc", ENDLESS, "in full"),
        ("index-text", f"{SEGMENTS}/index/dtype", ["named", "S999999999"], "damaged"),
        ("index-zone-dateutil", f"{SEGMENTS}/index/zone/key", "../zone", "no time zone"),
        ("index-zone-named", f"{SEGMENTS}/index/zone/key", "Mars/Olympus", "tzdata"),
    ],
)
def test_a_file_that_is_newer_or_damaged_is_refused(tmp_path, case, place, value, cause):
    path = FOLDERS[2] / f"{case}.lagweave"
    node = tree = description(path)
    *steps, last = place.split("/")
    for step in steps:
        node = node[step]
    node[last] = value
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "model", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, json.dumps(tree) if name == "model.json" else source.read(name))
    with pytest.raises(lw.DataError, match=cause):
        lw.load(tmp_path / "model")


def test_the_trial_load_does_not_copy_the_rows(rng, tmp_path, monkeypatch):
    rows = rng.normal(size=(50_000, 10))
    fit = lw.VAR(order=1).fit(rows)
    monkeypatch.setattr(np.lib.format, "write_array", lambda *_, **__: None)
    tracemalloc.start()
    try:
        fit.save(tmp_path / "model")
        assert tracemalloc.get_traced_memory()[1] < rows.nbytes / 10
    finally:
        tracemalloc.stop()
