"""How many threads a computation uses, and how it shows its progress."""

import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Literal, TypeAlias

from lagweave._support import cgroups
from lagweave._support.blas import blas_threads

Progress: TypeAlias = bool | Literal["auto"]

_QUIET_SECONDS = 2.0  # progress="auto" says nothing about work that is shorter than this
_THREADED_BLAS_FROM = 1200  # rows of a matrix
_MOST_THREADS = 256


def default_threads() -> int:
    """The CPUs this process may use, within its quota and OMP_NUM_THREADS (set by joblib, Dask)."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cpus = math.ceil(min(cpus, cgroups.cpu_quota()))
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(cpus, int(limit)) if limit.isdigit() and int(limit) > 0 else cpus


class Job:
    """What a kernel needs from its caller: a thread count, and somewhere to report progress."""

    def __init__(self, n_threads: int | None = None, progress: Progress = False) -> None:
        self.n_threads = min(int(n_threads or default_threads()), _MOST_THREADS)
        self._delay = 0.0 if progress is True else _QUIET_SECONDS
        self._visible = _is_watched() if progress == "auto" else bool(progress)
        self._started = time.monotonic()
        self._stage: tuple[str, int | None] | None = None
        self._done = 0
        self._bar: Any = None

    @contextmanager
    def stage(self, description: str, total: int | None = None) -> Iterator[None]:
        """A part of the work with its own bar, which `advance` moves."""
        outer = self._stage, self._done, self._bar
        self._stage, self._done, self._bar = (description, total), 0, None
        try:
            yield
        finally:
            if self._bar is not None:
                self._bar.close()
            self._stage, self._done, self._bar = outer

    def dense_algebra(self, size: int) -> AbstractContextManager[None]:
        """Hands the threads to BLAS, if matrices of this size make that worth while."""
        return blas_threads(self.n_threads if size >= _THREADED_BLAS_FROM else 1)

    def advance(self, units: int = 1) -> None:
        if not self._visible or self._stage is None:
            return
        self._done += units
        if self._bar is not None:
            self._bar.update(units)
        elif time.monotonic() - self._started >= self._delay:
            from tqdm import tqdm

            description, total = self._stage
            self._bar = tqdm(desc=description, total=total, initial=self._done, leave=False)


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def running(n_threads: int | None, progress: Progress = False) -> Iterator[Job]:
    """A job, during which BLAS stays on one thread except inside `Job.dense_algebra`."""
    with blas_threads(1):
        yield Job(n_threads, progress)
