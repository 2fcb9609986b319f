"""What a FIX dictionary holds: fields, and their arrangement in messages and groups."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property


class Version(Enum):
    """A FIX version that the venue speaks. `Version("FIX.4.4")` looks one up by BeginString."""

    FIX42 = "FIX.4.2"
    FIX44 = "FIX.4.4"
    FIX50SP2 = "FIXT.1.1"

    @property
    def begin_string(self) -> str:
        return self.value


@dataclass(frozen=True)
class Field:
    """`type` is spelt as in QuickFIX; `values` maps each enum value to its name."""

    tag: int
    name: str
    type: str
    values: Mapping[bytes, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Member:
    """A field's place in a layout. A group is its count field, with the layout of one entry."""

    tag: int
    required: bool = False
    entry: Layout | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """The members of a header, trailer, message body or group entry, in order, by tag."""

    members: Mapping[int, Member]

    @cached_property
    def delimiter(self) -> int:
        """The tag that opens a group entry."""
        return next(iter(self.members))

    @cached_property
    def required(self) -> tuple[int, ...]:
        return tuple(sorted(tag for tag, member in self.members.items() if member.required))

    @cached_property
    def all_tags(self) -> frozenset[int]:
        """The tags here and in every group within."""
        return frozenset(self.members).union(*(entry.all_tags for entry in self._entries()))

    def _entries(self) -> Iterator[Layout]:
        return (member.entry for member in self.members.values() if member.entry)


@dataclass(frozen=True)
class MessageDefinition:
    msg_type: bytes
    name: str
    body: Layout


@dataclass(frozen=True, eq=False)
class Dictionary:
    """One version's session and application messages together."""

    version: Version
    fields: Mapping[int, Field]
    header: Layout
    trailer: Layout
    messages: Mapping[bytes, MessageDefinition]
    transport_tags: frozenset[int] | None = None
    """Where FIXT came as a file of its own: the only tags that exist for admin messages."""

    def describe(self, tag: int) -> str:
        """A tag as people write it: `Side (54)`, or `tag 9999` if it has no name here."""
        known = self.fields.get(tag)
        return f"{known.name} ({tag})" if known else f"tag {tag}"

    def allows(self, msg_type: bytes, tag: int, value: bytes | None = None) -> bool:
        """Whether the message has this field, at any depth, and the field has this value."""
        message = self.messages.get(msg_type)
        if message is None or tag not in message.body.all_tags:
            return False
        values = self.fields[tag].values
        return value is None or not values or value in values
