"""`read_table`: from a path to a tidy DataFrame."""

import codecs
import csv
import os
import warnings
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from lagweave._support.checks import check_choice, check_integer
from lagweave.data.reading import calendar, cells
from lagweave.data.reading.layout import Layout, Rows, find_layout, find_separator, split_lines
from lagweave.data.table import split_off_dates
from lagweave.errors import DataError, listing, warn

_HEAD_ROWS, _HEAD_CELLS = 200, 4000


def read_table(
    path: str | os.PathLike[str],
    *,
    header: int | Literal["infer"] | None = "infer",
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
    na_values: Any = (),
    sheet: str | int = 0,
    repeated_names: Literal["raise", "number"] = "raise",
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
        sheet: Of a workbook, by name or position.
        repeated_names: "number" tells columns of one name apart as name_1, name_2.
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
    try:
        if start.startswith(b"PAR1"):
            return _without_codes(_dated(pd.read_parquet(path)), codes, ".")
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            body, layout, mark = _read_workbook(Path(path), sheet, header, decimal, repeated_names)
        else:
            body, layout, mark = _read_text(
                Path(path), start, encoding, sep, header, decimal, repeated_names
            )
    except ImportError as error:
        raise DataError(
            f'Reading {path} needs the "excel" or "parquet" extra of lagweave. {error}'
        ) from None
    except DataError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise DataError(f"{path} cannot be read as a table: {str(error).strip()}") from None
    table = _without_codes(_tidy(body, layout, mark, set(codes), dayfirst), codes, mark)
    if layout.codes:
        pairs = zip(layout.names, layout.codes, strict=True)
        table.attrs["transform_codes"] = {
            name: int(code[0]) for name, code in pairs if name in table and code[:1].isdigit()
        }
    return table


def _read_body(path: Path, encoding: str, layout: Layout, sep: str, decimal: str) -> pd.DataFrame:
    """The rows below the header, with the columns numbered."""
    dialect = {"sep": r"\s+" if sep == " " else sep, "skipinitialspace": sep != "\t"}
    extent = {"header": None, "names": range(len(layout.names)), "skiprows": layout.first_row}
    missing = {"keep_default_na": False, "na_values": ["", "NA", "NaN", "nan"]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # the caller tidies mixed columns
        return pd.read_csv(
            path,
            encoding=encoding,
            compression=None,
            decimal=decimal,
            **dialect,
            **extent,
            **missing,
        )


def _read_text(
    path: Path,
    start: bytes,
    encoding: str | None,
    sep: str | None,
    header: Any,
    decimal: str | None,
    repeats: str,
) -> tuple[pd.DataFrame, Layout, str]:
    chosen = encoding or _marked_encoding(start)
    try:
        with path.open(encoding=chosen or "utf-8") as file:
            lines = [line.lstrip("\ufeff") for line in islice(file, _HEAD_ROWS)]
        if lines and lines[0].startswith("sep="):
            sep, lines[0] = sep or lines[0][4], "\n"
        separator = sep or find_separator(lines)
        rows = split_lines(lines, separator)
        layout = find_layout(rows, header, repeats)
        mark = decimal or cells.find_decimal(_sample(rows[layout.first_row :]), separator)
        body = _read_body(path, chosen or "utf-8", layout, separator, mark)
    except UnicodeError:
        if chosen:
            raise DataError(f"{path} is not {chosen} text. Give the right encoding=.") from None
        result = _read_text(path, start, "cp1252", sep, header, decimal, repeats)
        warn(
            f"{path} is not UTF-8, and was read as Western European. If names look wrong, give "
            "encoding=."
        )
        return result
    except csv.Error as error:
        raise DataError(f"{path} is not a table of text: {error}") from None
    return body, layout, mark


def _marked_encoding(start: bytes) -> str | None:
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF8: "utf-8-sig",
    }
    for mark, encoding in (
        marks | {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    ).items():
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _read_workbook(
    path: Path, sheet: str | int, header: Any, decimal: str | None, repeats: str
) -> tuple[pd.DataFrame, Layout, str]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it does not keep
        grid = pd.read_excel(
            path, sheet_name=sheet, header=None, dtype=object, keep_default_na=False
        )
    head = grid[:_HEAD_ROWS].to_numpy().tolist()
    layout = find_layout([[cells.tidy(cell) for cell in row] for row in head], header, repeats)
    texts = [[cell for cell in row if isinstance(cell, str)] for row in head[layout.first_row :]]
    body = grid[layout.first_row :]
    return body.where(body != ""), layout, decimal or cells.find_decimal(_sample(texts), None)


def _sample(rows: Rows) -> Iterable[str]:
    return islice((cell for row in rows for cell in row if cell), _HEAD_CELLS)


def _tidy(
    body: pd.DataFrame, layout: Layout, decimal: str, codes: set[str], dayfirst: bool | None
) -> pd.DataFrame:
    has_header = any(layout.names)
    names = [name if str(name).strip(",; ") else "" for name in layout.names]
    body = _without_footer(body).reset_index(drop=True)
    columns: list[tuple[Any, pd.Series]] = []
    index = None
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
        elif not (position == 0 and has_header and not name and column.dtype.kind == "i"):
            # An unnamed first column of integers holds row numbers, and is dropped.
            columns.append((name, cells.to_numbers(column, decimal, codes) if is_text else column))
    if (
        index is None
        and len(columns) > 1
        and (index := calendar.numeric_times(columns[0][1])) is not None
    ):
        del columns[0]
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


def _without_footer(body: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty rows at the end, and notes there that fill only the first cell."""
    end = len(body)
    while end:
        first, *others = (cells.tidy(cell).strip(",;") for cell in body.iloc[end - 1])
        is_value = cells.is_number(first) or calendar.is_date(first)
        if any(others) or is_value or (first and not others):
            break
        end -= 1
    return body[:end]


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    table, index = split_off_dates(table)
    return table.set_axis(index)


def _without_codes(table: pd.DataFrame, codes: list[str], decimal: str) -> pd.DataFrame:
    numbers = [
        n
        for code in codes
        for mark in (".", decimal)
        if (n := cells.to_number(code, mark)) is not None
    ]
    return table.mask(table.isin(numbers)) if numbers else table
