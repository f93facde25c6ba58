"""Rows among and below the data that are not data: totals, notes, further tables, spacers."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lagweave.data.reading.calendar import is_date
from lagweave.data.reading.cells import is_number, tidy
from lagweave.data.reading.layout import Layout, value_columns
from lagweave.data.reading.rows import (
    Rows,
    count_filled,
    first_of_times,
    is_note_label,
    is_summary_label,
    is_value,
    is_word,
)
from lagweave.errors import listing, warn

_LONGEST_NOTE = 10  # rows, where only its length tells a note from a fault in the data


class Extras(NamedTuple):
    rows: list[int]  # counted from the top of the file
    messages: list[str]


def quote_line(rows: Rows, k: int) -> str:
    text = ", ".join(filter(None, rows[k]))
    return f"{k + 1} ({text if len(text) <= 40 else text[:37] + '...'})"


def can_pass_for_data(head: Rows, layout: Layout) -> bool:
    """Whether extras would be read without an error: a second row of years, or totals on top."""
    first = next((row[0] for row in head[layout.first_row :] if any(row)), "")
    return layout.has_times_across or is_summary_label(first)


def find_extras(rows: Rows, layout: Layout, also_missing: set[str]) -> Extras:
    """Search all the rows of a file for totals, and for where its first table ends."""
    width = len(layout.names)
    blanked = [
        ["" if cell in also_missing else cell for cell in row] + [""] * (width - len(row))
        for row in rows
    ]
    filled = [k for k in range(layout.first_row, len(rows)) if any(blanked[k])]
    with_values = (blanked[k][:width] for k in filled[:200] if any(map(is_value, blanked[k])))
    columns = value_columns(list(with_values)[:20])
    totals: list[int] = []
    end, rest = len(rows), range(0)
    for place, k in enumerate(filled):
        row = blanked[k]
        labels = [row[j] for j in columns[:2] if is_word(row[j])]
        is_quantile = row[0].endswith("%") and k - 1 in totals[-1:]
        if is_quantile or (labels and is_summary_label(labels[0]) and any(map(is_number, row))):
            totals.append(k)
        elif place and _ends_table(blanked, k, columns, layout.has_times_across):
            end, rest = k, range(filled[place - 1] + 1, len(rows))
            break
    messages = []
    if totals:
        lines = ", ".join(quote_line(rows, k) for k in totals[:3])
        more = f" and {len(totals) - 3} more" if len(totals) > 3 else ""
        messages.append(
            f"Totals or other summaries were left out: line {lines}{more}. To keep such a line, "
            "put its time in place of its label."
        )
    if end < len(rows):
        messages.append(_describe_rest(rows, end))
    return Extras([*totals, *rest], messages)


def _ends_table(rows: Rows, k: int, columns: list[int], has_times_across: bool) -> bool:
    """Whether row k starts a note or another table. A stray word among the data does neither."""
    row, is_set_apart = rows[k], not any(rows[k - 1])
    if not columns:
        return False
    label = row[columns[0]]
    if is_date(label) and not has_times_across:
        return False
    if (has_times_across or (is_set_apart and not is_number(label))) and first_of_times(row):
        return True
    words = [row[j] for j in columns if is_word(row[j])]
    if is_number(label):  # a numbered footnote has words where the data has values
        return (
            is_set_apart and bool(words) and sum(map(is_value, row)) == 1 and _is_past_data(rows, k)
        )
    if not words:
        return False
    if any(map(is_value, row)):
        is_note = is_note_label(words[0]) and not _has_data(rows, k + 1)
        return is_note or (is_set_apart and is_word(label) and _is_past_data(rows, k))
    if is_set_apart or _is_header(row, columns):
        return True
    is_title = k + 1 < len(rows) and _is_header(rows[k + 1], columns)
    return len(row) > 1 and (is_title or not _has_data(rows, k + 1))


def _is_past_data(rows: Rows, start: int) -> bool:
    """Whether the dates stop before this row; without dates, whether few rows are left."""
    last = next((k for k in reversed(range(len(rows))) if is_date(rows[k][0])), None)
    return len(rows) - start <= _LONGEST_NOTE if last is None else last < start


def _is_header(row: list[str], columns: list[int]) -> bool:
    names = {row[j] for j in columns if is_word(row[j])}
    return len(names) >= max(2, len(columns) - 1) and not any(map(is_value, row))


def _is_data(row: list[str]) -> bool:
    return any(map(is_number, row)) and not is_note_label(row[0])


def _has_data(rows: Rows, start: int) -> bool:
    return any(_is_data(rows[k]) for k in range(start, len(rows)))


def _describe_rest(rows: Rows, end: int) -> str:
    start = quote_line(rows, end)
    first = next((k for k in range(end + 1, len(rows)) if _is_data(rows[k])), None)
    if first is None or (_is_data(rows[end]) and not first_of_times(rows[end])):
        return (
            f"The text from line {start} to the end was left out. Delete it to stop this warning."
        )
    header = next((k for k in (end, first) if first_of_times(rows[k])), None)
    if header is None:
        header = max(range(end, first), key=lambda k: (count_filled(rows[k]), k))
    return (
        f"A second table starts at line {start}, and was left out with all below it. To read it "
        f"instead, give header={header}; if it continues the first, delete the lines between them."
    )


def without_footer(body: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty rows at the end, and notes there that fill only the first cell."""
    end = len(body)
    while end:
        first, *others = (tidy(cell).strip(",;") for cell in body.iloc[end - 1])
        if any(others) or is_value(first) or (first and not others):
            break
        end -= 1
    return body[:end]


def without_spacers(body: pd.DataFrame) -> pd.DataFrame:
    """Drop empty rows, if the others carry their times. Otherwise one may be a missed time."""
    if not len(body) or not body.iloc[:, 0].hasnans:
        return body
    kept = body.dropna(how="all")
    if not 0 < len(kept) < len(body):
        return body
    first = pd.to_numeric(kept.iloc[:, 0], errors="coerce")
    is_counted = first.is_monotonic_increasing and first.is_unique and (first % 1 == 0).all()
    is_dated = any(is_date(tidy(cell)) for cell in kept.iloc[0])
    if is_counted and len(kept) > 4:
        return kept.astype({0: "int64"}) if kept[0].dtype.kind == "f" else kept
    return kept if is_dated else body


def without_sums(table: pd.DataFrame) -> pd.DataFrame:
    """Drop a last row that has no time, and in every column holds the sum of those above."""
    if len(table) < 6:
        return table
    label = tidy(table.index[-1])
    if label and not (isinstance(table.index, pd.RangeIndex) or is_summary_label(label)):
        return table
    names, n_terms = [], 0
    for name, column in table.items():
        if column.dtype.kind not in "iuf" or np.isnan(last := column.iloc[-1]):
            continue
        values = column.to_numpy()[:-1]
        if not (np.isfinite(values) | np.isnan(values)).all():
            return table
        if not np.isclose(last, np.nansum(values), rtol=1e-4, atol=0):
            return table
        names.append(name)
        n_terms = max(n_terms, int(np.count_nonzero(np.nan_to_num(values))))
    if len(names) < 2 or n_terms < 5:
        return table
    warn(
        f"The last row holds the totals of {listing(names, 4)}, and was left out. Delete it to "
        "stop this warning."
    )
    return table[:-1]
