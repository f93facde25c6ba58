"""The classes that a saved model may hold. A file can name these and nothing else."""

from typing import Any, TypeVar

STORABLE: dict[str, Any] = {}

_Class = TypeVar("_Class", bound=type)


def storable(cls: _Class) -> _Class:
    """Register a dataclass or named tuple. Its name and fields become part of the file format."""
    STORABLE.setdefault(cls.__name__, cls)
    return cls
