"""Making series stationary."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lagweave.data.containers import as_pandas
from lagweave.data.table import column_names, frame_values, split_in_order
from lagweave.errors import DataError, listing


class _Rule(NamedTuple):
    base: str  # "level", "log" or "growth"
    differences: int

    @property
    def rows_lost(self) -> int:
        return self.differences + (self.base == "growth")


# In the order of FRED-MD's codes, from 1.
RULES = {
    "none": _Rule("level", 0),
    "diff": _Rule("level", 1),
    "diff2": _Rule("level", 2),
    "log": _Rule("log", 0),
    "log-diff": _Rule("log", 1),
    "log-diff2": _Rule("log", 2),
    "growth-diff": _Rule("growth", 1),
    "growth": _Rule("growth", 0),
}


def transform(data: Any, how: str | int | Mapping[Hashable, str | int] = "codes") -> pd.DataFrame:
    """Difference or take logs of each column, and drop the first rows, which that leaves empty.

    Args:
        data: One table of any kind, oldest row first.
        how: "none", "diff", "diff2", "log", "log-diff", "log-diff2" or "growth-diff", which are
            FRED-MD's codes 1 to 7; "growth", the relative change; or a mapping from columns to
            those. "codes" applies what `read_table` found in the file.
    """
    data = as_pandas(data)
    codes = getattr(data, "attrs", {}).get("transform_codes")
    whole = pd.DataFrame(data)
    frame, index = split_in_order(whole)
    if isinstance(how, Mapping | pd.Series):  # which leaves other columns as they are, `year` too
        frame = whole.loc[:, [n in frame or t.kind in "iuf" for n, t in whole.dtypes.items()]]
    column_names(frame)
    if isinstance(how, str) and how == "codes":
        if codes is None:
            raise DataError(
                'The data carries no transformation codes. Say how, such as "log-diff".'
            )
        how = {name: code for name, code in codes.items() if name in frame}
    chosen = dict(how) if isinstance(how, Mapping | pd.Series) else dict.fromkeys(frame, how)
    if unknown := [name for name in chosen if name not in frame]:
        raise DataError(f"No column is named {listing(unknown)}.")
    rules, values = [_rule(chosen.get(name, "none")) for name in frame], frame_values(frame)

    for name, rule, column in zip(frame, rules, values.T, strict=True):
        unusable = {"log": column <= 0, "growth": np.append(column[:-1] == 0, False)}.get(rule.base)
        if unusable is not None and unusable.any():
            row = unusable.argmax()
            raise DataError(
                f"Column {name!r} is {column[row]:g} at {index[row]}, so it has no "
                f'{rule.base}. Use "diff".'
            )
        if rule.base == "log":
            column[:] = np.log(column)
        elif rule.base == "growth":
            column[1:] = column[1:] / column[:-1] - 1
        for _ in range(rule.differences):
            column[1:] = np.diff(column)
    table = (
        pd.DataFrame(values, index, frame.columns)
        if isinstance(data, pd.DataFrame | pd.Series)
        else pd.DataFrame(values).add_prefix("y")
    )
    return table.iloc[max((rule.rows_lost for rule in rules), default=0) :]


def _rule(how: object) -> _Rule:
    for code, (name, rule) in enumerate(RULES.items(), 1):
        if how == name or (how == code and code <= 7):
            return rule
    raise DataError(f"how must be a code from 1 to 7 or one of {listing(RULES)}, not {how!r}.")
