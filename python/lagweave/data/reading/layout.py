"""Where the header and the data are, from the first rows of a file."""

import csv
from collections import Counter
from typing import NamedTuple

from lagweave._support.arrays import Name
from lagweave.data.reading.calendar import is_date
from lagweave.data.reading.cells import is_missing, is_number
from lagweave.errors import DataError, listing

Rows = list[list[str]]


class Layout(NamedTuple):
    names: list[Name]  # "" where the header is blank
    first_row: int  # of the data
    codes: list[str] | None  # FRED-MD's row of transformations


def split_lines(lines: list[str], separator: str) -> Rows:
    """A row for each record, as pandas will count them."""
    if separator == " ":
        lines = [line.strip() for line in lines]
    return [
        [cell.strip() for cell in row]
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)
    ]


def find_separator(lines: list[str]) -> str:
    """The first separator that splits most lines. A comma may be a decimal mark, so comes late."""
    lines = [line for line in lines if line.strip() and not line.startswith("#")][-50:]
    for separator in "\t;|, ":
        if 2 * sum(len(row) > 1 for row in split_lines(lines, separator)) > len(lines):
            return separator
    return ","


def find_layout(rows: Rows, header: int | str | None, repeated_names: str) -> Layout:
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    filled = [k for k, row in enumerate(rows) if any(row) and not row[0].startswith("# ")]
    if not filled:
        raise DataError("The file is empty.")
    if header == "infer":
        header = _find_header(rows, filled)
    if isinstance(header, int) and header >= len(rows):
        raise DataError(f"header={header} is beyond the rows that the file starts with.")
    if not isinstance(header, int):
        return Layout([""] * width, _first_full(rows, filled), None)

    codes, first = None, header + 1
    while first < len(rows) and (label := rows[first][0].lower().rstrip(":")) in (
        "transform",
        "factors",
    ):
        codes, first = rows[first] if label == "transform" else codes, first + 1
    above = rows[header - 1] if header else [""] * width
    return Layout(_distinct(rows[header], above, repeated_names), first, codes)


def _is_word(text: str) -> bool:
    return not (is_missing(text) or is_number(text) or is_date(text))


def _holds_values(cells: tuple[str, ...]) -> bool:
    """Whether fewer than half of a column's filled cells are words."""
    return any(cells) and 2 * sum(map(_is_word, cells)) < sum(map(bool, cells))


def _first_full(rows: Rows, filled: list[int]) -> int:
    """The number of the first row of the table, after any titles that fill a single cell."""
    usual = max(sum(map(bool, rows[k])) for k in filled)
    return next(k for k in filled if sum(map(bool, rows[k])) >= min(2, usual))


def _find_header(rows: Rows, filled: list[int]) -> int | None:
    """The number of the header row: of the rows above the data, the one with most names."""
    body = [rows[k] for k in filled[len(filled) // 2 :][:20]]
    columns = [j for j, cells in enumerate(zip(*body, strict=True)) if _holds_values(cells)]
    if not columns:
        return filled[0]
    above: list[int] = []
    for k in filled:
        cells = [rows[k][j] for j in columns if rows[k][j]]
        words = sum(map(_is_word, cells))
        is_data = 2 * words < len(cells) and (bool(above) or not words)
        if is_data and not (above and words and sum(map(bool, rows[above[-1]])) < len(columns) / 2):
            break
        above.append(k)
    if above:
        best = max(above, key=lambda k: (sum(map(bool, rows[k])), k))
        if 2 * sum(map(bool, rows[best])) > len(columns):
            return best
    labels = [cell for cell in rows[filled[0]] if cell]  # as pandas writes an array's columns
    return filled[0] if len(labels) > 1 and labels == list(map(str, range(len(labels)))) else None


def _distinct(names: list[str], above: list[str], repeated_names: str) -> list[Name]:
    counts = Counter(filter(None, names))
    names = [
        f"{name} {upper}".strip() if counts[name] > 1 else name
        for name, upper in zip(names, above, strict=True)
    ]
    repeated = [name for name, count in Counter(filter(None, names)).items() if count > 1]
    if repeated and repeated_names == "raise":
        raise DataError(
            f"More than one column is named {listing(repeated)}. Rename them, or give "
            'repeated_names="number".'
        )
    return [
        f"{name}_{names[: k + 1].count(name)}" if name in repeated else name
        for k, name in enumerate(names)
    ]
