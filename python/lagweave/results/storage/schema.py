"""How a kind of value is stored: under a tag, as named parts."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from lagweave.errors import DataError

Parts: TypeAlias = dict[str, Any]  # by stored name


class Added(NamedTuple):
    """A part that a file may lack, and the immutable value that its absence stands for.

    The part is left out while it has that value, so that earlier releases open every file that
    makes no use of it.
    """

    attribute: str
    default: Any = None

    def is_default(self, value: object) -> bool:
        return type(value) is type(self.default) and value == self.default


@dataclass(frozen=True)
class Schema:
    """A dataclass or named tuple of lagweave's own.

    The tag and the stored names are the file format, and never change. The class and its attributes
    may be renamed freely.

    Attributes:
        tag: The node's `type` in the file.
        cls: The class, which is built from its attributes by keyword.
        fields: The attribute for each stored name.
        check: Given the parts that a file holds, raises ValueError if they contradict each other.
    """

    tag: str
    cls: type
    fields: Mapping[str, str | Added]
    check: Callable[[Parts], None] | None = None

    @cached_property
    def attributes(self) -> dict[str, str]:
        return {
            name: field.attribute if isinstance(field, Added) else field
            for name, field in self.fields.items()
        }

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.fields)

    def take_apart(self, value: Any) -> Parts:
        parts = {name: getattr(value, attribute) for name, attribute in self.attributes.items()}
        for name, field in self.fields.items():
            if isinstance(field, Added) and field.is_default(parts[name]):
                del parts[name]
        return parts

    def build(self, /, **parts: Any) -> Any:
        defaults = {name: f.default for name, f in self.fields.items() if isinstance(f, Added)}
        parts = defaults | parts
        if absent := sorted(self.names - parts.keys()):
            raise ValueError(f"its {self.tag} lacks {', '.join(absent)}")
        if self.check:
            self.check(parts)
        return self.cls(**{self.attributes[name]: part for name, part in parts.items()})


@dataclass(frozen=True)
class Codec:
    """Any other kind of value, given by a function for each direction.

    Attributes:
        tag: The node's `type` in the file.
        cls: The class. Its subclasses are stored as it is, unless they have a codec of their own.
        take_apart: From the value to its parts.
        build: From the parts to the value. Its parameters are the stored names, and those with
            defaults may be absent.
    """

    tag: str
    cls: type
    take_apart: Callable[[Any], Parts]
    build: Callable[..., Any]

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(inspect.signature(self.build).parameters)


class NewerFormat(Exception):
    """Internal: the file holds something that only a later release knows, as the message says."""


def unstorable(what: str, remedy: str) -> DataError:
    return DataError(
        f"The fit was not saved, because {what} would not load unchanged. {remedy} "
        "Or pickle the fit."
    )
