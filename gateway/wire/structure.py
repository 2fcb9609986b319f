"""Whether a message's tags stand where they may, and which of them form groups."""

from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import compress, repeat

from fix_specs import Dictionary, msg_types, tags
from fix_specs.dictionary import Layout, Member
from fix_specs.session_layer import session_dictionary
from gateway.wire.encoding import printable
from gateway.wire.fields import whole_number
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
        self._entries = {tag: member.entry for tag, member in self.members.items() if member.entry}
        self._member_tags, self._count_tags = frozenset(self.members), frozenset(self._entries)
        # The session layer relies on its own fields, whatever a user's dictionary says of them.
        ours = session_dictionary(dictionary.version)
        is_admin = msg_type in msg_types.ADMIN
        essential = (ours.header, ours.messages[msg_type].body) if is_admin else (ours.header,)
        self.required = sorted({tag for part in (*parts, *essential) for tag in part.required})
        self._required = frozenset(self.required)
        self._existing = (is_admin and dictionary.transport_tags) or dictionary.fields

    def arrange(
        self, numbers: list[int], values: list[bytes], fields: dict[int, bytes]
    ) -> Mapping[int, Sequence[Entry]]:
        """The message's groups by count tag. Raises Invalid."""
        groups, outside, present = NO_GROUPS, numbers, fields.keys()
        if self.strict and not self._member_tags.issuperset(fields):
            self._refuse_foreign_tags(numbers)
        if not self._count_tags.isdisjoint(numbers):
            groups, outside = self._take_groups(numbers, values)
            if len(set(outside)) < len(outside):
                self._refuse_misplaced(outside)
        elif len(fields) < len(numbers):
            self._refuse_misplaced(outside)
        if self.strict:
            sections = list(map(self.section.get, outside, repeat(-1)))
            if sections[0] < 0 or sections != sorted(sections):
                self._refuse_misplaced(outside)
            if groups and not self._required.issubset(outside):
                self._check_required(set(outside))
        if not present >= self._required:
            self._check_required(present)
        return groups

    def _take_groups(
        self, numbers: list[int], values: list[bytes]
    ) -> tuple[dict[int, list[Entry]], list[int]]:
        """The groups, and the tags that stand outside them."""
        groups: dict[int, list[Entry]] = {}
        outside: list[int] = []
        position = 0
        for start in compress(
            range(1, len(numbers) + 1), map(self._count_tags.__contains__, numbers)
        ):
            if start > position:
                outside += numbers[position:start]
                layout = self._entries[tag := outside[-1]]
                try:
                    groups[tag], position = self._group(numbers, values, layout, start, ())
                except Invalid:
                    self._refuse_misplaced(outside)  # An earlier fault may be the cause.
                    raise
        return groups, outside + numbers[position:]

    def _refuse_misplaced(self, outside: list[int]) -> None:
        """The first of the tags outside groups that stands where it may not, if any does."""
        seen, reached = set(), 0
        for tag in filter(self.members.__contains__, outside):
            section = self.section.get(tag, -1)
            if self.strict and section < 0:
                text = f"{self.describe(tag)} stands outside its repeating group"
                raise Invalid(RejectReason.GROUP_FIELDS_OUT_OF_ORDER, tag, text)
            if self.strict and section < reached:
                text = (
                    f"{self.describe(tag)} is out of order: header first, then body, then trailer"
                )
                raise Invalid(RejectReason.TAG_OUT_OF_ORDER, tag, text)
            if tag in seen:
                text = f"{self.describe(tag)} appears more than once outside a repeating group"
                raise Invalid(RejectReason.TAG_REPEATED, tag, text)
            seen.add(tag)
            reached = section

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

    def _group(
        self,
        numbers: list[int],
        values: list[bytes],
        layout: Layout,
        start: int,
        around: tuple[Layout, ...],
    ) -> tuple[list[Entry], int]:
        """The entries after the count field at `start - 1`, and the position where they end.

        Groups nest no deeper than the dictionary does.
        """
        members, delimiter, count_tag = layout.members, layout.delimiter, numbers[start - 1]
        if delimiter in _STAND_INS and not self.strict:
            delimiter = _opening_tag(delimiter, numbers, start)
        count = whole_number(values[start - 1])
        if count is None or count > MAX_GROUP_ENTRIES:
            raise self._bad_count(count_tag, values[start - 1])
        entries: list[Entry] = []
        fields: dict[int, bytes] = {}
        position, end = start, len(numbers)
        while position < end:
            tag = numbers[position]
            if tag not in members:
                if not entries or self._ends_group(tag, len(entries) >= count, around):
                    break
                fields.setdefault(tag, values[position])
                position += 1
                continue
            if tag == delimiter or tag in fields or not entries:
                if len(entries) == count and self._has_place_outside(tag, around):
                    break
                if tag != delimiter and count:
                    raise self._no_delimiter(count_tag, delimiter, tag)
                fields = {}
                entries.append(Entry(fields))
            fields[tag] = values[position]
            position += 1
            if inner := members[tag].entry:
                nested, position = self._group(numbers, values, inner, position, (*around, layout))
                entries[-1].groups = {**entries[-1].groups, tag: nested}
        if layout.required or len(entries) != count:
            self._check_entries(count_tag, count, layout, entries)
        return entries, position

    def _ends_group(self, tag: int, complete: bool, around: tuple[Layout, ...]) -> bool:
        """Whether a tag that is no member of the entry closes the group, or merely rides along."""
        if self.strict or (around and any(tag in layout.members for layout in around)):
            return True
        return complete and tag in self.members

    def _has_place_outside(self, tag: int, around: tuple[Layout, ...]) -> bool:
        return tag in self.section or any(tag in layout.members for layout in around)

    def _bad_count(self, tag: int, value: bytes) -> Invalid:
        if not value:
            return Invalid(
                RejectReason.TAG_WITHOUT_VALUE, tag, f"{self.describe(tag)} has no value"
            )
        if (count := whole_number(value)) is None:
            text = f"{self.describe(tag)} is '{printable(value)}'; it must be a whole number"
            return Invalid(RejectReason.INCORRECT_DATA_FORMAT, tag, text)
        text = f"{self.describe(tag)} is {count}; the limit is {MAX_GROUP_ENTRIES} entries"
        return Invalid(RejectReason.VALUE_INCORRECT, tag, text)

    def _no_delimiter(self, count_tag: int, delimiter: int, tag: int) -> Invalid:
        text = (
            f"each entry of {self.describe(count_tag)} must open with "
            f"{self.describe(delimiter)}, not {self.describe(tag)}"
        )
        return Invalid(RejectReason.GROUP_FIELDS_OUT_OF_ORDER, tag, text)

    def _check_entries(self, tag: int, count: int, layout: Layout, entries: list[Entry]) -> None:
        if len(entries) != count:
            text = (
                f"{self.describe(tag)} is {count}, but the entries that follow, each opening "
                f"with {self.describe(layout.delimiter)}, number {len(entries)}"
            )
            raise Invalid(RejectReason.INCORRECT_NUM_IN_GROUP, tag, text)
        for required in layout.required:
            for entry in entries:
                if required not in entry.fields:
                    text = f"each entry of {self.describe(tag)} needs {self.describe(required)}"
                    raise Invalid(RejectReason.REQUIRED_TAG_MISSING, required, text)


def _opening_tag(first: int, numbers: list[int], start: int) -> int:
    """The tag that opens each entry: the group's first, unless the sender does without it."""
    stand_in = _STAND_INS[first]
    return (
        stand_in
        if numbers[start : start + 1] == [stand_in] and first not in numbers[start:]
        else first
    )


def _nested(layout: Layout) -> Iterator[Member]:
    for member in layout.members.values():
        if member.entry:
            yield from _nested(member.entry)
            yield from member.entry.members.values()
