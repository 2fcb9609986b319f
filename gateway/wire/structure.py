"""Whether a message's tags stand where they may, and which of them form groups."""

import itertools
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import compress, pairwise, repeat

from fix_specs import Dictionary, msg_types, tags
from fix_specs.dictionary import Layout, Member
from fix_specs.session_layer import session_dictionary
from gateway.wire.encoding import printable
from gateway.wire.fields import tag_number, whole_number
from gateway.wire.message import NO_GROUPS, Entry, Invalid, RejectReason

MAX_GROUP_ENTRIES = 5_000
_STAND_INS = {tags.Symbol: tags.SecurityID, tags.TradingSessionID: tags.TradingSessionSubID}
"""Opening fields that the venue does not need, each with the one that then opens an entry."""


class Structure:
    """The rules for one message type. See docs/sessions.md for strict and generous."""

    def __init__(self, dictionary: Dictionary, msg_type: bytes, strict: bool) -> None:
        definition = dictionary.messages.get(msg_type)
        body = definition.body if definition else Layout({})
        parts = (dictionary.header, body, dictionary.trailer)
        self.strict = strict
        self.describe = dictionary.describe
        self.name = definition.name if definition else "this message"
        self.section = {tag: place for place, part in enumerate(parts) for tag in part.members}
        self.members = {member.tag: member for part in parts for member in _nested(part)}
        """Every member at any depth; where a tag has two places, the outermost."""
        self.members.update(pair for part in parts for pair in part.members.items())
        self.count_tags = {tag for tag, member in self.members.items() if member.entry}
        # The session layer relies on its own fields, whatever a user's dictionary says of them.
        ours = session_dictionary(dictionary.version)
        is_admin = msg_type in msg_types.ADMIN
        essential = (ours.header, ours.messages[msg_type].body) if is_admin else (ours.header,)
        self.required = sorted({tag for part in (*parts, *essential) for tag in part.required})
        self._required = frozenset(self.required)
        self._existing = (is_admin and dictionary.transport_tags) or dictionary.fields

    def arrange(
        self, parts: list[bytes], fields: dict[int, bytes]
    ) -> Mapping[int, Sequence[Entry]]:
        """The groups by count tag, from tags and values in turn. Raises Invalid."""
        groups, present = NO_GROUPS, fields.keys()
        if self.strict or 2 * len(fields) < len(parts) or not present.isdisjoint(self.count_tags):
            numbers = list(map(tag_number, parts[::2]))
            if self.strict and not self.members.keys() >= present:
                self._refuse_foreign_tags(numbers)
            groups, outside = _Walk(self, numbers, parts[1::2]).message(present & self.count_tags)
            self._check_places(outside)
            if self.strict and groups:
                present = dict.fromkeys(outside, b"").keys()
        if not present >= self._required:
            self._check_required(present)
        return groups

    def _check_places(self, outside: list[int]) -> None:
        """Of the tags outside groups: none twice and, if strict, header, body and trailer."""
        if self.strict:
            sections = list(map(self.section.get, outside, repeat(-1)))
            if -1 in sections:
                tag = outside[sections.index(-1)]
                text = f"{self.describe(tag)} stands outside its repeating group"
                raise Invalid(RejectReason.GROUP_FIELDS_OUT_OF_ORDER, tag, text)
            if sections != sorted(sections):
                tag = next(t for t, (a, b) in zip(outside[1:], pairwise(sections)) if b < a)  # noqa: B905
                text = (
                    f"{self.describe(tag)} is out of order: header first, then body, then trailer"
                )
                raise Invalid(RejectReason.TAG_OUT_OF_ORDER, tag, text)
        if len(set(outside)) < len(outside):
            seen = set()
            for tag in outside:
                if tag in seen and tag in self.members:
                    text = f"{self.describe(tag)} appears more than once outside a repeating group"
                    raise Invalid(RejectReason.TAG_REPEATED, tag, text)
                seen.add(tag)

    def _check_required(self, present: Set[int]) -> None:
        for tag in self.required:
            if tag not in present and not self._stands_ungrouped(tag, present):
                text = f"{self.describe(tag)} is required in {self.name}"
                raise Invalid(RejectReason.REQUIRED_TAG_MISSING, tag, text)

    def _stands_ungrouped(self, count_tag: int, present: Set[int]) -> bool:
        entry = self.members[count_tag].entry if count_tag in self.members else None
        return not self.strict and entry is not None and not present.isdisjoint(entry.all_tags)

    def _refuse_foreign_tags(self, numbers: list[int]) -> None:
        for tag in dict.fromkeys(numbers):
            if tag not in self.members:
                if tag not in self._existing:
                    text = f"tag {tag} is not in this session's dictionary"
                    raise Invalid(RejectReason.INVALID_TAG_NUMBER, tag, text)
                text = f"{self.describe(tag)} is not a field of {self.name}"
                raise Invalid(RejectReason.TAG_NOT_DEFINED_FOR_MESSAGE, tag, text)


def _nested(layout: Layout) -> Iterator[Member]:
    for member in layout.members.values():
        if member.entry:
            yield from _nested(member.entry)
            yield from member.entry.members.values()


class _Walk:
    """One pass over a message. Groups nest no deeper than the dictionary does."""

    def __init__(self, structure: Structure, numbers: list[int], values: Sequence[bytes]) -> None:
        self._structure = structure
        self._describe = structure.describe
        self._numbers = numbers
        self._values = values

    def message(self, count_tags: Set[int]) -> tuple[dict[int, list[Entry]], list[int]]:
        """The groups, and the tags that stand outside them."""
        numbers, members = self._numbers, self._structure.members
        groups: dict[int, list[Entry]] = {}
        outside: list[int] = []
        position = 0
        for start in (
            compress(itertools.count(1), map(count_tags.__contains__, numbers))
            if count_tags
            else ()
        ):
            if start > position and (layout := members[numbers[start - 1]].entry):
                outside += numbers[position:start]
                groups[outside[-1]], position = self._group(layout, start, ())
        return groups, outside + numbers[position:]

    def _group(
        self, layout: Layout, start: int, around: tuple[Layout, ...]
    ) -> tuple[list[Entry], int]:
        """The entries after the count field at `start - 1`, and the position where they end."""
        numbers, values = self._numbers, self._values
        members, delimiter = layout.members, self._delimiter(layout, start)
        count = self._count(start - 1)
        entries: list[Entry] = []
        fields: dict[int, bytes] = {}
        position, end = start, len(numbers)
        while position < end:
            tag = numbers[position]
            member = members.get(tag)
            if member is None:
                if not entries or self._ends_group(tag, len(entries) >= count, around):
                    break
                fields.setdefault(tag, values[position])
                position += 1
                continue
            if tag == delimiter or not entries or tag in fields:
                if len(entries) == count and self._has_place_outside(tag, around):
                    break
                if tag != delimiter and count:
                    raise self._no_delimiter(numbers[start - 1], delimiter, tag)
                fields = {}
                entries.append(Entry(fields))
            fields[tag] = values[position]
            position += 1
            if member.entry:
                nested, position = self._group(member.entry, position, (*around, layout))
                entries[-1].groups = {**entries[-1].groups, tag: nested}
        self._check_entries(numbers[start - 1], count, layout, entries)
        return entries, position

    def _delimiter(self, layout: Layout, start: int) -> int:
        """The tag that opens each entry: the group's first, unless the sender does without it."""
        first, numbers = layout.delimiter, self._numbers
        stand_in = None if self._structure.strict else _STAND_INS.get(first)
        if stand_in and numbers[start : start + 1] == [stand_in] and first not in numbers[start:]:
            return stand_in
        return first

    def _ends_group(self, tag: int, complete: bool, around: tuple[Layout, ...]) -> bool:
        """Whether a tag that is no member of the entry closes the group, or merely rides along."""
        if self._structure.strict or any(tag in layout.members for layout in around):
            return True
        return complete and tag in self._structure.members

    def _has_place_outside(self, tag: int, around: tuple[Layout, ...]) -> bool:
        return tag in self._structure.section or any(tag in layout.members for layout in around)

    def _count(self, position: int) -> int:
        tag, value = self._numbers[position], self._values[position]
        count = whole_number(value)
        if not value:
            text = f"{self._describe(tag)} has no value"
            raise Invalid(RejectReason.TAG_WITHOUT_VALUE, tag, text)
        if count is None:
            text = f"{self._describe(tag)} is '{printable(value)}'; it must be a whole number"
            raise Invalid(RejectReason.INCORRECT_DATA_FORMAT, tag, text)
        if count > MAX_GROUP_ENTRIES:
            text = f"{self._describe(tag)} is {count}; the limit is {MAX_GROUP_ENTRIES} entries"
            raise Invalid(RejectReason.VALUE_INCORRECT, tag, text)
        return count

    def _no_delimiter(self, count_tag: int, delimiter: int, tag: int) -> Invalid:
        text = (
            f"each entry of {self._describe(count_tag)} must open with "
            f"{self._describe(delimiter)}, not {self._describe(tag)}"
        )
        return Invalid(RejectReason.GROUP_FIELDS_OUT_OF_ORDER, tag, text)

    def _check_entries(self, tag: int, count: int, layout: Layout, entries: list[Entry]) -> None:
        if len(entries) != count:
            text = (
                f"{self._describe(tag)} is {count}, but the entries that follow, each opening "
                f"with {self._describe(layout.delimiter)}, number {len(entries)}"
            )
            raise Invalid(RejectReason.INCORRECT_NUM_IN_GROUP, tag, text)
        for required in layout.required:
            for entry in entries:
                if required not in entry.fields:
                    text = f"each entry of {self._describe(tag)} needs {self._describe(required)}"
                    raise Invalid(RejectReason.REQUIRED_TAG_MISSING, required, text)
