"""Which rows each fit sees, and which origins it forecasts from."""

from itertools import pairwise
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from lagweave._support.arrays import Ints
from lagweave._support.checks import check_integer
from lagweave.data.segments import Segments
from lagweave.errors import DataError

_DEFAULT_FITS = 5
_FEWEST_ROWS = 5  # of the first fit


class Block(NamedTuple):
    """The origins that share one fit. An origin is the last row that a forecast may read."""

    first_row: int  # the fit sees the rows from this one to the first origin
    origins: Ints

    def training_rows(self, data: Segments) -> Segments:
        return data.between(self.first_row, int(self.origins[0]) + 1)

    def history(self, data: Segments) -> tuple[Segments, Ints]:
        """The rows up to the last origin, and the origins' positions among them."""
        rows = data.between(self.first_row, int(self.origins[-1]) + 1)
        return rows, self.origins - self.first_row


def schedule(
    data: Segments, start: Any, window: int | None, step: int, refit: int | None, longest: int
) -> list[Block]:
    """The blocks in order of time. `longest` is the longest horizon."""
    check_integer("window", window, _FEWEST_ROWS, optional=True)
    check_integer("step", step, 1)
    check_integer("refit", refit, 1, optional=True)
    n = len(data.values)
    known = _rows_before(data, start, window)
    if known < (window or _FEWEST_ROWS):
        raise DataError(
            f"The first fit would have {known} rows, and needs {window or _FEWEST_ROWS}. "
            f"Give a later start={' or a shorter window=' if window else ''}."
        )
    if known + longest > n:
        raise DataError(
            f"The first fit would take {known} of the {n} rows, which leaves none to forecast at "
            f"horizon {longest}. Give an earlier start={' or a shorter window=' if window else ''}."
        )
    origins = np.arange(known - 1, n - 1, step)
    fits = min(_DEFAULT_FITS, len(origins))
    cuts = range(0, len(origins), refit) if refit else np.arange(fits) * len(origins) // fits
    return [
        Block(int(origins[first]) + 1 - window if window else 0, origins[first:stop])
        for first, stop in pairwise([*cuts, len(origins)])
    ]


def _rows_before(data: Segments, start: Any, window: int | None) -> int:
    """How many rows come before the first one that is forecast."""
    n = len(data.values)
    if start is None:
        return window or n * 3 // 5
    if isinstance(start, Integral) and not isinstance(start, bool) and int(start) > 0:
        return int(start)
    if isinstance(start, Real):
        if 0 < float(start) < 1:
            return int(round(float(start) * n, 6))  # 0.29 * 100 is just below 29
    elif data.index.dtype.kind not in "iuf" and data.index.is_monotonic_increasing:
        try:
            return int(data.index.slice_locs(start)[0])
        except (KeyError, TypeError, ValueError):
            pass
    raise DataError(
        "start must be a share of the rows between 0 and 1, a number of rows, or a date if the "
        f"rows are dated; not {start!r}."
    )


def checked_horizons(horizons: Any) -> Ints:
    """Sorted and distinct. A number stands for every horizon up to it."""
    is_list = np.iterable(horizons) and not isinstance(horizons, str)
    listed = list(horizons) if is_list else [horizons]
    for horizon in listed or [horizons]:
        check_integer("Each of horizons" if is_list else "horizons", horizon, 1)
    return np.unique(listed) if is_list else np.arange(1, horizons + 1)
