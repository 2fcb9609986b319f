"""Cutting a frame into tags and values, and checking each value's format on the way."""

import re
from collections.abc import Collection, Mapping
from itertools import groupby

from fix_specs import Dictionary, tags
from gateway.wire.encoding import SOH, TRAILER_BYTES, printable
from gateway.wire.message import Invalid, RejectReason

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


class _Numbers(dict[bytes, int]):
    """Looking a tag up takes a third of the time that `int` does."""

    def __missing__(self, tag: bytes) -> int:
        return int(tag)


tag_number = _Numbers({b"%d" % tag: tag for tag in range(2_000)}).__getitem__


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

    def cut(self, raw: bytes) -> tuple[list[bytes], list[int], Invalid | None]:
        """Tags and values in turn, as far as they can be read; where among them the tags stand
        whose values are unchecked; and the first thing that could not be read."""
        end = self._plain_fields(raw).end()  # type: ignore[union-attr]  # It matches nothing, too.
        parts = raw[:end].replace(SOH, b"=").split(b"=")
        del parts[-1]
        unchecked: list[int] = []
        problem = None
        if end == len(raw):
            return parts, unchecked, problem
        sizes: dict[int, bytes] = {}
        scanned = 0
        while (stop := raw.find(SOH, end)) >= 0:
            if found := _TAG.match(raw, end):
                start = found.end()
                if length_tag := self.lengths.get(int(found[1])):
                    later = iter(parts[scanned:])
                    sizes.update(zip(map(tag_number, later), later, strict=True))
                    scanned, size = len(parts), whole_number(sizes.pop(length_tag, None))
                    if size and raw.startswith(SOH, start + size, len(raw) - TRAILER_BYTES):
                        stop = start + size
                    elif size:
                        problem = problem or _misplaced_end(length_tag, size, int(found[1]))
                unchecked.append(len(parts))
                parts += found[1], raw[start:stop]
            else:
                problem = problem or _no_tag(len(parts) // 2 + 1, raw[end:stop])
            end = self._plain_fields(raw, stop + 1).end()  # type: ignore[union-attr]
            parts += raw[stop + 1 : end].replace(SOH, b"=").split(b"=")[:-1]
        return parts, unchecked, problem

    def split(self, raw: bytes) -> tuple[list[int], list[bytes], Invalid | None]:
        """Tags and values as far as they can be read, and the first thing that could not."""
        parts, _, problem = self.cut(raw)
        return list(map(tag_number, parts[::2])), parts[1::2], problem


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


_split = Cutter(STANDARD_DATA_LENGTHS).split


def split_fields(
    raw: bytes, lengths: Mapping[int, int] | None = None
) -> tuple[list[int], list[bytes], Invalid | None]:
    return Cutter(lengths).split(raw) if lengths else _split(raw)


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


def first_occurrences(numbers: list[int], values: list[bytes]) -> dict[int, bytes]:
    fields = dict(zip(numbers, values, strict=True))
    if len(fields) < len(numbers):
        fields.update(zip(reversed(numbers), reversed(values), strict=True))
    return fields


def read_fields(raw: bytes) -> dict[int, bytes]:
    """The first value of each tag, as far as the message can be read."""
    numbers, values, _ = split_fields(raw)
    return first_occurrences(numbers, values)
