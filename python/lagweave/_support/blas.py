"""How many threads BLAS may use while lagweave works.

NumPy and SciPy each ship a BLAS whose threads spin for a while after every call, and so slow down
each other and the kernels: a mid-sized fit took twice as long with them as without. Fits therefore
keep BLAS on one thread and share out the work themselves.

Most libraries have one setting for the whole process, so the requests of all threads are pooled:
the lowest holds, and the user's own setting returns when the last request ends. A library with a
setting for each thread (MKL, or OpenBLAS on OpenMP) is set and restored by each thread for itself.

threadpoolctl cannot control Apple's Accelerate, which is left alone. These limits are for speed
only, and no computation may depend on them.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import product
from typing import Any, NamedTuple


class _Library(NamedTuple):
    get_threads: Callable[[], int]
    set_threads: Callable[[int], object]
    is_per_thread: bool


class _Setting:
    """A library's thread count, and the user's own value of it while lagweave holds it lower."""

    def __init__(self, library: _Library) -> None:
        self._library = library
        self._users = self._applied = 0

    def limit(self, counts: Iterable[int]) -> None:
        """Applies the least of `counts` and the user's value."""
        current = self._library.get_threads()
        if current != self._applied:  # the user has changed it since
            self._users = current
        self._applied = min([self._users, *counts])
        if self._applied != current:
            self._library.set_threads(self._applied)


class _Requests:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._by_thread: dict[int, list[int]] = {}  # each thread's innermost request is its last
        self._of_process: list[_Setting] = []
        self._local = threading.local()

    def innermost(self) -> int | None:
        """This thread's present request."""
        own = self._by_thread.get(threading.get_ident())
        return own[-1] if own else None

    def push(self, count: int) -> None:
        with self._lock:
            thread = threading.get_ident()
            if not self._by_thread:
                self._of_process = [_Setting(lib) for lib in _libraries() if not lib.is_per_thread]
            if thread not in self._by_thread:
                self._local.settings = [_Setting(lib) for lib in _libraries() if lib.is_per_thread]
            self._by_thread.setdefault(thread, []).append(count)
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
        for setting in self._of_process:
            setting.limit(own[-1] for own in self._by_thread.values())
        for setting in getattr(self._local, "settings", []):
            setting.limit(self._by_thread.get(threading.get_ident(), [])[-1:])


@cache
def _libraries() -> list[_Library]:
    from threadpoolctl import ThreadpoolController

    controllers = ThreadpoolController().select(user_api="blas").lib_controllers
    return [_library(controller) for controller in controllers if controller.num_threads]


def _library(controller: Any) -> _Library:
    if controller.internal_api == "openblas" and controller.threading_layer != "openmp":
        # threadpoolctl 3.8 reserves this setting for the first thread that changes it, and ignores
        # all other threads, the user's too. OpenBLAS's own function has no such rule.
        for prefix, suffix in product(("", "scipy_"), ("", "64_", "_64")):
            name = f"{prefix}openblas_set_num_threads{suffix}"
            if setter := getattr(controller.dynlib, name, None):
                return _Library(controller.get_num_threads, setter, is_per_thread=False)
    return _Library(
        controller.get_num_threads, controller.set_num_threads, _is_per_thread(controller)
    )


def _is_per_thread(controller: Any) -> bool:
    """Found by trial, as it varies with the library, the system and threadpoolctl's version."""
    before = controller.get_num_threads()
    other = threading.Thread(target=controller.set_num_threads, args=[2 if before == 1 else 1])
    other.start()
    other.join()
    if controller.get_num_threads() == before:
        return True
    controller.set_num_threads(before)
    return False


_requests = _Requests()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_requests.after_fork)


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Holds BLAS to at most `count` threads, and never to more than the user allows."""
    if _requests.innermost() == count:  # the usual case within a small fit, where time counts
        yield
        return
    _requests.push(count)
    try:
        yield
    finally:
        _requests.pop()
