"""What a row of text is, if it is not data: units, totals, a note, or a run of years."""

import re

from lagweave.data.reading.calendar import is_date
from lagweave.data.reading.cells import is_missing, is_number

Rows = list[list[str]]

_UNIT_LABEL = re.compile(r"(?i)[(\[]?(units?|einheit(en)?|unités?|unidad(es)?|uom)[)\]]?:?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%‰$€£¥°µμ²³].*|.*\d ?= ?100.*|[a-zA-Z]{1,4}\d?/[a-zA-Z]{1,3}\^?\d?"
    r"|[kcmnu]?[mgsV]\^?[23]?|[kMG]?(Wh?|Hz|J)|[hkM]?Pa|m?bar|m[AlL]|mmHg|dB|pp[mbt]|[br]pm"
    r"|(?i:(.* )?(usd|eur|gbp|jpy|chf|cny|dollars?|euros?|per ?cent|pct|index|counts?|number"
    r"|persons|people|units?|pcs|(thousand|million|billion)s?|mn|bn|tonnes|tons|deg(rees)? ?[cf]?"
    r"|celsius|kelvin|seconds|sec|minutes|hours|days|met(er|re)s|lit(er|re)s|points|ratio)( .*)?)"
)
_SUMMARY = re.compile(
    r"(?i)(.*\b)?((sub)?totals?|totale|sum|summe|(ins)?gesamt|mean|average|avg|median|min(imum)?"
    r"|max(imum)?|std|stdev|sd|standard deviation|count|mittelwert|moyenne)\b.*"
)
_NOTE = re.compile(r"(?i)[#*©].*|(sources?|notes?|(last )?updated|copyright|exported)\b.*|.*:")
_YEAR = re.compile(r"(?:X|YR|Y|F)?((?:1[7-9]|20)\d\d)(?:\.0| \[YR\d{4}\])?")
_MOST_LABELS = 20  # columns of names before the first year


def is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


def is_word(text: str) -> bool:
    return not (is_missing(text) or is_value(text))


def count_filled(row: list[str]) -> int:
    return len(row) - row.count("")


def is_units(row: list[str]) -> bool:
    """Whether the row is labelled as units, or at least half of its words are units."""
    if _UNIT_LABEL.fullmatch(row[0]):
        return True
    words = [cell for cell in row[1:] or row if is_word(cell)]
    return bool(words) and 2 * sum(bool(_UNIT.fullmatch(word)) for word in words) >= len(words)


def is_summary_label(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(text))


def is_note_label(text: str) -> bool:
    return bool(_NOTE.fullmatch(text))


def time_label(text: str) -> str | None:
    """The year or date that a column's name stands for, as in `X1990` or `1990 [YR1990]`."""
    if year := _YEAR.fullmatch(text):
        return year[1]
    return text if is_date(text) else None


def first_of_times(row: list[str]) -> int | None:
    """Where a run of three or more years or dates starts, if most of the row is such a run."""
    start = next((j for j, cell in enumerate(row[:_MOST_LABELS]) if time_label(cell)), None)
    if start is None or not all(map(time_label, row[start : start + 3])):
        return None
    times = list(filter(None, map(time_label, row[start:])))
    if len(set(times)) < max(3, len(times)) or 2 * len(times) <= count_filled(row[start:]):
        return None
    is_ordered = times in (sorted(times), sorted(times, reverse=True))
    return start if is_ordered or is_date(times[0]) else None
