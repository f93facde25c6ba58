"""The limits that Linux control groups put on this process: a container's, Slurm's or systemd's.

A group is a folder, and the limits of all the folders above it apply too. Version 2 has one tree
of folders; version 1 has a tree for each controller ("cpu", "memory"). A machine may mount both.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_PROC = Path("/proc/self")
# Above memory.high, the kernel swaps a group out or stalls it, instead of killing it.
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")


def memory_limit() -> float:
    """In bytes, or infinity."""
    files = [folder / name for folder in _folders(_PROC, "memory") for name in _MEMORY_FILES]
    return min((limit for file in files for limit in _numbers(file)), default=math.inf)


def cpu_quota() -> float:
    """In CPUs, such as 1.5, or infinity. It is read once, because every fit asks for it."""
    return _cpu_quota(_PROC)


@cache
def _cpu_quota(proc: Path) -> float:
    quota = math.inf
    for folder in _folders(proc, "cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [allowed, period]:
                quota = min(quota, allowed / period)
    return quota


@cache
def _folders(proc: Path, controller: str) -> list[Path]:
    """The folders of the process's own group and of its ancestors, as far as they are mounted."""
    groups: dict[str, PurePosixPath] = {}  # by controller; version 2 names none, so its key is ""
    for line in _read(proc / "cgroup").splitlines():
        if entry := re.fullmatch(r"\d+:([^:]*):(.*)", line):
            groups |= dict.fromkeys(entry[1].split(","), PurePosixPath(entry[2]))
    folders = []
    for key, top, mount_point in _mounts(proc, controller):
        if key in groups and groups[key].is_relative_to(top):
            below = groups[key].relative_to(top)
            if ".." not in below.parts:  # a group outside the container's view
                folders += [mount_point / part for part in (below, *below.parents)]
    return folders


def _mounts(proc: Path, controller: str) -> Iterator[tuple[str, str, Path]]:
    """For each tree that may hold the controller: its key, its top group, and where that is."""
    for line in _read(proc / "mountinfo").splitlines():
        # id, parent, device, top group, mount point, ... - file system, source, options
        if mount := re.fullmatch(r"(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S* (\S+)", line):
            top, mount_point, version, options = map(_unescaped, mount.groups())
            if version == "cgroup2":
                yield "", top, Path(mount_point)
            elif controller in options.split(","):
                yield controller, top, Path(mount_point)


def _unescaped(field: str) -> str:
    """The table of mounts writes spaces and backslashes as octal escapes."""
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), field)


def _numbers(file: Path) -> list[int]:
    """The positive integers in a file. "max" and -1, which mean no limit, are left out."""
    return [int(word) for word in _read(file).split() if word.isdigit() and int(word) > 0]


def _read(file: Path) -> str:
    with suppress(OSError):
        return os.fsdecode(file.read_bytes())
    return ""
