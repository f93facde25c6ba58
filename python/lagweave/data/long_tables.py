"""Long tables, with a row for each time and series: spreading them, and telling of them."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

from lagweave.data.time.columns import find_time
from lagweave.data.time.names import role_of
from lagweave.errors import DataError, listing, warn


def spread(table: pd.DataFrame, pivot: str | Sequence[str]) -> pd.DataFrame:
    """A column for each name in the `pivot` columns, and a row for each time, oldest first."""
    keys = list(pivot) if isinstance(pivot, list | tuple) else [pivot]
    if isinstance(pivot, str) and pivot not in table:
        keys = [key.strip() for key in pivot.split(",")]
    if not keys or any(key not in table for key in keys):
        raise DataError(f"Give pivot= the column of names, one of {listing(table.columns)}.")
    if isinstance(table.index, pd.RangeIndex):
        if not (times := [name for name in _time_columns(table) if name not in keys]):
            raise DataError(
                f"To spread {listing(keys)}, the table needs a column of times, and none of "
                f'{listing(table.columns)} is one. Rename that column "time".'
            )
        table = table.set_index(times)
    if (is_blank := table[keys].isna().any(axis=1).to_numpy()).any():
        raise DataError(
            f"Data row {is_blank.argmax() + 1} has no name in {listing(keys)}, or one such as NA "
            "that means missing. Give it another, or delete the row."
        )
    names = _as_names(table[keys[0]])
    for key in keys[1:]:
        names = names + " " + _as_names(table[key])
    others = table.drop(columns=keys)
    values = others.select_dtypes(["number", "bool"])
    words = list(others.columns.difference(values.columns, sort=False))
    if not values.shape[1]:
        raise DataError(f"No column beside {listing(keys)} holds numbers. Check pivot=.")
    values = values.set_index(pd.Index(names, name=None), append=True)
    if not values.index.is_unique:
        row = int(values.index.duplicated().argmax())
        wider = ",".join(map(str, [*keys, *words]))
        raise DataError(
            f"Data row {row + 1} is a second one for {names.iloc[row]!r} at {table.index[row]}. "
            "Delete one of them" + (f', or tell them apart with pivot="{wider}".' if words else ".")
        )
    if words:
        warn(f"Only numbers were spread into series, which leaves out {listing(words)}.")
    pairs = pd.MultiIndex.from_product([values.columns, names.unique()])
    wide = values.unstack().reindex(columns=pairs).sort_index()
    wide.columns = [f"{name} {field}" if values.shape[1] > 1 else name for field, name in pairs]
    return wide.reset_index() if wide.index.nlevels > 1 else wide


@contextmanager
def advising_on_long_table(frame: pd.DataFrame) -> Iterator[None]:
    """If the table is refused and is long, give that as the cause."""
    try:
        yield
    except DataError:
        if advice := _advice(frame):
            raise DataError(advice) from None
        raise


def _advice(frame: pd.DataFrame) -> str | None:
    """How to spread a table whose times repeat, once for each name in some column."""
    times, taken = find_time(frame)
    if taken and times.is_unique:  # as `year` and `month` are together, though `year` repeats
        return None
    if not frame.columns.is_unique or frame.index.nlevels > 1:
        return None
    is_indexed = frame.index.dtype.kind in "Mm" or isinstance(frame.index, pd.PeriodIndex)
    dated = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    time = [] if is_indexed else dated[:1] or _time_columns(frame)
    if not (time or is_indexed):
        return None
    times = frame.set_index(time).index.to_flat_index() if time else frame.index
    if 3 * times.nunique() > 2 * len(times):
        return None
    kinds = {name: dtype.kind for name, dtype in frame.dtypes.items() if name not in time}
    for key, kind in kinds.items():
        # Whole numbers are taken for names only beside a single column of values.
        if not (kind in "OU" or (kind in "iu" and len(kinds) == 2)) or role_of(key):
            continue
        values = [name for name in kinds if name != key and kinds[name] in "biuf"]
        pairs = pd.MultiIndex.from_arrays([times, frame[key].astype(str)])
        if not (values and pairs.is_unique) or 2 * len(pairs.levels[1]) > len(pairs):
            continue
        index = f"index={time[0] if len(time) == 1 else time!r}, " if time else ""
        fields = values[0] if len(values) == 1 else values
        subjects = " If they are subjects who share one network, use lw.segments."
        return (
            f"The table is long: its times repeat for each name in column {key!r} "
            f"({listing(frame[key].unique(), 3)}). To make a series of each, read the file with "
            f'pivot="{key}" (in memory: data.pivot({index}columns={key!r}, values={fields!r})).'
            + (subjects if len(values) > 1 else "")
        )
    return None


def _time_columns(table: pd.DataFrame) -> list[Hashable]:
    return [name for name in table if role_of(name) not in (None, "unnamed")]


def _as_names(column: pd.Series) -> pd.Series:
    is_whole = column.dtype.kind == "f" and (column % 1 == 0).all()
    return (column.astype("int64") if is_whole else column).astype(str)
