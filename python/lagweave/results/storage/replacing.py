"""Writing a file so that it is never seen in part, nor by anyone who could not read the old one."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lagweave.errors import DataError


def check_target(path: str | os.PathLike[str]) -> os.stat_result | None:
    """The status of the regular file at `path`, or None if nothing is there."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, "Is a folder, not a regular file", os.fspath(path))
    if not stat.S_ISREG(status.st_mode):
        raise DataError(
            f"{path} is not a regular file: writing would replace the device, pipe or socket. "
            "Give the path of a file."
        )
    return status


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is whole and on disk."""
    earlier, target = check_target(path), Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(target.parent))
    temporary = target.with_name(f".{secrets.token_hex(6)}.tmp")
    # Private from its creation: whoever opened it before a later chmod could go on reading.
    temporary.touch(0o666 if earlier is None else 0o600, exist_ok=False)
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        if earlier is not None:
            _copy_permissions(earlier, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _copy_permissions(earlier: os.stat_result, file: Path) -> None:
    mode = earlier.st_mode & 0o777
    if file.stat().st_gid != earlier.st_gid:
        with suppress(OSError):
            os.chown(file, -1, earlier.st_gid)
    if file.stat().st_gid != earlier.st_gid:  # another group gets only what everyone had
        mode = mode & ~0o070 | (mode & 0o007) << 3
    file.chmod(mode)
