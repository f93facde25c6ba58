import pandas as pd
import pytest

import lagweave as lw
from lagweave.data.time.continuation import continue_index
from lagweave.data.time.labels import as_dates
from lagweave.data.time.order import check_time_order

DATES = pd.to_datetime


@pytest.mark.parametrize(
    ("index", "following"),
    [
        (pd.RangeIndex(5), [5, 6]),
        (pd.Index([1990, 1995, 2000]), [2005, 2010]),
        (pd.Index([0.0, 0.25, 0.5]), [0.75, 1.0]),
        (pd.Index([1, 2, 7]), [1, 2]),
        (pd.Index(["x", "y"]), [1, 2]),
        (as_dates(pd.Index(["1999Q3", "1999Q4"])), pd.period_range("2000Q1", periods=2, freq="Q")),
        (DATES(["2020-01-31", "2020-02-29", "2020-03-31"]), DATES(["2020-04-30", "2020-05-31"])),
        (pd.bdate_range("2024-06-24", "2024-07-12").delete(8), DATES(["2024-07-15", "2024-07-16"])),
        (DATES(["2020-01-01", "2020-01-04", "2020-03-01"]), [1, 2]),
    ],
)
def test_labels_continue_or_become_step_numbers(index, following):
    assert list(continue_index(index, 2)) == list(following)


def test_a_skipped_month_is_pointed_out():
    with pytest.warns(lw.DataWarning, match="skip from 2020-05-01.* to 2020-07-01"):
        check_time_order(pd.date_range("2020", periods=12, freq="MS").delete(5))
