import numpy as np
import pandas as pd
import pytest

import lagweave as lw
from lagweave.cli import main

pytestmark = pytest.mark.filterwarnings("error")

N = 120
VAR = lw.VAR(order=1)
ROWS = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 3)), columns=list("abc"))
MONTHS = pd.date_range("1995-03", periods=N, freq="MS")
QUARTERS = pd.period_range("1990Q2", periods=N, freq="Q")
DAYS = pd.date_range("2022-11-20", periods=N)
WEEKS = pd.date_range("2019-06-03", periods=N, freq="7D").isocalendar().astype(int)
HOURS = pd.date_range("2021-12-29 05:00", periods=N, freq="h")
ORIGIN = pd.Timestamp("1899-12-30")

# The columns of time, and the label that follows the last row's.
KINDS = {
    "year, month": ({"year": MONTHS.year, "month": MONTHS.month}, "2005-03"),
    "short": ({"YY": MONTHS.year % 100, "Mo": MONTHS.month * 1.0}, "2005-03"),
    "month names": ({"Yr": MONTHS.year, "Month": MONTHS.month_name()}, "2005-03"),
    "any names": ({"vuosi": MONTHS.year, "kk": MONTHS.month}, "2005-03"),
    "quarters": ({"year": QUARTERS.year, "qtr": QUARTERS.quarter}, "2020Q2"),
    "initials": ({"Y": DAYS.year, "M": DAYS.month, "D": DAYS.day}, "2023-03-20 00:00:00"),
    "day of year": ({"year": DAYS.year, "doy": DAYS.day_of_year}, "2023-03-20 00:00:00"),
    "weeks": ({"year": WEEKS.year.array, "week": WEEKS.week.array}, "2021-09-20 00:00:00"),
    "hours": (
        {"YYYY": HOURS.year, "MM": HOURS.month, "DD": HOURS.day, "hh": HOURS.hour, "mm": 0},
        "2022-01-03 05:00:00",
    ),
    "date, hour": ({"date": HOURS.normalize(), "hr": HOURS.hour}, "2022-01-03 05:00:00"),
    "date, hhmm": ({"date": HOURS.normalize(), "time": 100 * HOURS.hour}, "2022-01-03 05:00:00"),
    "text": ({"year": MONTHS.strftime("%Y"), "month": pd.Categorical(MONTHS.month)}, "2005-03"),
    "date, month": ({"date": MONTHS, "month": MONTHS.month}, "2005-03-01 00:00:00"),
    "day first": ({"when": DAYS.strftime("%d/%m/%Y")}, "2023-03-20 00:00:00"),
    "digits": ({"stamp": DAYS.strftime("%Y%m%d").astype(int)}, "2023-03-20 00:00:00"),
    "unnamed": ({"": MONTHS.strftime("%Y%m").astype(int)}, "2005-03-01 00:00:00"),
    "serials": ({"Date": (MONTHS - ORIGIN).days}, "2005-03-01 00:00:00"),
    "years": ({"Year": np.arange(1900, 1900 + N)}, "2020"),
    "seconds": ({"time (s)": np.arange(N) / 4}, "30.0"),
    "no year": ({"Month": DAYS.month, "Day": DAYS.day}, "444"),
    "wrapping": ({"day": DAYS.day_of_year}, "444"),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


def timed(kind):
    return pd.concat([pd.DataFrame(KINDS[kind][0]), ROWS], axis=1)


def following(fit, **options):
    return str(fit.forecast(1, **options).mean.index[0])


def assert_fits_rows(data):
    fit = VAR.fit(data)
    np.testing.assert_allclose(fit.coefs, VAR.fit(ROWS).coefs)
    return fit


@pytest.fixture
def saved(tmp_path):
    def save(table, index=False):
        table.to_csv(tmp_path / "table.csv", index=index)
        return str(tmp_path / "table.csv")

    return save


@each_kind
def test_time_is_no_series_and_forecasts_continue_it(kind, saved):
    for table in (timed(kind), lw.read_table(saved(timed(kind)))):
        fit = assert_fits_rows(table)
        assert following(fit) == KINDS[kind][1]
        assert following(VAR.fit(lw.transform(table, "diff"))) == KINDS[kind][1]
        assert list(VAR.fit(lw.transform(table, {"a": "diff"})).names) == list("abc")
        np.testing.assert_allclose(
            fit.forecast(1, history=table[-13 if kind == "any names" else -1 :]).mean,
            fit.forecast(1).mean,
        )


@each_kind
def test_reversed_rows_are_refused_and_the_advice_sorts_them(kind, saved, capsys):
    backwards = timed(kind)[::-1].reset_index(drop=True)
    with pytest.raises(lw.DataError, match=r"newest first.*lw.sort_by_time\(data\)"):
        VAR.fit(backwards)
    assert_fits_rows(lw.sort_by_time(backwards))
    command = ["fit", saved(backwards), "--method", "var", "--order", "1", "--columns", "a,b,c"]
    assert main(command) == 1
    assert "--sort" in capsys.readouterr().err
    assert main([*command, "--sort"]) == 0


@pytest.mark.parametrize("kind", ["year, month", "hours", "serials", "years", "seconds"])
def test_shuffled_rows_are_refused(kind):
    shuffled = timed(kind).sample(frac=1, random_state=0)
    with pytest.raises(lw.DataError, match="out of order"):
        VAR.fit(shuffled)
    assert_fits_rows(lw.sort_by_time(shuffled))


@pytest.mark.parametrize("levels", [["year"], ["year", "month"]])
def test_parts_of_the_time_may_be_in_the_index(levels):
    assert following(assert_fits_rows(timed("year, month").set_index(levels))) == "2005-03"


def test_the_reader_leaves_year_and_month_in_the_table(saved):
    assert list(lw.read_table(saved(timed("year, month")))) == ["year", "month", *"abc"]


def test_a_row_without_its_month_is_named():
    table = timed("year, month")
    with pytest.raises(lw.DataError, match="Row 7 has no date"):
        VAR.fit(table.assign(month=table.month.where(table.index != 7)))


@pytest.mark.parametrize("name", ["time", "t", "year", "day", "hour", "min", "month", "y", "date"])
def test_series_that_are_named_like_time_stay_series(name):
    rng = np.random.default_rng(1)
    lookalikes = [
        rng.integers(1, 13, N),
        rng.integers(1990, 2020, N),
        np.arange(N) // 12 % 2,
        rng.normal(size=N).cumsum().round(),
    ]
    for values in lookalikes:
        table = pd.concat([pd.DataFrame({name: values}), ROWS], axis=1)
        for data in (table, table.set_axis(DAYS)):
            assert name in lw.transform(data, "none")


def test_the_month_of_a_yearly_event_is_a_series():
    peaks = np.random.default_rng(2).integers(1, 13, N)
    fit = VAR.fit(timed("years").assign(month=peaks))
    assert (list(fit.names), following(fit)) == ([*"abc", "month"], "2020")


def test_a_row_without_its_year_is_named():
    table = timed("years")
    with pytest.raises(lw.DataError, match="Row 7 has no date"):
        VAR.fit(table.assign(Year=table.Year.where(table.index != 7)))


def test_a_short_history_keeps_the_series_of_the_fit():
    table = ROWS.rename(columns={"a": "time"})
    history = table[:3].assign(time=[1.0, 2.0, 3.0])
    assert list(VAR.fit(table).forecast(1, history=history).mean) == ["time", "b", "c"]


@pytest.mark.parametrize(("step", "label"), [("B", "2024-07-02"), ("MS", "2024-08-01")])
def test_local_midnights_keep_their_day_in_summer(step, label, saved):
    dates = pd.date_range(end="2024-07-01", periods=N, freq=step, tz="Europe/London")
    for table in (lw.read_table(saved(ROWS.set_axis(dates), True)), ROWS.assign(on=dates.map(str))):
        assert following(VAR.fit(table)) == f"{label} 00:00:00"


def test_hours_run_on_through_the_change_of_clocks(saved):
    hours = pd.date_range("2023-10-27", periods=N, freq="h", tz="Europe/Berlin")
    assert list(lw.read_table(saved(ROWS.set_axis(hours), True)).index) == list(hours)


@pytest.mark.parametrize(
    "times",
    [
        pd.bdate_range("2020", periods=N + 20),
        pd.period_range("2020", periods=N + 20, freq="D"),
        pd.date_range("2020", periods=N + 20, freq="W"),
        pd.date_range("2020", periods=N + 20, freq="min"),
        pd.timedelta_range(0, periods=N + 20, freq="s"),
        pd.Index(np.arange(1880, 1900 + N)),
        pd.Index(np.arange(N + 20) / 8, name="time"),
    ],
)
def test_a_hole_is_a_gap_at_any_frequency_and_empty_rows_mark_it(times):
    table = ROWS.set_axis(times.delete(range(50, 70)))
    with pytest.warns(lw.DataWarning, match="skip from .* at row 50.*empty row"):
        VAR.fit(table)
    assert VAR.replace(missing="drop").fit(table.reindex(times)).nobs == N - 2


def test_a_market_holiday_is_no_gap():
    assert_fits_rows(ROWS.set_axis(pd.bdate_range("2020", periods=N + 7).delete(range(17, 24))))


def test_a_stacked_panel_is_refused_with_the_call_to_make():
    halves = [half.set_axis(MONTHS[:60]) for half in (ROWS[:60], ROWS[60:])]
    panel = pd.concat(halves, keys=["x", "y"], names=["shop", "month"])
    for table in (panel, panel.swaplevel().sort_index()):
        for use in (VAR.fit, lambda data: lw.transform(data, "diff")):
            with pytest.raises(lw.DataError, match=r"lw.segments\(data, subject='shop'\)"):
                use(table)
        fit = VAR.fit(lw.segments(table, subject="shop"))
        assert (fit.nobs, following(fit)) == (N - 2, str(MONTHS[60]))
    unnamed = panel.rename_axis([None, None])
    with pytest.raises(lw.DataError, match=r"rename_axis\(\['subject', None\]\)"):
        VAR.fit(unnamed)
    assert (
        VAR.fit(lw.segments(unnamed.rename_axis(["subject", None]), subject="subject")).nobs == 118
    )


@pytest.mark.parametrize(
    ("levels", "names", "recordings"),
    [
        ([range(30), range(2000, 2004)], ["firm", "year"], 30),
        ([list("wxyz"), range(1990, 2020)], None, 4),
        ([list("ns"), list("xy"), MONTHS[:30]], ["region", "shop", "month"], 4),
        ([range(4), range(6), range(5)], ["id", "day", "beep"], 24),
    ],
)
def test_the_call_that_a_panel_is_told_to_make_keeps_its_recordings_apart(
    levels, names, recordings
):
    panel = ROWS.set_axis(pd.MultiIndex.from_product(levels, names=names))
    with pytest.raises(lw.DataError, match="not one recording") as refusal:
        VAR.fit(panel)
    call = str(refusal.value).rpartition(" with ")[2].rstrip(".")
    assert VAR.fit(eval(call, {"lw": lw, "data": panel})).nobs == N - recordings


def test_a_count_that_starts_again_is_refused_and_checked_within_subjects():
    table = ROWS.assign(who=np.arange(N) // 40, t=np.arange(N) % 40)
    with pytest.raises(lw.DataError, match=r"'t' at row 40 is repeated.*lw.segments"):
        VAR.fit(table)
    assert lw.segments(table, subject="who").names == ("a", "b", "c")
    with pytest.raises(lw.DataError, match="newest first"):
        lw.segments(table[::-1], subject="who", columns=["a", "b"])


def test_a_year_that_rows_share_draws_a_warning():
    with pytest.warns(lw.DataWarning, match="share each time in 'year'.*drop"):
        assert_fits_rows(ROWS.assign(year=MONTHS.year))


SPELLINGS = {
    "day of year": lambda days: days.day_of_year,
    "day of month": lambda days: days.day,
    "day first": lambda days: days.strftime("%d/%m/%Y"),
    "digits": lambda days: days.strftime("%Y%m%d").astype(int),
    "dates": lambda days: days,
}


@pytest.mark.parametrize(
    "spell",
    [
        *SPELLINGS.values(),
        lambda days: days.strftime("%a %d %b"),
        lambda days: [f"day {k}" for k in range(len(days))],
    ],
)
def test_the_days_of_a_diary_keep_their_order(spell):
    days = np.repeat(spell(pd.date_range("2023-12-10", periods=40)), 3)
    data = lw.segments(ROWS.assign(day=days, beep=np.arange(N) % 3), day="day", beep="beep")
    np.testing.assert_array_equal(data.values, ROWS)
    assert data.bounds.tolist() == list(range(0, N + 1, 3))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_daily_diary_is_told_to_use_beep(spelling, saved, capsys):
    days = np.tile(SPELLINGS[spelling](pd.date_range("2023-12-20", periods=20)), 6)
    diary = ROWS.assign(id=np.arange(N) // 20, day=days)
    with pytest.raises(lw.DataError, match=r"one row.*beep='day'"):
        VAR.fit(lw.segments(diary, subject="id", day="day"))
    assert VAR.fit(lw.segments(diary, subject="id", beep="day")).nobs == N - 6
    assert VAR.fit(lw.segments(diary.drop(index=5), subject="id", beep="day")).nobs == N - 8
    command = ["fit", saved(diary), "--method", "var", "--order", "1", "--subject", "id"]
    assert main([*command, "--day", "day"]) == 1
    assert "--beep='day'" in capsys.readouterr().err
    assert main([*command, "--beep", "day"]) == 0
