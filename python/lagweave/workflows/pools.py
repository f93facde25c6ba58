"""Running numbered tasks on joblib's workers, and finding the task to blame when a worker dies."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from itertools import chain
from pickle import PicklingError
from typing import Any, Protocol, TypeAlias

from lagweave._support.memory import WHOLE, Share, sharing_memory

Numbered: TypeAlias = tuple[int, Any]  # a task's position, with its input or its result

# If this many tasks are lost before any comes back, the fault lies with the workers themselves.
_LOSSES_BEFORE_GIVING_UP = 10


class Lost(Exception):
    """No result came back: a worker died, or a task or its result could not be sent."""


class Pool(Protocol):
    """Workers that apply one function to items."""

    def run(self, items: Iterable[Numbered], batch_size: int) -> Iterator[Numbered]:
        """Yields results in any order, each task having a share of the memory. May raise Lost."""

    def run_alone(self, item: Any) -> Any:
        """The result of one task that has all of its worker's memory. May raise Lost."""


class JoblibPool:
    def __init__(self, function: Callable[[Any], Any], n_jobs: int | None, share: Share) -> None:
        self._function, self._n_jobs, self._share = function, n_jobs, share

    def run(self, items: Iterable[Numbered], batch_size: int) -> Iterator[Numbered]:
        return self._run(items, batch_size, self._share)

    def run_alone(self, item: Any) -> Any:
        [(_, result)] = self._run([(0, item)], 1, WHOLE)
        return result

    def _run(self, items: Iterable[Numbered], batch_size: int, share: Share) -> Iterator[Numbered]:
        from joblib import Parallel, delayed

        try:
            pool = Parallel(self._n_jobs, batch_size=batch_size, return_as="generator_unordered")
        except ValueError:  # the "multiprocessing" backend gives its results only at the end
            pool = Parallel(self._n_jobs, batch_size=batch_size)
        try:
            yield from pool(delayed(apply)(self._function, share, item) for item in items)
        except (BrokenExecutor, PicklingError, MemoryError) as error:
            raise Lost(error) from error


def apply(function: Callable[[Any], Any], share: Share, item: Numbered) -> Numbered:
    """What a worker does with one item."""
    with sharing_memory(share):
        return item[0], function(item[1])


def run_all(
    pool: Pool, items: Iterable[Any], batch_size: int, needs_room: Callable[[Any], bool]
) -> Iterator[Numbered]:
    """Yields each item's number with its result, or with a `Lost` in its place, in any order.

    A loss does not say which task caused it. The unfinished tasks are therefore sent again without
    batching, and after a further loss the few that were under way run alone. So does a task for
    whose result `needs_room` is true. Only a task that is lost while alone is given up.
    """
    waiting: Iterator[Numbered] = enumerate(items)
    unfinished: dict[int, Any] = {}
    any_returned, losses = False, []

    def recorded(items: Iterator[Numbered]) -> Iterator[Numbered]:
        for number, item in items:
            unfinished[number] = item
            yield number, item

    is_done = False
    while not is_done:
        try:
            for number, result in pool.run(recorded(waiting), batch_size):
                any_returned = True
                if not needs_room(result):
                    del unfinished[number]
                    yield number, result
            is_done = True
        except Lost:
            if batch_size > 1:
                waiting, batch_size = chain(list(unfinished.items()), waiting), 1
                unfinished.clear()
                continue
        for number in list(unfinished):
            try:
                result, any_returned = pool.run_alone(unfinished.pop(number)), True
            except Lost as loss:
                result = loss
                losses.append(loss)
            yield number, result
            if len(losses) >= _LOSSES_BEFORE_GIVING_UP and not any_returned:
                yield from ((rest, losses[0]) for rest, _ in chain(unfinished.items(), waiting))
                return
