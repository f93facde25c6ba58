"""The file itself: one ZIP archive of JSON and NumPy arrays, with no pickle inside."""

import json
import math
import os
import zipfile
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagweave.errors import DataError, collecting_warnings
from lagweave.results.storage.catalogue import kind_of
from lagweave.results.storage.common import is_fit_tag
from lagweave.results.storage.faithful import require_same
from lagweave.results.storage.migration import VERSION, migrate
from lagweave.results.storage.replacing import replacing
from lagweave.results.storage.schema import NewerFormat, unstorable
from lagweave.results.storage.tree import ARRAY_KINDS, decode, encode, refuse_unknown

FORMAT = "lagweave model"


def save(fit: Any, path: str | os.PathLike[str]) -> None:
    description, arrays = _describe(fit)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo("model.json"), description)
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(
                    member, np.asarray(array, order="C"), (1, 0), allow_pickle=False
                )


def read(path: str | os.PathLike[str]) -> Any:
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                _check_sizes(archive, os.fstat(file.fileno()).st_size)
                return _build(archive.read("model.json"), cache(partial(_read_array, archive)))
        except DataError:
            raise
        except NewerFormat as unknown:
            raise DataError(
                f"{path} is newer than this lagweave reads: it has {unknown}. Upgrade lagweave."
            ) from None
        except Exception as error:  # whatever a damaged file trips over
            raise DataError(
                f"{path} is not a lagweave model, or is truncated or damaged ({error})."
            ) from None


def _describe(fit: Any) -> tuple[str, list[NDArray[Any]]]:
    """The JSON and the arrays, once they are known to load as the same fit."""
    if kind_of(fit) is None:
        raise unstorable(f"a {type(fit).__name__}", "Only lagweave's own fits have a file format.")
    arrays: list[NDArray[Any]] = []
    try:
        tree = {"format": FORMAT, "version": VERSION, "fit": encode(fit, arrays)}
        description = json.dumps(tree, allow_nan=False)
        # The trial loads views of the fit's own arrays, so their size adds nothing to its cost.
        with collecting_warnings():
            require_same(fit, _build(description, lambda number: arrays[number].view()))
    except (DataError, MemoryError, OSError):
        raise
    except Exception as error:  # whatever loading would have tripped over
        raise unstorable(
            f"its row labels ({error})",
            "Convert them, for instance with data.index = data.index.map(str), and fit again.",
        ) from error
    return description, arrays


def _build(text: str | bytes, read_array: Callable[[int], NDArray[Any]]) -> Any:
    description = json.loads(text)
    if description["format"] != FORMAT:
        raise ValueError("it has another format")
    if (version := description["version"]) > VERSION:
        raise NewerFormat(f"format version {version}, and this one reads up to {VERSION}")
    refuse_unknown(description, {"format", "version", "fit"}, "its description")
    tree = migrate(description["fit"], version)
    fit = decode(tree, read_array)
    if not is_fit_tag(tree["type"]):
        raise ValueError("it holds no fit")
    return fit


def _check_sizes(archive: zipfile.ZipFile, file_size: int) -> None:
    """Nothing is compressed, so an honest file cannot declare more than its own size."""
    members = archive.infolist()
    if any(m.compress_type for m in members) or sum(m.file_size for m in members) > file_size:
        raise ValueError("it is compressed, or declares more data than it holds")


def _read_array(archive: zipfile.ZipFile, number: int) -> NDArray[Any]:
    entry = archive.getinfo(f"{number}.npy")
    with archive.open(entry) as member:
        np.lib.format.read_magic(member)
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind not in ARRAY_KINDS or is_fortran:
            raise ValueError("it holds something other than plain numbers")
        if math.prod(shape) * dtype.itemsize != entry.file_size - member.tell():
            raise ValueError(f"it declares an array of shape {shape} that it does not hold")
        return np.frombuffer(member.read(), dtype).reshape(shape).astype(dtype.newbyteorder("="))
