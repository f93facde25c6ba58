"""One name for each column, from a header of one row or several."""

from collections import Counter
from itertools import accumulate

from lagweave.data.reading.rows import Rows, count_filled
from lagweave.errors import DataError, listing


def repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(filter(None, names)).items() if count > 1]


def join_levels(levels: Rows) -> list[str]:
    """The last row's names. Those that are blank or repeated draw on the rows above it."""
    *uppers, names = levels
    if not uppers:
        return names
    # An upper row's first cell may be a title, so it names a column only in a stacked header.
    start = 0 if repeated(names) or repeated(uppers[-1]) else 1
    for upper in reversed(uppers):
        if count_filled(upper) > 1 and "" in names[start:]:
            names = names[:start] + [a or b for a, b in zip(names, upper, strict=True)][start:]
    if not repeated(joined := _qualified(names, uppers[-1])):
        return joined
    for upper in reversed(uppers):
        joined = _qualified(names, list(accumulate(upper, _filled_from_left)))
        names = joined if len(set(joined)) > len(set(names)) else names
    return names


def _filled_from_left(left: str, cell: str) -> str:
    """A merged cell holds its text in the first of its columns."""
    return cell or left


def _qualified(names: list[str], upper: list[str]) -> list[str]:
    shared = set(repeated(names))
    return [
        f"{name} {above}".strip() if name in shared and above != name else name
        for name, above in zip(names, upper, strict=True)
    ]


def distinct(names: list[str], repeated_names: str) -> list[str]:
    shared = repeated(names)
    if shared and repeated_names == "raise":
        raise DataError(
            f"More than one column is named {listing(shared)}. Rename them, or give "
            'repeated_names="number".'
        )
    return [
        f"{name}_{names[: k + 1].count(name)}" if name in shared else name
        for k, name in enumerate(names)
    ]
