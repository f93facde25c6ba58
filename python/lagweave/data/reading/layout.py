"""Where the header and the data are, from the first rows of a file."""

import re
from typing import NamedTuple

import numpy as np

from lagweave.data.reading.calendar import is_date
from lagweave.data.reading.cells import is_missing, is_number, to_number
from lagweave.data.reading.names import distinct, join_levels, repeated
from lagweave.data.reading.rows import (
    Rows,
    count_filled,
    first_of_times,
    is_units,
    is_value,
    is_word,
)
from lagweave.errors import DataError

_FRED_LABELS = ("transform", "factors")
_TIME_WORD = re.compile(r"(?i).*(date|datum|time|year|month|quarter|period|day).*")


class Layout(NamedTuple):
    names: list[str]  # "" where the header is blank
    first_row: int  # of the data
    codes: list[str] | None = None  # FRED-MD's row of transformations
    header: int | None = None  # the row of the names
    annotations: tuple[int, ...] = ()  # rows of units or descriptions, under the names
    rival_header: int | None = None  # a row just above the names that could be the names too
    has_row_names: bool = False  # in a first column that the header skips, as R writes
    has_times_across: bool = False


def find_layout(
    rows: Rows, header: int | str | None, repeated_names: str, also_missing: set[str]
) -> Layout:
    if isinstance(header, int) and rows and header >= len(rows):
        raise DataError(f"header={header} is beyond the rows that the file starts with.")
    top = header if isinstance(header, int) else 0
    rows = rows[: _end_of_first_table(rows, top)]
    lengths = list(map(len, rows))
    width = max(lengths[top:], default=0)
    rows = [row[:width] + [""] * (width - len(row)) for row in rows]
    filled = [k for k, row in enumerate(rows) if any(row) and not row[0].startswith("# ")]
    if not filled:
        raise DataError("The file is empty.")
    if is_inferred := header == "infer":
        if (header := _header_of_times(rows, filled)) is not None:
            names = distinct(rows[header], repeated_names)
            return Layout(names, header + 1, header=header, has_times_across=True)
        header = _find_header(rows, filled)
    if not isinstance(header, int):
        return Layout([""] * width, _first_full(rows, filled))

    layout = _read_header(rows, header, also_missing)
    names, first = layout.names, layout.first_row
    if is_inferred and header and first == header + 1 and _are_rivals(rows[header - 1], names):
        layout = layout._replace(rival_header=header - 1)
    if lengths[header] == width - 1 and _starts_with_row_names(rows[first:], rows[header][0]):
        layout, names = layout._replace(has_row_names=True), ["", *rows[header][:-1]]
    return layout._replace(names=distinct(names, repeated_names))


def value_columns(rows: Rows) -> list[int]:
    """The columns in which fewer than half of the filled cells are words."""
    return [
        j
        for j, cells in enumerate(zip(*rows, strict=True))
        if any(cells) and 2 * sum(map(is_word, cells)) < sum(map(bool, cells))
    ]


def _end_of_first_table(rows: Rows, top: int) -> int:
    """The first row of words alone that follows three rows of values."""
    n_rows = 0
    for k in range(top + 1, len(rows)):
        row = rows[k]
        if n_rows < 3:
            start = [cell for cell in row[:9] if cell]
            n_rows += 2 * sum(map(is_value, start)) > len(start)
        elif not any(map(is_value, reversed(row))) and any(map(is_word, row)):
            return k
    return len(rows)


def _first_full(rows: Rows, filled: list[int]) -> int:
    """The number of the first row of the table, after any titles that fill a single cell."""
    usual = max(count_filled(rows[k]) for k in filled)
    return next(k for k in filled if count_filled(rows[k]) >= min(2, usual))


def _header_of_times(rows: Rows, filled: list[int]) -> int | None:
    """The first wide row, if it holds years or dates and the next row starts with a name."""
    widest = max(count_filled(rows[k]) for k in filled)
    header = next(k for k in filled if 2 * count_filled(rows[k]) > widest)
    below = next((rows[k] for k in filled if k > header), None)
    if below is None or not (start := first_of_times(rows[header])):
        return None
    return header if any(map(is_word, below[:start])) and not any(map(is_date, below)) else None


def _find_header(rows: Rows, filled: list[int]) -> int | None:
    """The number of the header row: of the rows above the data, the one with most names."""
    columns = value_columns([rows[k] for k in filled[len(filled) // 2 :][:20]])
    if not columns:
        return filled[0]
    above: list[int] = []
    for k in filled:
        cells = [rows[k][j] for j in columns if rows[k][j]]
        words = sum(map(is_word, cells))
        is_data = 2 * words < len(cells) and (bool(above) or not words)
        if is_data and above and rows[k][0].endswith(":") and _label(rows[k]) not in _FRED_LABELS:
            continue  # such as "Multiplier:", among rows that describe the series
        if is_data and not (above and words and count_filled(rows[above[-1]]) < len(columns) / 2):
            break
        above.append(k)
    if above:
        best = max(above, key=lambda k: (count_filled(rows[k]), k))
        for k in reversed(above[: above.index(best)]):
            if not _are_names_and_units(rows[k], rows[best]):
                break
            best = k
        if 2 * count_filled(rows[best]) > len(columns):
            return best
    labels = [cell for cell in rows[filled[0]] if cell]  # as pandas writes an array's columns
    return filled[0] if len(labels) > 1 and labels == list(map(str, range(len(labels)))) else None


def _are_names_and_units(upper: list[str], lower: list[str]) -> bool:
    is_named = all(name or not unit for name, unit in zip(upper[1:], lower[1:], strict=True))
    return is_named and len(upper) > 1 and not repeated(upper) and is_units(lower)


def _are_rivals(upper: list[str], names: list[str]) -> bool:
    """Whether the upper row also gives each column a name of its own, and went unused."""
    is_full = count_filled(upper) == count_filled(names) > 2
    is_used = any(name.endswith(f" {cell}") for name, cell in zip(names, upper, strict=True))
    return is_full and not (is_used or repeated(upper) or any(map(is_value, upper)))


def _label(row: list[str]) -> str:
    return row[0].lower().rstrip(":")


def _read_header(rows: Rows, header: int, also_missing: set[str]) -> Layout:
    """The names, with what lies between their row and the data."""
    top = header
    while top and any(rows[top - 1]) and not any(map(is_date, rows[top - 1][:1])):
        top -= 1
    levels = rows[top : header + 1]
    codes, annotations, row_labels, first = None, [], {}, header + 1
    for k in range(header + 1, len(rows)):
        row = ["" if cell in also_missing else cell for cell in rows[k]]
        if _label(row) in _FRED_LABELS:
            codes = rows[k] if _label(row) == "transform" else codes
        elif not any(row):
            continue
        elif not _is_annotation(row, rows[k + 1 : k + 21]):
            break
        elif _names_row_labels(row, rows[k + 1 : k + 21], len(levels)):
            row_labels = {j: cell for j, cell in enumerate(row) if cell}
        elif repeated(join_levels(levels)) and count_filled(row) > 1:
            levels.append(row)
        else:
            annotations.append(k)
        first = k + 1
    names = [row_labels.get(j, name) for j, name in enumerate(join_levels(levels))]
    return Layout(names, first, codes, header, tuple(annotations))


def _is_annotation(row: list[str], below: Rows) -> bool:
    """Whether a row under the names has words where the data has values, and is no data itself."""
    if is_value(row[0]) or any(map(is_date, row)):
        return False
    if below and is_word(row[0]) and is_word(below[0][0]) and not any(below[0][1:]):
        return is_date(below[-1][0])  # tickers, which may be numbers, above the index's name
    if any(map(is_number, row)) and not (row[0].endswith(":") or is_units(row)):
        return False
    columns = value_columns(below)
    words = sum(is_word(row[j]) for j in columns)
    if any(map(is_number, row)):
        return words > 0 and (is_word(row[0]) or any(is_date(other[0]) for other in below))
    return words > 0 and len(row) > 1


def _names_row_labels(row: list[str], below: Rows, n_levels: int) -> bool:
    """Whether this is the row in which pandas names the index, under stacked column names."""
    count = count_filled(row)
    is_leading = all(row[:count]) and count < len(row) and not any(map(is_missing, row[:count]))
    return n_levels > 1 and is_leading and count <= 2 and not is_units(row) and bool(below)


def _starts_with_row_names(body: Rows, first_name: str) -> bool:
    """Whether the cell that the header lacks is the first, and not the last."""
    body = [row for row in body if count_filled(row) > 1]
    labels = [row[0] for row in body]
    if not first_name or 2 * sum(bool(row[-1]) for row in body) <= len(body):
        return False
    if len(set(labels)) < len(labels) or not all(labels):
        return False
    label, second = body[0][:2]
    if is_date(label) or (label.isdigit() and len(label) >= 4) or _are_even_fractions(labels):
        return not _TIME_WORD.fullmatch(first_name) or is_date(second)
    return label.isdigit() or is_word(label)


def _are_even_fractions(labels: list[str]) -> bool:
    """Whether the labels run as 2000, 2000.25, 2000.5, as the times of R's series do."""
    numbers = np.array([to_number(label, ".") for label in labels], float)
    steps = np.diff(numbers)
    return len(steps) > 1 and 0 < steps[0] < 1 and np.allclose(steps, steps[0], rtol=0.02)
