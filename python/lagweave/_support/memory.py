"""Refusing at once what would otherwise end in swapping or the out-of-memory killer."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from lagweave._support import cgroups
from lagweave.errors import DataError

_UNCHECKED_BYTES = 2**26


class Share(NamedTuple):
    """How a workflow's workers divide the memory between the fits that run at one time."""

    processes: int = 1  # on this machine
    threads: int = 1  # in each process
    process_limit: float = math.inf  # in bytes, if the scheduler sets one


WHOLE = Share()
_share = ContextVar("share", default=WHOLE)


@contextmanager
def sharing_memory(share: Share) -> Iterator[None]:
    """Holds `require_memory`, in this thread, to one worker's share."""
    token = _share.set(share)
    try:
        yield
    finally:
        _share.reset(token)


def require_memory(n_doubles: float, what: str, way_out: str) -> None:
    """Raises DataError if the request can never fit.

    If it only exceeds this worker's share, the error is a MemoryError, on which the workflow runs
    the fit again when the other workers are idle.
    """
    needed = 8.0 * n_doubles
    if needed <= _UNCHECKED_BYTES or needed <= (share := memory_left(_share.get())):
        return
    need = f"{what} needs about {needed / 1e9:,.1f} GB of memory"
    if needed > (left := memory_left()):
        raise DataError(
            f"{need}, and this process has {max(left, 0) / 1e9:,.1f} GB left. {way_out}"
        )
    raise MemoryError(f"{need}, and its worker has {max(share, 0) / 1e9:,.1f} GB left. {way_out}")


def memory_left(share: Share = WHOLE) -> float:
    """In bytes: the least room under physical memory, the control groups and `ulimit -v`."""
    if sys.platform == "win32":
        return share.process_limit / share.threads
    import resource

    page, mapped, owned = os.sysconf("SC_PAGE_SIZE"), 0, 0
    with suppress(OSError):  # only Linux has this file
        mapped, resident, of_files = map(int, Path("/proc/self/statm").read_text().split()[:3])
        owned = resident - of_files  # the system can drop the pages of mapped files at any time
    machine = min(page * os.sysconf("SC_PHYS_PAGES"), cgroups.memory_limit())
    room = min(machine / share.processes, share.process_limit) - page * owned
    if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        room = min(room, cap - page * mapped)  # each process has its own address space
    return room / share.threads
