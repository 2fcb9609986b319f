"""The fast way to read a message that has the same tags, in the same order, as an earlier one.

A client's messages come in a few shapes. Once the parser has found one valid, whatever depends
only on the tags is settled for all of that shape. What is left, checking each value and picking
it out, one regular expression does in one call.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

from gateway.wire.encoding import TRAILER_BYTES
from gateway.wire.fields import first_occurrences
from gateway.wire.message import NO_GROUPS, Entry, Message


class Slot(bytes):
    """A value that knows its position, to learn where the parser puts it."""

    position: int

    @staticmethod
    def number(values: list[bytes]) -> list[bytes]:
        slots = [Slot(value) for value in values]
        for position, slot in enumerate(slots):
            slot.position = position
        return list(slots)


class _EntryPlan(NamedTuple):
    places: tuple[tuple[int, int], ...]
    """Each tag, and the position of its value in the message."""
    groups: Mapping[int, Sequence[_EntryPlan]]


class Shape:
    """`match` takes a whole frame, and has one group for the value of each of `tags`."""

    __slots__ = ("_groups", "_places", "blank", "envelope", "flat", "match", "tags")

    def __init__(
        self,
        numbers: list[int],
        patterns: list[bytes],
        slots: list[bytes],
        groups: Mapping[int, Sequence[Entry]],
    ) -> None:
        fields = (b"%d=(%b)\x01" % pair for pair in zip(numbers, patterns, strict=True))
        self.match = re.compile(b"".join(fields)).match
        self.tags = tuple(numbers)
        self._places, self._groups = _plan(Entry(first_occurrences(numbers, slots), groups))
        self.flat = not groups and len(self._places) == len(numbers)
        """Whether no tag repeats and there is no group, so that `tags` and values simply pair."""
        self.blank = dict.fromkeys(numbers, b"")
        """Filling a copy is quicker than growing a dict."""
        self.envelope = len(b"8=%b\x019=\x01" % slots[0]) + TRAILER_BYTES
        """The bytes that BodyLength does not count, less its own digits."""

    def message(self, values: Sequence[bytes], raw: bytes) -> Message:
        fields = self.blank.copy()
        for tag, position in self._places:
            fields[tag] = values[position]
        return Message(values[2], fields, raw, _fill(self._groups, values))


def _plan(entry: Entry) -> _EntryPlan:
    return _EntryPlan(
        tuple((tag, cast(Slot, slot).position) for tag, slot in entry.fields.items()),
        {tag: [_plan(inner) for inner in entries] for tag, entries in entry.groups.items()},
    )


def _fill(
    plans: Mapping[int, Sequence[_EntryPlan]], values: Sequence[bytes]
) -> Mapping[int, Sequence[Entry]]:
    groups: dict[int, list[Entry]] = {}
    for count_tag, entry_plans in plans.items():
        entries = groups[count_tag] = []
        for places, nested in entry_plans:
            fields = {}
            for tag, position in places:
                fields[tag] = values[position]
            entries.append(Entry(fields, _fill(nested, values) if nested else NO_GROUPS))
    return groups
