"""`--clean` and its options."""

import sys
from argparse import Namespace
from typing import Any

import pandas as pd

from lagweave.data.cleaning.result import Cleaned, counted, summary_lines
from lagweave.data.cleaning.run import clean
from lagweave.errors import DataError

# The setting of `lw.clean` that turns each step off.
STEPS: dict[str, dict[str, Any]] = {
    "codes": {"na_values": None},
    "constant": {"constant": False},
    "incomplete": {"incomplete": None},
    "redundant": {"redundant": False},
    "outliers": {"outliers": None},
    "gaps": {"max_gap": 0},
}
_SETTINGS = ("incomplete", "outliers", "threshold", "max_gap", "keep", "skip")


def check_unused(options: Namespace) -> None:
    for name in _SETTINGS:
        if not options.clean and getattr(options, name) is not None:
            raise DataError(f"--{name.replace('_', '-')} is a setting of --clean. Give that too.")


def run(table: pd.DataFrame, keys: dict[str, Any], options: Namespace) -> Cleaned:
    """Clean and transform the table, and say on standard error what was done."""
    settings = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
    for step in settings.pop("skip", ()):
        settings |= STEPS[step]
    cleaned = clean(table, transform=options.transform, **keys, **settings)
    lines = summary_lines(cleaned.changes)
    if cleaned.incomplete_rows and options.missing != "raise":
        rows = counted(cleaned.incomplete_rows, "row")
        lines.append(f"Gaps remain in {rows} of {len(cleaned.data):,}. No lag crosses them.")
    for line in lines:
        print(f"lagweave: clean: {line}", file=sys.stderr)
    return cleaned
