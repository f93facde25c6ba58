"""What a cell's text means: missing, a number, or neither."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lagweave.errors import DataError

_MISSING_WORDS = {"na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "nd", "missing"}
_MISSING_MARKS = {
    "",
    "?",
    ":",
    ".",
    "..",
    "...",
    "-",
    "--",
    "\N{EN DASH}",
    "\N{EM DASH}",
    "<na>",
    "\\n",
}
_SPREADSHEET_ERRORS = {"#n/a", "#na", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#nv"}
MISSING = frozenset(_MISSING_WORDS | _MISSING_MARKS | _SPREADSHEET_ERRORS)
_DECORATION = re.compile(r"^[$€£¥]\s*|(?<=^-)[$€£¥]|\s*[%$€£¥]$")
_SPACERS = "' \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:(?:[1-9]\d{{0,2}}(?:[{group}{_SPACERS}]\d{{3}})+|\d+)(?:[{decimal}]\d*)?"
        rf"|[{decimal}]\d+)(?:e[+-]?\d+)?|inf|infinity)",
        re.IGNORECASE,
    )
    for decimal, group in ((".", ","), (",", "."))
}
_OPEN_RANGE = re.compile(r"(19|20)\d\d-")  # of years
_FULL_WIDTH = {code + 0xFEE0: code for code in b"0123456789+-.,%"}
_AS_ASCII = _FULL_WIDTH | {ord("\N{MINUS SIGN}"): ord("-")}
_AS_PYTHON = {
    ".": str.maketrans("", "", _SPACERS + ","),
    ",": str.maketrans(",", ".", _SPACERS + "."),
}


def tidy(cell: object) -> str:
    return "" if cell is None or cell != cell else str(cell).strip().strip("\ufeff\u200b\x1a")


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def to_number(text: str, decimal: str) -> float | None:
    if not (text[-1:].isdigit() and text.isascii() and "$" not in text):
        text = _undecorated(text)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    return float(text.translate(_AS_PYTHON[decimal]))


def _undecorated(text: str) -> str:
    text = _DECORATION.sub("", text.translate(_AS_ASCII))
    if text[-1:] == "-" and text[:1].isdigit() and not _OPEN_RANGE.fullmatch(text):
        return "-" + text[:-1]  # as ledgers write it
    is_bracketed = text[:1] == "(" and text[-1:] == ")"  # an accountant's minus
    return "-" + text[1:-1] if is_bracketed else text


def is_number(text: str) -> bool:
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def find_decimal(cells: Iterable[str], separator: str | None) -> str:
    """The decimal mark, from cells that can be read only one way, unlike `1,234` or `1.234`."""
    votes, unsure = {".": 0, ",": 0}, ""
    for text in cells:
        readings = {mark: to_number(text, mark) for mark in ".,"}
        if (readings["."] is None) != (readings[","] is None):
            votes["." if readings[","] is None else ","] += 1
        elif readings["."] != readings[","] and ("," in text or separator == ";"):
            unsure = text
    if unsure and not any(votes.values()):
        raise DataError(
            f'The number {unsure!r} can be read in two ways. Give decimal="." or decimal=",".'
        )
    return "," if votes[","] > votes["."] else "."


def as_integers(column: pd.Series) -> pd.Series:
    """Row numbers or times that came as objects, from a workbook or above a note, as integers."""
    if column.dtype.kind != "O" or not len(column) or not tidy(column.iloc[0]).isdecimal():
        return column
    numbers = pd.to_numeric(column.astype(str), errors="coerce")
    is_ordered = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    is_count = numbers.dtype.kind == "i" and (is_ordered or numbers.iloc[0] <= 1)
    return numbers.astype("int64") if is_count else column


def to_numbers(column: pd.Series, decimal: str, also_missing: set[str]) -> pd.Series:
    """A text column as numbers, or as tidy text if it is mostly words. A stray word is refused."""
    codes, cells = pd.factorize(column.astype(object))
    texts = [tidy(cell) for cell in cells]
    absent = np.array([is_missing(text) or text in also_missing for text in texts] + [True])
    numbers = [
        cell if isinstance(cell, int | float) else to_number(text, decimal)
        for cell, text in zip(cells, texts, strict=True)
    ]
    is_word = (np.array([number is None for number in numbers] + [False]) & ~absent)[codes]
    if is_word.sum() > 0.5 * (~absent[codes]).sum():
        words = np.array([*texts, ""], object)
        words[absent] = None
        return pd.Series(words[codes], column.index, name=column.name)
    if is_word.any():
        row = int(is_word.argmax())
        raise DataError(
            f"Column {column.name!r} holds {texts[codes[row]]!r} in data row {row + 1}, among "
            "numbers. Correct it; or give it in na_values= if it means missing, or set decimal=."
        )
    values = np.where(absent, np.nan, np.array([*numbers, None], float))
    return pd.Series(values[codes], column.index, name=column.name)
