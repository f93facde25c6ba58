"""`read_table`: from a path to a tidy DataFrame."""

import csv
import os
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from lagweave._support.checks import check_choice, check_integer
from lagweave.data.long_tables import spread
from lagweave.data.reading import calendar, cells, extras
from lagweave.data.reading.across import turn
from lagweave.data.reading.layout import Layout, find_layout
from lagweave.data.reading.rows import Rows
from lagweave.data.reading.text import TextFile, marked_encoding
from lagweave.data.reading.workbook import Sheet
from lagweave.errors import DataError, listing, warn

_HEAD_ROWS, _HEAD_CELLS = 200, 4000


class _Options(NamedTuple):
    header: int | str | None
    decimal: str | None
    dayfirst: bool | None
    codes: list[str]  # for missing values
    repeated_names: str

    @property
    def n_head(self) -> int:
        return _HEAD_ROWS + (self.header if isinstance(self.header, int) else 0)


def read_table(
    path: str | os.PathLike[str],
    *,
    header: int | Literal["infer"] | None = "infer",
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
    na_values: Any = (),
    sheet: str | int | None = None,
    repeated_names: Literal["raise", "number"] = "raise",
    pivot: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel or Parquet file, with its dates as the index.

    Options are worked out from the file. Where it is ambiguous, the error names the one to give.

    Args:
        path: A local file.
        header: The row that holds the names, counting from 0; None if there is none.
        sep: The character between cells.
        decimal: The decimal mark. The other one may then separate thousands.
        encoding: Of a text file.
        dayfirst: Whether 01/02/2024 is the first of February.
        na_values: Further codes for a missing value, such as -200.
        sheet: Of a workbook, by name or position. By default, the first with a table of numbers.
        repeated_names: "number" tells columns of one name apart as name_1, name_2.
        pivot: For a long table of time, name and value: the column of names, or several. Each
            name becomes a series.

    Returns:
        A row for each time. A `DataWarning` tells of any units, totals, further tables or sheets
        that were left out.

    Example:
        >>> prices = lw.read_table("prices.csv", pivot="ticker")  # doctest: +SKIP
    """
    if header != "infer":
        check_integer("header", header, optional=True)
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("dayfirst", dayfirst, (None, True, False))
    check_choice("repeated_names", repeated_names, ("raise", "number"))
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1):
        raise DataError(f"sep must be one character, not {sep!r}.")
    codes = [str(code) for code in ([na_values] if np.isscalar(na_values) else na_values or ())]
    with open(path, "rb") as file:
        start = file.read(4096)
    options = _Options(header, decimal, dayfirst, codes, repeated_names)
    try:
        if start.startswith(b"PAR1"):
            table = _without_codes(calendar.with_date_index(pd.read_parquet(path)), codes, ".")
        elif start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            table = _read(Sheet(Path(path), sheet, options.n_head), options)
        else:
            table = _read_text(Path(path), encoding or marked_encoding(start), sep, options)
    except ImportError as error:
        raise DataError(
            f'Reading {path} needs the "excel" or "parquet" extra of lagweave. {error}'
        ) from None
    except DataError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise DataError(f"{path} cannot be read as a table: {str(error).strip()}") from None
    return table if pivot is None else spread(table, pivot)


def _read_text(
    path: Path, encoding: str | None, sep: str | None, options: _Options
) -> pd.DataFrame:
    try:
        return _read(TextFile(path, encoding or "utf-8", sep, options.n_head), options)
    except UnicodeError:
        if encoding:
            raise DataError(f"{path} is not {encoding} text. Give the right encoding=.") from None
        table = _read_text(path, "cp1252", sep, options)
        warn(
            f"{path} is not UTF-8, and was read as Western European. If names look wrong, give "
            "encoding=."
        )
        return table
    except csv.Error as error:
        raise DataError(f"{path} is not a table of text: {error}") from None


def _read(source: TextFile | Sheet, options: _Options) -> pd.DataFrame:
    layout = find_layout(source.head, options.header, options.repeated_names, set(options.codes))
    table = _read_body(source, layout, options)
    for row in layout.annotations:
        warn(
            f"Line {extras.quote_line(source.head, row)} was left out, as units or remarks under "
            f"the names. If it holds the names, give header={row}."
        )
    if (rival := layout.rival_header) is not None:
        warn(
            f"Line {extras.quote_line(source.head, rival)} was left out, and the names were taken "
            f"from the next. Give header={rival + 1} if that is right, or else header={rival}."
        )
    if layout.has_row_names and isinstance(source, Sheet):
        warn(
            "The header is one cell short, so column 1 was read as row names. If it is data, give "
            "the last column a name."
        )
    if layout.has_times_across:
        return turn(table, layout.header or 0, options.dayfirst, options.repeated_names)
    table = extras.without_sums(table)
    if layout.codes:
        pairs = zip(layout.names, layout.codes, strict=True)
        table.attrs["transform_codes"] = {
            name: int(code[0]) for name, code in pairs if name in table and code[:1].isdigit()
        }
    return table


def _read_body(source: TextFile | Sheet, layout: Layout, options: _Options) -> pd.DataFrame:
    """The table. Searching every row for extras is slow, so a clean file is spared it."""
    codes = set(options.codes)
    sample = _sample(source.written_cells(layout.first_row))
    mark = options.decimal or cells.find_decimal(sample, source.separator)

    def without(rows: Sequence[int]) -> pd.DataFrame:
        table = _tidy(source.body(layout, mark, rows), layout, mark, codes, options.dayfirst)
        return _without_codes(table, options.codes, mark)

    failure = None
    if not extras.can_pass_for_data(source.head, layout):
        try:
            return without(())
        except (DataError, pd.errors.ParserError) as error:
            failure = error
    found = extras.find_extras(source.all_rows(), layout, codes)
    if failure and not found.rows:
        raise failure
    table = without(found.rows)
    for message in found.messages:
        warn(message)
    return table


def _sample(rows: Rows) -> Iterable[str]:
    return islice((cell for row in rows for cell in row if cell), _HEAD_CELLS)


def _tidy(
    body: pd.DataFrame, layout: Layout, decimal: str, codes: set[str], dayfirst: bool | None
) -> pd.DataFrame:
    has_header = any(layout.names)
    names = [name if str(name).strip(",; ") else "" for name in layout.names]
    body = extras.without_spacers(extras.without_footer(body)).reset_index(drop=True)
    if has_header and not names[0]:
        body[0] = cells.as_integers(body[0])
    columns: list[tuple[Any, pd.Series]] = []
    index = None
    unnamed_times = calendar.unnamed_times(body[0]) if has_header and not names[0] else None
    for name, (position, column) in zip(names, body.items(), strict=True):
        column.name = name or f"column {position + 1}"
        is_text = column.dtype.kind not in "biuf"
        if (
            not name
            and (
                column.astype(str).str.strip(",; ").eq("") | column.isna()
                if is_text
                else column.isna()
            ).all()
        ):
            continue
        if isinstance(index, pd.DatetimeIndex) and not columns and calendar.is_clock(column):
            index = (index + calendar.times_of_day(column)).rename(index.name)
        elif index is None and (dates := calendar.parse_dates(column, dayfirst)) is not None:
            index = dates.rename(name or None)
        elif position == 0 and unnamed_times is not None:
            continue
        elif not (position == 0 and has_header and not name and column.dtype.kind == "i"):
            # An unnamed first column of integers holds row numbers, and is dropped.
            columns.append((name, cells.to_numbers(column, decimal, codes) if is_text else column))
    index = unnamed_times if index is None else index
    if (
        index is None
        and len(columns) > 1
        and (index := calendar.numeric_times(columns[0][1])) is not None
    ):
        del columns[0]
    if layout.has_row_names and columns and not columns[0][0]:
        row_names = pd.Index(columns.pop(0)[1]).rename(None)
        index = row_names if index is None else index
    if not columns or not len(body):
        raise DataError("The file has no rows of data. If it has, give header= or sep=.")
    if has_header and (unnamed := [column.name for name, column in columns[1:] if not name]):
        raise DataError(
            f"There is data in {listing(unnamed)}, which the header does not name. Check sep= and "
            "header=."
        )
    table = pd.DataFrame(
        {c.name if has_header else f"y{k}": c for k, (_, c) in enumerate(columns)}, copy=False
    )
    table.index = table.index if index is None else index
    return table


def _without_codes(table: pd.DataFrame, codes: list[str], decimal: str) -> pd.DataFrame:
    numbers = [
        n
        for code in codes
        for mark in (".", decimal)
        if (n := cells.to_number(code, mark)) is not None
    ]
    return table.mask(table.isin(numbers)) if numbers else table
