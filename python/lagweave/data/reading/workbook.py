"""A sheet of a workbook as rows of cells."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from lagweave.data.reading.cells import tidy
from lagweave.data.reading.layout import Layout
from lagweave.data.reading.rows import Rows, count_filled, is_value
from lagweave.errors import DataError, listing, warn

_ROWS_TO_JUDGE = 60


class Sheet:
    separator = None

    def __init__(self, path: Path, sheet: str | int | None, n_head: int) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it drops
            with pd.ExcelFile(path) as book:
                names = book.sheet_names
                with_data = _sheets_with_data(book) if sheet is None and len(names) > 1 else []
                name = [*with_data, *names][0] if sheet is None else _named(sheet, names)
                self.grid = _grid(book, name)
        self.head = _as_text(self.grid[:n_head])
        if sheet is None and (name != names[0] or len(with_data) > 1):
            others = [other for other in names if other != name]
            warn(
                f"Sheet {name!r} was read, as the first with a table of numbers, and not "
                f'{listing(others)}. To choose, give a name, as in sheet="{name}".'
            )

    def written_cells(self, first_row: int) -> Rows:
        """The cells of the head that can show a decimal mark: those stored as text."""
        rows = self.grid[first_row : len(self.head)].to_numpy().tolist()
        return [[cell for cell in row if isinstance(cell, str)] for row in rows]

    def all_rows(self) -> Rows:
        return _as_text(self.grid)

    def body(self, layout: Layout, decimal: str, skipped: Sequence[int] = ()) -> pd.DataFrame:
        """The rows below the header, with the columns numbered."""
        body = self.grid[layout.first_row :].drop(index=list(skipped))
        body, beyond = body.where(body != ""), body.columns[len(layout.names) :]
        if body[beyond].notna().any(axis=None):
            row, column = body[beyond].notna().stack().idxmax()
            raise DataError(
                f"Line {row + 1} has data in column {column + 1}, which the header does not name. "
                "Name the column, or delete it."
            )
        return body.drop(columns=beyond)


def _named(sheet: str | int, names: list[str]) -> str:
    if sheet in names:
        return str(sheet)
    if str(sheet).removeprefix("-").isdecimal() and -len(names) <= int(sheet) < len(names):
        return names[int(sheet)]
    raise DataError(f"There is no sheet {sheet!r}. Give sheet= one of {listing(names)}.")


def _sheets_with_data(book: pd.ExcelFile) -> list[str]:
    """The visible sheets that hold more numbers than a cover or a list of contents does."""
    sheets = getattr(book.book, "worksheets", [])  # only openpyxl tells which are hidden
    hidden = {sheet.title for sheet in sheets if sheet.sheet_state != "visible"}
    found = []
    for name in book.sheet_names:
        rows = [] if name in hidden else _as_text(_grid(book, name, _ROWS_TO_JUDGE))
        counts = [(sum(map(is_value, row[:30])), count_filled(row)) for row in rows]
        n_full = sum(values > 1 or values == filled > 0 for values, filled in counts)
        if n_full >= 3 or sum(values for values, _ in counts) >= 30:
            found.append(name)
    return found


def _grid(book: pd.ExcelFile, name: str, n_rows: int | None = None) -> pd.DataFrame:
    return pd.read_excel(book, name, header=None, dtype=object, keep_default_na=False, nrows=n_rows)


def _as_text(grid: pd.DataFrame) -> Rows:
    """Each row up to its last filled cell."""
    rows = [[tidy(cell) for cell in row] for row in grid.to_numpy().tolist()]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return rows
