"""Rows that stay where they are: in a memory-mapped file, or behind a Dask array."""

from typing import Any

import numpy as np

from lagweave._support.arrays import Floats
from lagweave._support.memory import require_memory
from lagweave.errors import DataError


def is_stored(data: Any) -> bool:
    is_dask = type(data).__module__.startswith("dask") and hasattr(data, "chunks")
    return (is_dask or isinstance(data, np.memmap)) and data.ndim == 2 and data.dtype.kind in "biuf"


class StoredRows:
    """Reads as floats whichever rows are asked for, by a slice or by their numbers."""

    def __init__(self, source: Any) -> None:
        if np.isnan(source.shape).any():
            raise DataError(
                "The Dask array's length is unknown. Call its compute_chunk_sizes() first."
            )
        self._source, self.shape = source, source.shape
        self._bounds = np.cumsum([0, *source.chunks[0]]) if hasattr(source, "chunks") else None
        self._blocks: dict[int, Floats] = {}

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, rows: Any) -> Floats:
        if self._bounds is None:
            return np.asarray(self._source[rows], dtype=float)
        numbers = np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else np.ravel(rows)
        owners = np.searchsorted(self._bounds, numbers, side="right") - 1
        values = np.empty((len(numbers), self.shape[1]))
        for block in np.unique(owners).tolist():
            values[owners == block] = self._block(block)[
                numbers[owners == block] - self._bounds[block]
            ]
        return values if isinstance(rows, slice) else values.reshape(*np.shape(rows), self.shape[1])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        require_memory(2.0 * len(self) * self.shape[1], "Holding every row", "Use PLVAR or VAR.")
        return self[:]

    def _block(self, number: int) -> Floats:
        """The last two are kept, since a pass over the rows overlaps each one's end."""
        blocks = self._blocks
        if number not in blocks:
            blocks = dict(list(blocks.items())[-1:]) | {
                number: np.asarray(self._source.blocks[number])
            }
            self._blocks = blocks
        return blocks[number]
