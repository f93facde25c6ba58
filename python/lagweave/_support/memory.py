"""Refusing at once what would otherwise end in swapping or the out-of-memory killer."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from lagweave.errors import DataError

_UNCHECKED_BYTES = 2**26


def require_memory(n_doubles: float, what: str, way_out: str) -> None:
    needed = 8.0 * n_doubles
    if needed > _UNCHECKED_BYTES and needed > (left := memory_left()):
        raise DataError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and this process has "
            f"{max(left, 0) / 1e9:,.1f} GB left. {way_out}"
        )


def memory_left() -> float:
    """In bytes: the least room under physical memory, the container's limit and `ulimit -v`."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    page, mapped, owned = os.sysconf("SC_PAGE_SIZE"), 0, 0
    with suppress(OSError):  # only Linux says; pages of mapped files can be given back
        mapped, resident, of_files = map(int, Path("/proc/self/statm").read_text().split()[:3])
        owned = resident - of_files
    room = [page * (os.sysconf("SC_PHYS_PAGES") - owned)]
    if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        room.append(cap - page * mapped)
    for file in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):  # absent, or "max"
            room.append(int(Path("/sys/fs/cgroup", file).read_text()) - page * owned)
    return min(room)
