"""Every kind of value that a saved model may hold. A file can name these and nothing else."""

from collections.abc import Iterable

from lagweave.results.storage import calendars, common, indexes, labels, zones
from lagweave.results.storage.schema import Codec, Schema

BY_TAG: dict[str, Schema | Codec] = {}
BY_CLASS: dict[type, Schema | Codec] = {}


def register(kinds: Iterable[Schema | Codec]) -> None:
    """Add to the catalogue. `estimators/registry.py` does so for each method's schemas."""
    for kind in kinds:
        if kind.tag in BY_TAG or kind.cls in BY_CLASS:
            raise ValueError(f"The tag {kind.tag!r} or its class is already registered.")
        BY_TAG[kind.tag] = BY_CLASS[kind.cls] = kind


def kind_of(value: object) -> Schema | Codec | None:
    """A schema serves its own class alone, because it would miss a subclass's fields."""
    if kind := BY_CLASS.get(type(value)):
        return kind
    inherited = map(BY_CLASS.get, type(value).__mro__)
    return next((kind for kind in inherited if isinstance(kind, Codec)), None)


register([*labels.CODECS, *zones.CODECS, *calendars.CODECS, *indexes.CODECS, *common.KINDS])
