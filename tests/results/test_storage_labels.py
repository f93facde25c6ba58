"""Row labels load exactly as they were saved, or else the fit is refused and the remedy works."""

import datetime as dt
import enum
import zoneinfo
from decimal import Decimal
from importlib.resources import files

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from dateutil import tz
from pandas.testing import assert_frame_equal, assert_index_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

import lagweave as lw
from results.write_saved import ROWS, dates, indexes, objects, simulated

pytestmark = pytest.mark.filterwarnings("ignore::lagweave.DataWarning")

DATA = simulated(ROWS)[["a", "b"]]
NUMBERS, OFFSETS = list(range(ROWS)), pd.offsets
WORDS = [f"r{k}" for k in NUMBERS]


def arrow(values, dtype):
    return pd.Index(pd.arrays.ArrowExtensionArray(pa.array(values, dtype)))


INDEXES = indexes() | {
    "zoneinfo": dates("h", zoneinfo.ZoneInfo("America/New_York")),
    "local zone": dates("h", tz.tzlocal()),
    "offset named like a zone": dates("D", dt.timezone(dt.timedelta(hours=1), "CET")),
    "days converted": dates("D", "UTC").tz_convert("Europe/Oslo"),
    "seconds": dates("D").as_unit("s"),
    "federal holidays": dates(
        OFFSETS.CDay(calendar=USFederalHolidayCalendar()), None, "2021-06-01"
    ),
    "weekmask": dates(OFFSETS.CDay(weekmask="Sun Mon Tue Wed Thu")),
    "numpy calendar": dates(OFFSETS.CDay(calendar=np.busdaycalendar("1110000", ["2021-05-25"]))),
    "business hours": dates(OFFSETS.BusinessHour(start=["08:00", "14:00"], end=["12:00", "16:00"])),
    "custom hours": dates(OFFSETS.CustomBusinessHour(start="10:00", holidays=["2021-03-30"])),
    "custom month ends": dates(OFFSETS.CBMonthEnd(holidays=["2023-03-31"])),
    "retail quarters": dates(OFFSETS.FY5253Quarter()),
    "two-month periods": pd.period_range("2001-01", periods=ROWS, freq="2M"),
    "ordered categories": pd.CategoricalIndex(WORDS, ["unused", *WORDS[::-1]], ordered=True),
    "binned": pd.CategoricalIndex(pd.cut(NUMBERS, 4)),
    "dated intervals": pd.interval_range(pd.Timestamp("2021", tz="Europe/Oslo"), periods=ROWS),
    "small integers": pd.Index(NUMBERS, dtype="uint8", name=("a", 1)),
    "nullable floats": pd.Index([None, *NUMBERS[1:]], dtype="Float32"),
    "nullable text": pd.Index([None, *WORDS[1:]], dtype="string"),
    "text as objects": objects(),
    "arrow integers": arrow(NUMBERS, pa.int32()),
    "arrow text": arrow([None, *WORDS[1:]], pa.string()),
    "arrow decimals": arrow(list(map(Decimal, NUMBERS)), pa.decimal128(5, 2)),
    "arrow dictionary": arrow(WORDS, pa.dictionary(pa.int8(), pa.string())),
    "arrow levels": pd.MultiIndex.from_arrays(
        [
            arrow(dates("h", "Europe/Oslo"), pa.timestamp("us", "Europe/Oslo")),
            arrow(dates("D").date, pa.date32()),
        ]
    ),
    "levels with a gap": pd.MultiIndex.from_arrays([[None, *WORDS[1:]], NUMBERS]),
}


def reloaded(fit, folder):
    fit.save(folder / "model")
    return lw.load(folder / "model")


@pytest.mark.parametrize("kind", INDEXES)
def test_an_index_loads_as_it_was(tmp_path, kind):
    fit = lw.VAR(order=0).fit(DATA.set_axis(INDEXES[kind]))
    loaded = reloaded(fit, tmp_path)
    before, after = fit.residuals.index, loaded.residuals.index
    assert_index_equal(after, before, exact=True)
    assert list(map(repr, after)) == list(map(repr, before))
    assert_frame_equal(loaded.forecast(30).mean, fit.forecast(30).mean)


def test_labels_that_equal_plain_ones_load_as_those(tmp_path):
    group = enum.IntEnum("Group", "control treated")
    index = objects(np.int8(3), np.str_("x"), np.float32(0.5), group.treated)
    loaded = reloaded(lw.VAR(order=0).fit(DATA.set_axis(index)), tmp_path)
    assert loaded.residuals.index[-4:].to_list() == [3, "x", 0.5, 2]


class Visit:
    def __repr__(self):
        return "<a visit>"


class Fortnight(pd.DateOffset):
    pass


def test_an_unknown_label_is_named_and_the_remedy_works(tmp_path):
    data = DATA.set_axis(objects(("site", Visit())))
    with pytest.raises(lw.DataError, match=r"<a visit>, of type Visit.*index.map\(str\)"):
        lw.VAR(order=1).fit(data).save(tmp_path / "model")
    assert not list(tmp_path.iterdir())
    data.index = data.index.map(str)
    assert reloaded(lw.VAR(order=1).fit(data), tmp_path).residuals.index[-1] == data.index[-1]


def test_an_unknown_frequency_is_named_and_the_remedy_works(tmp_path):
    data = DATA.set_axis(dates(Fortnight(weeks=2)))
    with pytest.raises(lw.DataError, match=r"Fortnight.*freq = None"):
        lw.VAR(order=1).fit(data).save(tmp_path / "model")
    data.index.freq = None
    assert reloaded(lw.VAR(order=1).fit(data), tmp_path).residuals.index[-1] == data.index[-1]


def test_a_zone_whose_name_loads_other_rules_is_refused(tmp_path):
    """Nothing is wrong with the encoding here: only the trial load can tell."""
    pytest.importorskip("tzdata")
    (own := tmp_path / "zoneinfo" / "Europe").mkdir(parents=True)
    (own / "Oslo").write_bytes(files("tzdata").joinpath("zoneinfo/Asia/Tokyo").read_bytes())
    data = DATA.set_axis(dates("h", tz.tzfile(str(own / "Oslo"))))
    with pytest.raises(lw.DataError, match=r"time zone.*tz_convert"):
        lw.VAR(order=1).fit(data).save(tmp_path / "model")
    loaded = reloaded(lw.VAR(order=1).fit(data.tz_convert("Europe/Oslo")), tmp_path)
    assert loaded.residuals.index[-1] == data.index[-1]
