"""Tables with a row for each series and a column for each time, as the World Bank's are."""

import pandas as pd

from lagweave.data.reading.calendar import parse_dates
from lagweave.data.reading.names import distinct
from lagweave.data.reading.rows import time_label
from lagweave.errors import listing, warn


def turn(table: pd.DataFrame, header: int, dayfirst: bool | None, repeats: str) -> pd.DataFrame:
    """A row for each time, oldest first, without the series and outer times that are empty."""
    times = {name: label for name in table if (label := time_label(name))}
    labels = table.iloc[:, : table.columns.get_loc(next(iter(times)))]
    is_series = table[list(times)].notna().any(axis=1)
    names, used = _series_names(labels[is_series])
    turned = table.loc[is_series, list(times)].T.set_axis(distinct(names, repeats), axis=1)
    text = pd.Series(list(times.values()), name="date")
    dates = parse_dates(text, dayfirst)
    turned.index = pd.Index(text.astype(int), name="year") if dates is None else dates
    turned = turned.sort_index()
    trimmed = turned.loc[turned.first_valid_index() : turned.last_valid_index()]

    left_out = {
        "the columns": [name for name in table if name not in times and name not in used],
        "the empty rows": list(labels[~is_series].iloc[:, 0].dropna()),
        "the empty times": list(turned.index.difference(trimmed.index).astype(str)),
    }
    parts = [f"{what} {listing(items, 4)}" for what, items in left_out.items() if items]
    warn(
        f"The {'years' if dates is None else 'dates'} run across the columns of line {header + 1}, "
        f"so each row was read as a series, named by {listing(used)}. "
        + (f"Left out: {'; '.join(parts)}. " if parts else "")
        + f"To keep the rows as they are, give header={header}."
    )
    return trimmed


def _series_names(labels: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Names from the leftmost columns that tell the rows apart, and those columns."""
    words = [name for name in labels if labels[name].dtype.kind not in "iuf"]
    labels = labels[[*words, *labels.columns.drop(words)]].fillna("").astype(str)
    used: list[str] = []
    count = 1
    for name in labels:
        if (with_it := len(labels[[*used, name]].drop_duplicates())) > count:
            used, count = [*used, name], with_it
    used = used or [labels.columns[0]]
    return [" ".join(row).strip() for row in labels[used].to_numpy()], used
