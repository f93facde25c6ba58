"""Files that hold more than one plain table, as CSV and as workbooks."""

import csv
import re
import warnings
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lagweave as lw
from lagweave.cli import main

DATES = pd.date_range("2020-01-01", periods=30, freq="MS", name="date")
WIDE = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)).round(2), DATES, list("abc"))
HEADER, *LINES = WIDE.to_csv(lineterminator="\n").splitlines(keepends=True)
BODY = "".join(LINES)
LONG = WIDE.rename_axis(columns="ticker").stack().rename("value").reset_index()


def as_cell(text):
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text or None


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(text.splitlines()):
            sheet.append(list(map(as_cell, row)))
    book.save(path)
    return path


@pytest.fixture(params=["csv", "xlsx"])
def save(request, tmp_path):
    def write(text):
        path = tmp_path / f"table.{request.param}"
        if request.param == "xlsx":
            return write_workbook(path, data=text)
        path.write_text(text, encoding="utf-8")
        return path

    return write


def read(path, **options):
    """The table, and all that was said of it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lw.DataWarning)
        table = lw.read_table(path, **options)
    return table, " ".join(str(w.message) for w in caught if w.category is lw.DataWarning)


def assert_wide(table, names="abc"):
    assert list(table) == list(names)
    assert list(table.index) == list(DATES)
    assert_allclose(table, WIDE)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Price,Close,Close,Close\nTicker,a,b,c\ndate,,,\n", "abc"),
        ("Price,Close,Close,Open\nTicker,a,b,a\ndate,,,\n", ["a Close", "b", "a Open"]),
        ("Price,Close,Low,Open\nTicker,a,a,a\ndate,,,\n", ["a Close", "a Low", "a Open"]),
        (",x,,y\n,a,b,b\ndate,,,\n", ["a", "b", "b y"]),
        (",x,x,y\n,p,q,p\n,a,a,a\ndate,,,\n", ["a p x", "a q", "a p y"]),
        ("date,x,x,x\n,a,b,c\n", "abc"),
        ("Price,Close,Close,Close\nTicker,USD,EUR,GBP\ndate,,,\n", ["USD", "EUR", "GBP"]),
        ("Price,Close,Close,Close\nTicker,7203,6758,9984\ndate,,,\n", ["7203", "6758", "9984"]),
    ],
)
def test_several_header_rows(save, header, names):
    table, said = read(save(header + BODY))
    assert_wide(table, names)
    assert (table.index.name, said) == ("date", "")


@pytest.mark.parametrize("index_name", ["date", None])
def test_stacked_columns_as_pandas_writes_them(tmp_path, index_name):
    stacked = pd.concat({"Close": WIDE, "Open": WIDE + 1}, axis=1).rename_axis(index_name)
    stacked.to_csv(tmp_path / "t.csv")
    stacked.to_excel(tmp_path / "t.xlsx")
    for name in ("t.csv", "t.xlsx"):
        table = lw.read_table(tmp_path / name)
        assert list(table) == [f"{ticker} {field}" for field, ticker in stacked]
        assert_allclose(table, stacked)


@pytest.mark.parametrize(
    "labels", [range(1, 31), DATES, 2000 + np.arange(30) / 4, [f"r{k}" for k in range(30)]]
)
def test_row_names_under_a_short_header(save, labels):
    table, _ = read(save(WIDE.set_axis(labels).to_csv(index_label=False)))
    assert list(table) == list("abc")
    assert_allclose(table, WIDE)


def test_a_header_that_lacks_its_last_name_is_not_shifted(save):
    with pytest.raises(lw.DataError, match="does not name"):
        read(save("date,a,b\n" + BODY))


@pytest.mark.parametrize(
    "units", [",-,$,-", "unit,boxes,crates,jars", "yyyy-mm-dd,kg,m/s,%", ",(a),(b),(c)", ",%,1,kg"]
)
def test_a_row_of_units(save, units):
    table, said = read(save(f"{HEADER}{units}\n{BODY}"))
    assert_wide(table)
    assert re.search("Line 2 .* left out.* header=1", said)


def test_two_rows_that_could_each_be_the_names(save):
    path = save(HEADER + "when,p,q,r\n" + BODY)
    table, said = read(path)
    assert_wide(table, "pqr")
    assert re.search("Line 1 .* left out.*header=1 if that is right, or else header=0", said)
    assert read(path, header=1)[1] == ""
    table, said = read(path, header=0)
    assert_wide(table)
    assert "give header=1" in said


def test_rows_that_describe_the_series(save):
    text = "Description,x,y,z\nUnit:,%,%,%\nMultiplier:,1,1,1\nCurrency:,NA,NA,NA\n"
    assert_wide(read(save(text + HEADER + BODY))[0])


def test_units_and_remarks_under_a_logger_s_title(save):
    table, said = read(save(f"Logger,st,v2,A\n{HEADER}TS,degC,%,W/m^2\n,Avg,Smp,Avg\n{BODY}"))
    assert_wide(table)
    assert re.search("Line 3 .*Line 4", said)


def test_row_numbers_above_a_note_are_no_series(save):
    table, _ = read(save(WIDE.reset_index(drop=True).to_csv() + "\nSource: a survey\n"))
    assert list(table) == list("abc")


@pytest.mark.parametrize(
    "below", [WIDE.describe().to_csv(header=False), "\n,2020,2021,2022\nmean,1,2,3\n"]
)
def test_statistics_below(save, below):
    table, said = read(save(HEADER + BODY + below))
    assert_wide(table)
    assert "left out" in said


def test_a_first_row_of_missing_values_is_data(save):
    table, said = read(save("a,b\ngone,gone\n" + "1,2\n3,5\n" * 3), header=0, na_values="gone")
    assert (len(table), said) == (7, "")


@pytest.mark.parametrize("place", [0, 12, 30])
@pytest.mark.parametrize("label", ["Total", "2020 average"])
def test_labelled_totals(save, label, place):
    lines = [HEADER, *LINES[:place], f"{label},1,2,3\n", *LINES[place:]]
    table, said = read(save("".join(lines)))
    assert_wide(table)
    assert f"line {place + 2} ({label}" in said


@pytest.mark.parametrize("dated", [True, False])
def test_totals_without_a_label(save, dated):
    sums = "," * dated + ",".join(map(str, WIDE.sum().round(2)))
    table, said = read(save(WIDE.to_csv(index=dated) + sums))
    assert_allclose(table, WIDE)
    assert "totals of 'a', 'b' and 'c'" in said


@pytest.mark.parametrize("n_columns", [2, 3, 9])
@pytest.mark.parametrize("between", ["\nYearly figures\n", "\n", "Yearly figures\n", ""])
def test_a_second_table_is_left_out_and_can_be_read_instead(save, between, n_columns):
    second = pd.DataFrame(np.arange(50.0 * n_columns).reshape(50, -1) + 0.5).add_prefix("s")
    path = save(HEADER + BODY + between + second.rename_axis("year").to_csv())
    table, said = read(path)
    assert_wide(table)
    header = int(re.search(r"second table starts at line.*header=(\d+)", said)[1])
    assert_allclose(lw.read_table(path, header=header), second)


def test_a_second_table_far_down(save):
    first = "t,a\n" + "".join(f"{k},{k % 7}.5\n" for k in range(300))
    path = save(first + "\nx,y,z\n1,2,3\n4,5,7\n")
    table, said = read(path)
    assert table.shape == (300, 1)
    assert "header=302" in said
    assert lw.read_table(path, header=302)["z"].tolist() == [3, 7]


@pytest.mark.parametrize(
    "note",
    [
        "Source:,a survey\n",
        "\nRough, and late, in part, we fear, alas\n",
        "Updated,2021\n",
        "\nRows,30\nVersion,2\n",
        "\n1,Provisional\n2,Revised\n",
    ],
)
def test_a_note_below(save, note):
    table, said = read(save(HEADER + BODY + note))
    assert_wide(table)
    assert "The text from line" in said


@pytest.mark.parametrize("fault", ["oops,1,2,3", "ERR,ERR,ERR,ERR", "2020-12-15,oops,1,2"])
def test_a_fault_among_the_data_does_not_end_the_table(save, fault):
    with pytest.raises(lw.DataError, match="data row 13"):
        read(save("".join([HEADER, *LINES[:12], fault + "\n", *LINES[12:]])))


@pytest.mark.parametrize("spelling", ["{}", "{0} [YR{0}]", "X{}"])
@pytest.mark.parametrize("step", [1, -1])
def test_years_across_the_columns(save, spelling, step):
    years = [spelling.format(year) for year in range(1990, 2020)]
    rows = WIDE.set_axis(years)[::step].T.reindex([*"abc", "empty"]).rename_axis("Country")
    rows.insert(0, "Indicator", "growth")
    text = rows.to_csv(lineterminator=",\n")
    path = save(f"Source,Invented,\n\nUpdated,2021-05-04,\n\n{text}")
    table, said = read(path)
    assert (list(table), list(table.index)) == (list("abc"), list(range(1990, 2020)))
    assert_allclose(table, WIDE)
    assert re.search("years run across.*'Indicator'.*'empty'.*header=4", said)
    assert lw.read_table(path, header=4).shape == (4, 32)


def test_dates_across_the_columns_and_names_in_two(save):
    names = pd.MultiIndex.from_tuples([("x", "p"), ("x", "q"), ("y", "p")], names=["at", "of"])
    text = WIDE.set_axis(DATES.astype(str)).T.set_axis(names).to_csv()
    table, said = read(save(f"{text}\n{text}"))
    assert_wide(table, ["x p", "x q", "y p"])
    assert "second table starts at line 6" in said


def test_names_that_resemble_years_are_names(save):
    assert_wide(read(save("date,1801,1802,1803\n" + BODY))[0], ["1801", "1802", "1803"])


@pytest.mark.parametrize("empty", ["\n", ",,,\n"])
def test_empty_rows_between_dated_rows(save, empty):
    assert_wide(read(save("".join([HEADER, empty, *LINES[:5], empty, *LINES[5:]])))[0])


def test_an_empty_row_without_times_is_a_missing_one(save):
    assert read(save("a,b\n1.5,2\n,\n3,4\n"))[0]["a"].isna().tolist() == [False, True, False]


def test_data_on_a_later_sheet(tmp_path, capsys):
    cover = "Exported by us\nVersion,1.2\nOn,2016-04-05\n"
    path = write_workbook(tmp_path / "t.xlsx", Cover=cover, Data=HEADER + BODY, More="x\n1\n2\n3")
    table, said = read(path)
    assert_wide(table)
    assert re.search("'Data' was read.*'Cover' and 'More'.*sheet=\"Data\"", said)
    assert [read(path, sheet=sheet)[1] for sheet in ("Data", 1, "1")] == [""] * 3
    assert list(lw.read_table(path, sheet=2)) == ["x"]
    with pytest.raises(lw.DataError, match="one of 'Cover', 'Data' and 'More'"):
        lw.read_table(path, sheet="data set")
    assert main(["fit", str(path), "--order=1"]) == 0
    assert '--sheet="Data"' in capsys.readouterr().err
    assert main(["fit", str(path), "--order=1", "--sheet=Data"]) == 0
    assert "sheet" not in capsys.readouterr().err


def test_a_long_table_and_the_advice_to_spread_it(save, capsys):
    path = save(LONG.to_csv(index=False))
    with pytest.raises(lw.DataError, match='pivot="ticker"'):
        lw.VAR(order=1).fit(lw.read_table(path))
    assert_wide(lw.read_table(path, pivot="ticker"))
    assert main(["fit", str(path)]) == 1
    said = capsys.readouterr().err
    assert '--pivot="ticker"' in said
    assert not re.search("--subject|data.pivot", said)
    assert main(["fit", str(path), "--pivot=ticker", "--order=1", "--columns=a,c"]) == 0


@pytest.mark.parametrize(
    "data",
    [
        LONG,
        LONG.set_index("date"),
        LONG.astype({"date": str}),
        LONG.assign(year=LONG.date.dt.year, month=LONG.date.dt.month).drop(columns="date"),
        LONG.assign(ticker=[10107, 14593, 93436] * 30),
    ],
)
def test_the_advice_for_a_long_table_in_memory(data):
    with pytest.raises(lw.DataError) as refusal:
        lw.VAR(order=1).fit(data)
    advice = re.search(r"data\.pivot\(.*?\)", str(refusal.value))[0]
    assert_allclose(eval(advice), WIDE)


def test_spreading_years_several_values_and_several_names(save):
    text = "land,kind,year,x,y\nB,p,2001,1,2\nB,p,2000,3,4\nA,p,2001,5,6\n"
    table, said = read(save(text), pivot="land")
    assert (list(table), list(table.index)) == (["B x", "A x", "B y", "A y"], [2000, 2001])
    assert_allclose(table, [[3, np.nan, 4, np.nan], [1, 5, 2, 6]])
    assert "leaves out 'kind'" in said

    path = save(text + "A,q,2001,7,8\n")
    with pytest.raises(lw.DataError, match=r'row 4 is a second one for .A.*pivot="land,kind"'):
        lw.read_table(path, pivot="land")
    assert lw.read_table(path, pivot="land,kind").loc[2001, "A q y"] == 8
    with pytest.raises(lw.DataError, match="one of 'land', 'kind'"):
        lw.read_table(path, pivot="country")
