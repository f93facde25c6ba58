"""How many threads BLAS may use while lagweave works.

NumPy and SciPy each ship a BLAS whose threads spin for a while after every call, and so slow down
each other and the kernels: a mid-sized fit took twice as long with them as without. Fits therefore
keep BLAS on one thread and share out the work themselves.

The setting belongs to the process, so requests from all threads are pooled. The lowest holds, and
the user's own setting returns when the last is done.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


class _Requests:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._by_thread: dict[int, list[int]] = {}  # each thread's innermost request is its last
        self._original: list[int] = []
        self._applied: list[int] = []

    def push(self, count: int) -> None:
        with self._lock:
            if not self._by_thread:
                self._original = self._applied = [library.num_threads for library in _libraries()]
            self._by_thread.setdefault(threading.get_ident(), []).append(count)
            self._apply()

    def pop(self) -> None:
        with self._lock:
            self._by_thread[threading.get_ident()].pop()
            self._by_thread = {thread: own for thread, own in self._by_thread.items() if own}
            self._apply()

    def after_fork(self) -> None:
        """Only the forking thread lives on in the child."""
        self._lock, survivor = threading.Lock(), threading.get_ident()
        if self._by_thread:
            self._by_thread = {t: own for t, own in self._by_thread.items() if t == survivor}
            self._apply()

    def _apply(self) -> None:
        counts = [own[-1] for own in self._by_thread.values()]
        wanted = [min([original, *counts]) for original in self._original]
        if wanted != self._applied:
            for library, count in zip(_libraries(), wanted, strict=True):
                library.set_num_threads(count)
            self._applied = wanted


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    controllers = ThreadpoolController().select(user_api="blas").lib_controllers
    return [library for library in controllers if library.num_threads]


_requests = _Requests()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_requests.after_fork)


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """At most `count`, and never more than the user allows."""
    _requests.push(count)
    try:
        yield
    finally:
        _requests.pop()
