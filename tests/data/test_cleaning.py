import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import lagweave as lw


def dropped(cleaned):
    return list(cleaned.changes.query("action == 'drop column'")["column"])


def fit_quietly(estimator, data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return estimator.fit(data)


ORDINARY = {
    "noise": lambda rng: rng.normal(size=(300, 6)),
    "heavy tails": lambda rng: rng.standard_t(3, size=(300, 6)),
    "walks": lambda rng: rng.normal(size=(300, 6)).cumsum(axis=0),
    "growth": lambda rng: np.exp(rng.normal(0.03, 0.01, size=(300, 6)).cumsum(axis=0)),
    "common trend": lambda rng: 50 * np.arange(300)[:, None] + rng.normal(size=(300, 6)).cumsum(0),
    "level shift": lambda rng: rng.normal(size=(300, 6)) + 50 * (np.arange(300) > 150)[:, None],
    "late jump": lambda rng: (
        rng.normal(size=(300, 6)) + 500 * (np.arange(300) > 280)[:, None] * np.eye(6)[1]
    ),
    "smooth": lambda rng: rng.normal(size=(300, 6)).cumsum(axis=0).cumsum(axis=0).round(),
    "ratings": lambda rng: rng.integers(-3, 4, size=(300, 6)),
    "counts": lambda rng: rng.poisson(0.2, size=(300, 6)),
    "wide": lambda rng: rng.normal(size=(40, 200)),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_data_comes_back_unchanged(kind, rng):
    data = pd.DataFrame(ORDINARY[kind](rng)).add_prefix("x")
    cleaned = lw.clean(data)
    assert repr(cleaned) == "Nothing needed cleaning."
    pd.testing.assert_frame_equal(cleaned.data, data)


@pytest.mark.parametrize("levels", [False, True])
def test_the_bundled_data_comes_back_unchanged(levels):
    data = lw.datasets.us_macro(levels=levels)
    pd.testing.assert_frame_equal(lw.clean(data).data, data)


@pytest.fixture
def raw(frame):
    raw = frame.assign(flat=3, copy=-2 * frame["a"], total=frame["b"] + frame["c"])
    raw["late"] = np.sin(np.arange(400.0) ** 2)
    raw.loc[:299, "late"] = raw.loc[:2, "d"] = raw.loc[100:109, "c"] = np.nan
    raw.loc[[50, 51, 200], "a"], raw.loc[70, "b"], raw.loc[80, "d"] = -999, 1234.5, np.inf
    return raw.set_axis(pd.period_range("1980-01", periods=400, freq="M"))


def test_replaying_the_changes_gives_the_data(raw):
    before, cleaned = raw.copy(), lw.clean(raw)
    pd.testing.assert_frame_equal(raw, before)
    for change in cleaned.changes.itertuples():
        rows = slice(change.first, change.last)
        if change.action == "drop column":
            del raw[change.column]
        elif change.action == "drop rows":
            raw = raw.drop(raw.loc[rows].index)
        else:
            np.testing.assert_equal(raw.loc[rows, change.column].values, [change.old] * change.rows)
            raw.loc[rows, change.column] = change.new
    pd.testing.assert_frame_equal(cleaned.data, raw)
    assert (list(raw), len(raw), cleaned.incomplete_rows) == (list("abcd"), 397, 10)
    assert 'missing="drop"' in repr(cleaned)
    assert fit_quietly(lw.VAR(order=1, missing="drop"), raw).nobs == 385
    assert lw.clean(raw).changes.empty


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ({"na_values": None}, "code"),
        ({"constant": False}, "constant"),
        ({"incomplete": None}, "missing in|incomplete"),
        ({"incomplete": "rows"}, "missing in"),
        ({"redundant": False}, "function|copy"),
        ({"outliers": None}, "outlier"),
        ({"max_gap": 0}, "short gap"),
    ],
)
def test_each_step_can_be_turned_off(raw, setting, reason):
    assert lw.clean(raw).changes["reason"].str.contains(reason).any()
    assert not lw.clean(raw, **setting).changes["reason"].str.contains(reason).any()


def test_kept_columns_stay_and_their_twins_go(raw):
    assert list(lw.clean(raw, keep=["copy", "late"]).data) == ["b", "c", "d", "copy", "late"]
    assert not lw.clean(raw, incomplete="columns").incomplete_rows


@pytest.mark.parametrize("rows", [20, 200])
def test_one_of_each_group_of_copies_stays(rng, rows):
    base = pd.DataFrame(rng.normal(size=(rows, 15))).add_prefix("x")
    cleaned = lw.clean(pd.concat([base, base.add_prefix("copy_"), -base.add_prefix("-")], axis=1))
    pd.testing.assert_frame_equal(cleaned.data, base)


def test_an_average_reference_is_found_through_rounding_and_a_glitch():
    x = 10 * np.asarray(lw.simulate.sparse_var(16, seed=0).process.simulate(1000, seed=0))
    x = np.round(x - x.mean(axis=1, keepdims=True), 3)
    x[500, 3] = 1e5
    cleaned = lw.clean(x)
    assert dropped(cleaned) == ["y15"]
    assert abs(fit_quietly(lw.VAR(order=2), cleaned.data).coefs).max() < 1


def test_identities_across_lags_are_dropped(frame):
    data = frame.assign(spread=(frame["a"] - frame["b"]).cumsum(), late=frame["c"].shift(2))
    cleaned = lw.clean(data)
    assert dropped(cleaned) == ["spread", "late"]
    fit_quietly(lw.VAR(order=3), cleaned.data)


def test_a_rounded_spread_beside_differenced_rates_is_dropped(frame):
    rates = frame[["a", "b"]].cumsum()
    data = rates.assign(spread=rates["a"] - rates["b"], c=frame["c"]).round(2)
    assert dropped(lw.clean(data, transform={"a": "diff", "b": "diff"})) == ["spread"]


def test_a_threshold_counts_interquartile_ranges(rng):
    data = pd.DataFrame(rng.standard_t(3, size=(500, 2)), columns=["a", "b"])
    far = abs(data - data.median()) > 3 * (data.quantile(0.75) - data.quantile(0.25))
    masked = lw.clean(data, outliers="mask", threshold=3, max_gap=0, incomplete=None).data
    assert far.any(axis=None)
    pd.testing.assert_frame_equal(masked, data.mask(far))


def test_two_glitches_no_longer_replace_the_network(frame):
    spoilt = frame.copy()
    spoilt.iloc[[100, 300]] = [[9999.0], [-7654.3]]
    for how in ("clip", "mask"):
        cleaned = lw.clean(spoilt, outliers=how)
        assert dropped(cleaned) == []
        found, right = (fit_quietly(lw.PLVAR(order=1), data) for data in (cleaned.data, frame))
        np.testing.assert_array_equal(found.coefs != 0, right.coefs != 0)


def test_a_spike_on_a_trend_comes_back_to_the_trend(rng):
    trend = rng.normal(5, 1, size=(400, 2)).cumsum(axis=0)
    spoilt = trend.copy()
    spoilt[50, 0] += 1000
    cleaned = lw.clean(spoilt)
    assert list(cleaned.changes["first"]) == [50]
    assert abs(cleaned.data.to_numpy() - trend).max() < 20


@pytest.mark.parametrize("seed", range(5))
def test_late_starts_keep_as_many_values_as_the_best_subset(seed):
    rng = np.random.default_rng(seed)
    starts = np.append(rng.integers(0, 90, 6), 0)
    data = np.where(np.arange(100)[:, None] < starts, np.nan, rng.normal(size=(100, 7)))
    best = max(k * (100 - max(some)) for k in range(1, 8) for some in combinations(starts, k))
    assert lw.clean(data).data.size == best


def test_a_gap_is_filled_with_its_conditional_mean():
    data = np.asarray(lw.Process([[[0.7]]], [[1.0]]).simulate(20_000, seed=0)).copy()
    data[[100, 104]], data[101:104] = [[3], [-1]], np.nan
    covariance = 0.7 ** abs(np.subtract.outer(range(5), range(5)))
    right = covariance[1:4, ::4] @ np.linalg.solve(covariance[::4, ::4], [3, -1])
    np.testing.assert_allclose(lw.clean(data).data["y0"][101:104], right, atol=0.03)
    assert lw.clean(data, max_gap=2).incomplete_rows == 3


def test_codes_are_masked_before_the_transformation_and_splits_clipped_after(rng):
    prices = pd.DataFrame(100 * np.exp(rng.normal(0, 0.01, (400, 2)).cumsum(0)), columns=["a", "b"])
    prices.loc[[100, 200], "a"] = -999
    prices.loc[300:, "b"] /= 2
    prices.attrs["transform_codes"] = {"a": 5, "b": 5}
    cleaned = lw.clean(prices, transform="codes")
    assert abs(cleaned.data).to_numpy().max() < 0.05
    assert (len(cleaned.data), cleaned.data.attrs) == (399, {})
    assert lw.clean(prices.assign(b=1)).data.attrs == {"transform_codes": {"a": 5}}


@pytest.fixture
def diary(rng):
    keys = pd.MultiIndex.from_product([range(12), range(10), range(6)], names=["id", "day", "beep"])
    diary = pd.DataFrame(rng.normal(size=(720, 2)), keys, ["calm", "tired"]).reset_index()
    diary.loc[:59, "calm"] += 1000  # a subject at a level of their own
    return diary


def test_nothing_is_filled_or_clipped_across_subjects_or_nights(diary):
    diary.loc[[2, 11, 59], "calm"] = np.nan
    shuffled = diary.assign(age=diary["id"] + 20, note="x").sample(frac=1, random_state=0)
    cleaned = lw.clean(shuffled, subject="id", day="day", beep="beep")
    assert cleaned.changes[["action", "first"]].values.tolist() == [
        ["drop column", None],
        ["fill", (0, 0, 2)],
        ["drop rows", (0, 9, 5)],
    ]
    assert cleaned.data.loc[2, "calm"] == pytest.approx(1000, abs=2)
    others = ["id", "day", "beep", "tired", "note"]
    pd.testing.assert_frame_equal(cleaned.data[others], shuffled.drop(59)[others])


@pytest.mark.parametrize("form", ["column", "unnamed", "text", "index", "list", "mapping"])
def test_differences_stay_within_subjects_in_any_form(diary, form):
    table = diary[["id", "calm", "tired"]]
    parts = {key: part[["calm", "tired"]] for key, part in table.groupby("id")}
    data = {
        "column": table,
        "unnamed": table,
        "text": table.astype({"id": str}).replace({"id": {"0": "first"}}),
        "index": pd.concat(parts),
        "list": list(parts.values()),
        "mapping": parts,
    }[form]
    result = lw.clean(data, subject="id" if form == "column" else None, transform="diff").data
    assert type(result) is type(data)
    result = result if isinstance(result, pd.DataFrame) else pd.concat(result)
    np.testing.assert_array_equal(result["calm"], table.groupby("id")["calm"].diff().dropna())


def test_a_column_of_dates_stays_and_its_order_is_checked(frame):
    dated = frame.assign(date=pd.date_range("2000", periods=400))
    pd.testing.assert_frame_equal(lw.clean(dated).data, dated)
    with pytest.raises(lw.DataError, match="reverse order"):
        lw.clean(dated[::-1])


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"outliers": "trim"}, "outliers must"),
        ({"max_gap": -1}, "max_gap must"),
        ({"na_values": "none"}, "na_values must"),
        ({"keep": "z"}, "'z'"),
        ({"subject": "who"}, "'who'"),
        ({"transform": "codes"}, "no transformation codes"),
    ],
)
def test_a_bad_setting_is_named(frame, setting, cause):
    with pytest.raises(lw.DataError, match=cause):
        lw.clean(frame, **setting)


def test_cleaning_everything_away_is_refused(frame):
    with pytest.raises(lw.DataError, match="no series"):
        lw.clean(frame * 0)
