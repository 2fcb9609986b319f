"""Cutting a frame into tags and values, and checking each value's format on the way."""

import re
from collections.abc import Mapping, Sequence

from fix_specs import Dictionary, tags
from gateway.wire.encoding import SOH, TRAILER_BYTES, printable
from gateway.wire.message import Invalid, RejectReason
from gateway.wire.primitives import field_cutter, first_occurrences
from gateway.wire.primitives.plain import Format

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


class Cutter:
    """Cuts frames at a cost that follows their length, whatever their tags and their order.

    All the plain fields that stand in a row are checked and cut at one stroke. What that stops at
    is taken singly: a data field, a value with `=` in it or in a rare spelling, a wrong one.
    """

    def __init__(
        self, lengths: Mapping[int, int], formats: Mapping[int, Format | frozenset[bytes]] = {}
    ) -> None:
        self.lengths = lengths
        self._cut_plain_fields = field_cutter({**formats, **dict.fromkeys(lengths, Format.NEVER)})

    def cut(self, raw: bytes) -> tuple[list[int], list[bytes], Sequence[int], Invalid | None]:
        """Tags and values as far as they can be read; the places of the values that are unchecked;
        and the first thing that could not be read."""
        numbers: list[int] = []
        values: list[bytes] = []
        position = self._cut_plain_fields(raw, 0, numbers, values)
        if position == len(raw):
            return numbers, values, (), None
        unchecked: list[int] = []
        sizes: dict[int, bytes] = {}
        problem, scanned = None, 0
        while (stop := raw.find(SOH, position)) >= 0:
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
            position = self._cut_plain_fields(raw, stop + 1, numbers, values)
        return numbers, values, unchecked, problem

    def split(self, raw: bytes) -> tuple[list[int], list[bytes], Invalid | None]:
        """Tags and values as far as they can be read, and the first thing that could not."""
        numbers, values, _, problem = self.cut(raw)
        return numbers, values, problem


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
