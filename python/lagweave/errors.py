"""What lagweave raises and warns."""

import inspect
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

MOST_NAMES = 200  # in advice to drop columns, which works only if it names them all


class DataError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the way out."""


class DataWarning(UserWarning):
    """The fit went ahead, but something about the data makes it doubtful."""


class ConvergenceWarning(UserWarning):
    """A solver or sampler stopped before it had converged."""


class NoEstimate(Exception):
    """Internal: a kernel met a singular covariance among `nodes`. Callers put names to them."""

    def __init__(self, nodes: Sequence[int]) -> None:
        super().__init__(nodes)
        self.nodes = sorted(nodes)


_collected: ContextVar[list[tuple[str, type[Warning]]] | None] = ContextVar(
    "collected", default=None
)


@contextmanager
def collecting_warnings() -> Iterator[list[tuple[str, type[Warning]]]]:
    """Gather what `warn` is told, in this thread alone, instead of showing it."""
    collected: list[tuple[str, type[Warning]]] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the caller's own line, however deep inside the package this is."""
    if (collected := _collected.get()) is not None:
        collected.append((message, category))
        return
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "lagweave":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Names for a message: `'a', 'b' and 3 more`."""
    shown = [repr(item) if isinstance(item, str) else str(item) for item in items]
    if len(shown) > limit:
        shown[limit:] = [f"{len(shown) - limit} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def agreeing(count: int, text: str) -> str:
    """`text` with each `[s]` and `[is|are]` made singular or plural."""
    return re.sub(r"\[(?:([\w ]*)\|)?([\w ]*)\]", r"\1" if count == 1 else r"\2", text)


def naming(items: Iterable[object], text: str, limit: int = 12) -> str:
    """A sentence about one name or several: `naming(names, "Column[s] {} [is|are] constant.")`."""
    items = list(items)
    return agreeing(len(items), text).replace("{}", listing(items, limit))
