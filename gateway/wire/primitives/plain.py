"""The primitives in Python."""

import re
from collections.abc import Callable
from enum import IntEnum
from itertools import groupby
from zlib import adler32

HEAD = re.compile(rb"8=FIX[^\x01]{0,12}\x019=([0-9]{1,20})\x01(?=35=)")
TRAILER_BYTES = 7
TRAILERS = tuple(b"10=%03d\x01" % total for total in range(256))


_SUMMABLE_BYTES = 256
"""Adler-32's low half is the plain sum of the bytes, as long as that stays below 65,521."""

CutFields = Callable[[bytes, int, list[int], list[bytes]], int]


class Format(IntEnum):
    """The usual spellings of FIX's types. compiled.c has the same numbers."""

    NEVER = 0
    DIGITS = 1
    DECIMAL = 2
    CHARACTER = 3
    DATE = 4
    TIMESTAMP = 5


_TEXT = rb"[^\x01=]++"
_DATE = rb"[0-9]{4}(?:0[1-9]|1[0-2])(?:0[1-9]|[12][0-9]|3[01])"
TIME = rb"(?:[01][0-9]|2[0-3]):[0-5][0-9]:(?:[0-5][0-9]|60)(?:\.[0-9]{1,12}+)?+"
PATTERNS = {
    Format.NEVER: rb"(?!)",
    Format.DIGITS: rb"[0-9]{1,20}+",
    Format.DECIMAL: rb"[0-9]{1,20}+(?:\.[0-9]{0,20}+)?+",
    Format.CHARACTER: rb"[^\x01=]",
    Format.DATE: _DATE,
    Format.TIMESTAMP: _DATE + b"-" + TIME,
}


class _Numbers(dict[bytes, int]):
    """Looking a tag up takes a third of the time that `int` does."""

    def __missing__(self, tag: bytes) -> int:
        return int(tag)


_tag_number = _Numbers({b"%d" % tag: tag for tag in range(2_000)}).__getitem__


def checksum(data: bytes, /) -> int:
    """The sum of the bytes, modulo 256."""
    if len(data) <= _SUMMABLE_BYTES or (len(data) < 2 * _SUMMABLE_BYTES and data.isascii()):
        return adler32(data, 0) & 255
    starts = range(0, len(data), _SUMMABLE_BYTES)
    return sum([adler32(data[start : start + _SUMMABLE_BYTES], 0) for start in starts]) & 255


def sound_frame(data: bytes, position: int, longest_body: int, /) -> bytes | None:
    """The frame at `position`, if it is whole and its BodyLength and CheckSum are right."""
    if (head := HEAD.match(data, position)) and (length := int(head[1])) <= longest_body:
        end = head.end() + length
        if data.startswith(b"\x0110=", end - 1):
            start = data[position:end]
            if data.startswith(trailer := TRAILERS[checksum(start)], end):
                return start + trailer
    return None


def field_cutter(formats: dict[int, Format | frozenset[bytes]], /) -> CutFields:
    """A function that appends the tags and values of the plain fields from a position on, and
    returns where they end. A plain field's value holds no `=`, and has its tag's format or is one
    of its tag's values. Other tags take any text."""
    leaves = sorted((b"%d=" % tag, _pattern(each)) for tag, each in formats.items() if tag > 0)
    plain_fields = re.compile(rb"(?:%b\x01)*+" % _tree(leaves, 0)).match

    def cut(raw: bytes, position: int, numbers: list[int], values: list[bytes], /) -> int:
        run = plain_fields(raw, position)[0]  # type: ignore[index]  # It may be empty.
        parts = run.replace(b"\x01", b"=").split(b"=")
        numbers += map(_tag_number, parts[:-1:2])
        values += parts[1::2]
        return position + len(run)

    return cut


def _pattern(allowed: Format | frozenset[bytes]) -> bytes:
    if isinstance(allowed, Format):
        return PATTERNS[allowed]
    values = [re.escape(value) for value in sorted(allowed) if re.fullmatch(_TEXT, value)]
    return b"(?:%b)" % b"|".join(values) if values else PATTERNS[Format.NEVER]


def _tree(leaves: list[tuple[bytes, bytes]], depth: int) -> bytes:
    """A pattern for the rest of a field, after the `depth` digits that all `leaves` start with."""
    branches, others, value = [], b"0123456789" if depth else b"123456789", _TEXT
    for first, group in groupby(leaves, key=lambda leaf: leaf[0][depth : depth + 1]):
        below = list(group)
        if first == b"=":
            value = below[0][1]
        elif depth < 9:
            branches.append(first + _tree(below, depth + 1))
            others = others.replace(first, b"")
    if depth:
        branches.insert(0, b"=" + value)
    if others and depth < 9:
        branches.append(b"[%b][0-9]{0,%d}+=%b" % (others, 8 - depth, _TEXT))
    return b"(?:%b)" % b"|".join(branches)


def first_occurrences(numbers: list[int], values: list[bytes], /) -> dict[int, bytes]:
    """Each tag's first value."""
    fields = dict(zip(numbers, values))  # noqa: B905 (a keyword is slow)
    if len(fields) < len(numbers):
        fields.update(zip(reversed(numbers), reversed(values)))  # noqa: B905
    return fields


def numbered_frame(
    begin_string: bytes, msg_type: bytes, number: int, header: bytes, body: bytes, /
) -> bytes:
    """A whole message. `header` is the fields that follow MsgSeqNum."""
    content = b"35=%b\x0134=%d\x01%b%b" % (msg_type, number, header, body)
    start = b"8=%b\x019=%d\x01%b" % (begin_string, len(content), content)
    return start + TRAILERS[checksum(start)]


def scaled_number(value: bytes | None, digits: int, decimals: int, /) -> int | None:
    """An unsigned decimal times 10 ** `decimals`, if that is whole and it has 1 to `digits` digits
    before the point. Together they are at most 18."""
    whole, _, fraction = (value or b"").partition(b".")
    if whole.isdigit() and len(whole) <= digits:
        fraction = fraction.rstrip(b"0")
        if len(fraction) <= decimals and (fraction.isdigit() or not fraction):
            return int(whole + fraction.ljust(decimals, b"0"))
    return None


def decimal_text(scaled: int, /) -> bytes:
    """The shortest plain decimal for a number of at most 18 digits, the last 8 of them decimals."""
    if scaled < 0:
        return b"-" + decimal_text(-scaled)
    if fraction := scaled % 100_000_000:
        return (b"%d.%08d" % (scaled // 100_000_000, fraction)).rstrip(b"0")
    return b"%d" % (scaled // 100_000_000)


filled_in: Callable[[bytes, tuple[bytes | int, ...]], bytes] = bytes.__mod__
"""A template with its `%b` and `%d` replaced by the values. It has no other `%`."""
