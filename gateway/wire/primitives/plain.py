"""The primitives in Python."""

import re
from zlib import adler32

HEAD = re.compile(rb"8=FIX[^\x01]{0,12}\x019=([0-9]{1,20})\x01(?=35=)")
TRAILER_BYTES = 7
TRAILERS = tuple(b"10=%03d\x01" % total for total in range(256))


_SUMMABLE_BYTES = 256
"""Adler-32's low half is the plain sum of the bytes, as long as that stays below 65,521."""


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


def cut_plain_fields(run: bytes, numbers: list[int], values: list[bytes], /) -> None:
    """Append the tags and values of whole fields, whose values hold no `=`."""
    parts = run.replace(b"\x01", b"=").split(b"=")
    numbers += map(_tag_number, parts[:-1:2])
    values += parts[1::2]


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
