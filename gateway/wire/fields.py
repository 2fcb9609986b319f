"""Cutting a frame into tags and values, and checking each value's format on the way."""

import re
from collections.abc import Collection, Mapping
from itertools import groupby

from fix_specs import Dictionary, tags
from gateway.wire.encoding import SOH, TRAILER_BYTES, printable
from gateway.wire.message import Invalid, RejectReason
from gateway.wire.primitives import cut_plain_fields, first_occurrences

__all__ = [
    "Cutter",
    "data_lengths",
    "first_occurrences",
    "read_fields",
    "split_fields",
    "whole_number",
]

STANDARD_DATA_LENGTHS: Mapping[int, int] = {
    tags.SecureData: tags.SecureDataLen,
    tags.Signature: tags.SignatureLength,
    tags.RawData: tags.RawDataLength,
    tags.XmlData: tags.XmlDataLen,
    tags.EncodedIssuer: tags.EncodedIssuerLen,
    tags.EncodedSecurityDesc: tags.EncodedSecurityDescLen,
    tags.EncodedText: tags.EncodedTextLen,
    tags.EncodedHeadline: tags.EncodedHeadlineLen,
    tags.EncodedUnderlyingIssuer: tags.EncodedUnderlyingIssuerLen,
    tags.EncodedUnderlyingSecurityDesc: tags.EncodedUnderlyingSecurityDescLen,
    tags.EncryptedPassword: tags.EncryptedPasswordLen,
    tags.EncryptedNewPassword: tags.EncryptedNewPasswordLen,
}
"""For each data field, which may hold SOH, the field that gives its length."""

_TAG = re.compile(rb"(-?[0-9]{1,9})=")
_TEXT = rb"[^\x01=]++"
_NEVER = rb"(?!)"


class Cutter:
    """Cuts frames at a cost that follows their length, whatever their tags and their order.

    One regular expression, a tree of the tags' digits with a format at each leaf, passes over all
    the plain fields that stand in a row, and those are cut at one stroke. What it stops at is
    taken singly: a data field, a value with `=` in it, a wrong format, a tag that is none.
    """

    def __init__(self, lengths: Mapping[int, int], formats: Mapping[int, bytes] = {}) -> None:
        """No pattern among `formats` may match SOH or `=`. Other tags take any text."""
        self.lengths = lengths
        leaves = {**formats, **dict.fromkeys(lengths, _NEVER)}
        tree = _tree(sorted((b"%d=" % tag, leaf) for tag, leaf in leaves.items() if tag > 0), 0)
        self._plain_fields = re.compile(rb"(?:%b\x01)*+" % tree).match

    def cut(self, raw: bytes) -> tuple[list[int], list[bytes], list[int], Invalid | None]:
        """Tags and values as far as they can be read; the places of the values that are unchecked;
        and the first thing that could not be read."""
        numbers: list[int] = []
        values: list[bytes] = []
        unchecked: list[int] = []
        sizes: dict[int, bytes] = {}
        problem, position, scanned = None, 0, 0
        while True:
            run = self._plain_fields(raw, position)[0]  # type: ignore[index]  # It may be empty.
            cut_plain_fields(run, numbers, values)
            position += len(run)
            if position == len(raw) or (stop := raw.find(SOH, position)) < 0:
                return numbers, values, unchecked, problem
            if found := _TAG.match(raw, position):
                tag, start = int(found[1]), found.end()
                if length_tag := self.lengths.get(tag):
                    sizes.update(zip(numbers[scanned:], values[scanned:], strict=True))
                    scanned, size = len(numbers), whole_number(sizes.pop(length_tag, None))
                    if size and raw.startswith(SOH, start + size, len(raw) - TRAILER_BYTES):
                        stop = start + size
                    elif size:
                        problem = problem or _misplaced_end(length_tag, size, tag)
                unchecked.append(len(numbers))
                numbers.append(tag)
                values.append(raw[start:stop])
            else:
                problem = problem or _no_tag(len(numbers) + 1, raw[position:stop])
            position = stop + 1

    def split(self, raw: bytes) -> tuple[list[int], list[bytes], Invalid | None]:
        """Tags and values as far as they can be read, and the first thing that could not."""
        numbers, values, _, problem = self.cut(raw)
        return numbers, values, problem


def _tree(leaves: Collection[tuple[bytes, bytes]], depth: int) -> bytes:
    """A pattern for the rest of a field, after the `depth` digits that all `leaves` start with."""
    branches, others = [], b"0123456789" if depth else b"123456789"
    value = _TEXT
    for first, group in groupby(leaves, key=lambda leaf: leaf[0][depth : depth + 1]):
        below = list(group)
        if first == b"=":
            value = below[0][1]
        else:
            branches.append(first + _tree(below, depth + 1))
            others = others.replace(first, b"")
    if depth:
        branches.insert(0, b"=" + value)
    if others and depth < 9:
        branches.append(b"[%b][0-9]{0,%d}+=%b" % (others, 8 - depth, _TEXT))
    return b"(?:%b)" % b"|".join(branches)


def _misplaced_end(length_tag: int, size: int, tag: int) -> Invalid:
    text = f"tag {length_tag} says {size} bytes, but tag {tag} ends elsewhere"
    return Invalid(RejectReason.INCORRECT_DATA_FORMAT, length_tag, text)


def _no_tag(place: int, found: bytes) -> Invalid:
    name = printable(found.partition(b"=")[0], 12)
    text = f"field {place} starts with '{name}', not with a tag number and '='"
    return Invalid(RejectReason.INVALID_TAG_NUMBER, None, text)


split_fields = Cutter(STANDARD_DATA_LENGTHS).split
"""For a frame whose dictionary is not known."""


def data_lengths(dictionary: Dictionary) -> dict[int, int]:
    """The standard data fields, and the dictionary's own, whose length is `<name>Len[gth]`."""
    lengths = dict(STANDARD_DATA_LENGTHS)
    by_name = {field.name: tag for tag, field in dictionary.fields.items()}
    for tag, field in dictionary.fields.items():
        if field.type in ("DATA", "XMLDATA") and (
            length := by_name.get(f"{field.name}Len") or by_name.get(f"{field.name}Length")
        ):
            lengths[tag] = length
    return lengths


def whole_number(value: bytes | None) -> int | None:
    """The value of an unchecked field, if it is nothing but digits."""
    return int(value) if value and len(value) <= 20 and value.isdigit() else None


def read_fields(raw: bytes) -> dict[int, bytes]:
    """The first value of each tag, as far as the message can be read."""
    numbers, values, _ = split_fields(raw)
    return first_occurrences(numbers, values)
