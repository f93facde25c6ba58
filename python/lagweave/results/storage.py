"""Saved models: one ZIP archive of JSON and NumPy arrays, with no pickle inside."""

import json
import math
import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagweave.errors import DataError
from lagweave.results.encoding import decode, encode

FORMAT, VERSION = "lagweave model", 1


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path that takes the place of `path` only once it is whole and on disk."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(2, "No such folder", str(target.parent))
    temporary = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def save(fit: Any, path: str | os.PathLike[str]) -> None:
    arrays: list[NDArray[Any]] = []
    description = {"format": FORMAT, "version": VERSION, "fit": encode(fit, arrays)}
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo("model.json"), json.dumps(description, allow_nan=False))
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(
                    member, np.ascontiguousarray(array), (1, 0), allow_pickle=False
                )


def read(path: str | os.PathLike[str]) -> Any:
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _read_archive(archive, os.fstat(file.fileno()).st_size, path)
        except DataError:
            raise
        except Exception as error:  # whatever a damaged file trips over
            raise DataError(
                f"{path} is not a lagweave model, or is truncated or damaged ({error})."
            ) from None


def _read_archive(archive: zipfile.ZipFile, file_size: int, path: object) -> Any:
    members = archive.infolist()
    # Nothing is compressed, so an honest file cannot declare more than its own size.
    if any(m.compress_type for m in members) or sum(m.file_size for m in members) > file_size:
        raise ValueError("it is compressed, or declares more data than it holds")
    description = json.loads(archive.read("model.json"))
    if description["format"] != FORMAT:
        raise ValueError("it has another format")
    if description["version"] > VERSION:
        raise DataError(
            f"{path} has format version {description['version']}, which is newer than this "
            f"lagweave reads ({VERSION}). Upgrade lagweave."
        )
    fit = decode(description["fit"], cache(partial(_read_array, archive)))
    sample = vars(fit)["_sample"]
    data = sample.segments
    if (
        data.values.shape != (len(data.index), fit.process.n_series)
        or fit.process.order > data.values.size
    ):
        raise ValueError("it declares sizes that do not match")
    positions = np.concatenate([data.bounds, sample.starts, sample.stops])
    if positions.min() < 0 or positions.max() > len(data.values):
        raise ValueError("it declares rows that it does not hold")
    return fit


def _read_array(archive: zipfile.ZipFile, number: int) -> NDArray[Any]:
    entry = archive.getinfo(f"{number}.npy")
    with archive.open(entry) as member:
        np.lib.format.read_magic(member)
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind not in "biufmM" or is_fortran:
            raise ValueError("it holds something other than plain numbers")
        if math.prod(shape) * dtype.itemsize != entry.file_size - member.tell():
            raise ValueError(f"it declares an array of shape {shape} that it does not hold")
        return np.frombuffer(member.read(), dtype).reshape(shape).astype(dtype.newbyteorder("="))
