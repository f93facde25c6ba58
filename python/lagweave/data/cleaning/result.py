"""What `lw.clean` returns."""

from dataclasses import dataclass
from textwrap import fill
from typing import Any

import pandas as pd

from lagweave.errors import listing

_VERBS = {"mask": "Masked", "clip": "Clipped", "fill": "Filled"}


@dataclass(frozen=True, eq=False, repr=False)
class Cleaned:
    """Cleaned data, and all that was done to it. Print it for a summary.

    Attributes:
        data: A DataFrame; a list of them, for a list of recordings.
        changes: A row for each change, in the order made. `action` is "mask", "transform", "clip",
            "fill", "drop column" or "drop rows". It applies to `column`, in the `rows` rows from
            the label `first` to the label `last`, whose value went from `old` to `new`, for the
            `reason` given.
        incomplete_rows: How many rows of `data` lie in gaps that were not filled. If there are
            any, fit with `missing="drop"`.
    """

    data: Any
    changes: pd.DataFrame
    incomplete_rows: int

    def __repr__(self) -> str:
        lines = summary_lines(self.changes)
        if self.incomplete_rows:
            lines.append(
                f'Gaps remain in {counted(self.incomplete_rows, "row")}: fit with missing="drop".'
            )
        return "\n".join(fill(line, 100, subsequent_indent="  ") for line in lines)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def summary_lines(changes: pd.DataFrame) -> list[str]:
    """A sentence for each kind of change."""
    lines = []
    for action, own in changes.groupby("action", sort=False):
        if action == "transform":
            lines.append(f"Transformed {counted(len(own), 'column')}.")
        elif action == "drop column":
            pairs = zip(own["column"], own["reason"], strict=True)
            columns = listing(_Text(f"{name!r} ({reason})") for name, reason in pairs)
            lines.append(f"Dropped {counted(len(own), 'column')}: {columns}.")
        else:
            lines += [_sentence(action, *group) for group in own.groupby("reason", sort=False)]
    return lines or ["Nothing needed cleaning."]


def _sentence(action: str, reason: str, changes: pd.DataFrame) -> str:
    count = changes["rows"].sum()
    if action == "drop rows":
        ends = zip(changes["first"], changes["last"], strict=True)
        spans = (_Text(" to ".join(dict.fromkeys(map(_label, pair)))) for pair in ends)
        return f"Dropped {counted(count, 'row')} ({reason}): {listing(spans, 3)}."
    if reason == "missing-value code":
        reason += " " + listing(_Text(f"{code:g}") for code in changes["old"].unique())
    columns = changes.groupby("column", sort=False)["rows"].sum()
    names = listing(columns.sort_values(ascending=False, kind="stable").index, 4)
    return f"{_VERBS[action]} {counted(count, 'value')} ({reason}) in {names}."


def _label(label: object) -> str:
    if isinstance(label, tuple):
        return f"({', '.join(map(_label, label))})"
    return str(label).removesuffix(" 00:00:00")


class _Text:
    """An item that `listing` shows without quotes."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __str__(self) -> str:
        return self.text
