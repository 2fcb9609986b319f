"""FIX messages as a client reads and writes them. simplefix reads those with raw data."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from typing import Final, Self

import simplefix

from fwbsim.bots.fix import tags

Value = str | bytes | int | Decimal | datetime | None
Fields = Mapping[int, Value] | Iterable[tuple[int, Value]]
"""A dict, or pairs where a group repeats tags. A value of None leaves its field out."""

MAX_MESSAGE_BYTES: Final = 16 << 20

_START: Final = re.compile(rb"8=FIX[^\x01]{1,8}\x019=(\d{1,9})\x01")
_LONGEST_START: Final = len(b"8=FIX12345678|9=123456789|")
_TRAILER_BYTES: Final = len(b"10=000|")
_RAW_LENGTHS: Final = frozenset(simplefix.data.RAW_LEN_TAGS)
_FRAMING: Final = (tags.BeginString, tags.BodyLength, tags.MsgType, tags.CheckSum)


class Message:
    """Fields in the order of the wire. Looking up a repeated tag gives its first value."""

    def __init__(self, fields: Fields) -> None:
        pairs = fields.items() if isinstance(fields, Mapping) else fields
        self.pairs = [
            (tag, value if type(value) is str else _text(tag, value))
            for tag, value in pairs
            if value is not None
        ]
        self._first = dict(reversed(self.pairs))

    @classmethod
    def of_text(cls, pairs: list[tuple[int, str]]) -> Self:
        """From values that are text already."""
        message = cls.__new__(cls)
        message.pairs, message._first = pairs, dict(reversed(pairs))
        return message

    @property
    def type(self) -> str:
        return self.get(tags.MsgType)

    @property
    def number(self) -> int:
        return int(self[tags.MsgSeqNum])

    @property
    def possible_duplicate(self) -> bool:
        return self.get(tags.PossDupFlag) == "Y"

    def get(self, tag: int, default: str = "") -> str:
        return self._first.get(tag, default)

    def decimal(self, tag: int) -> Decimal | None:
        return Decimal(self[tag]) if tag in self else None

    def group(self, count_tag: int) -> list["Message"]:
        """A repeating group's entries. The last one also has whatever follows the group."""
        if self.get(count_tag, "0") == "0":
            return []
        rest = self.pairs[self.pairs.index((count_tag, self[count_tag])) + 1 :]
        starts = [index for index, (tag, _) in enumerate(rest) if tag == rest[0][0]]
        return [
            Message.of_text(rest[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=False)
        ]

    def encode(self) -> bytes:
        """With BodyLength and CheckSum."""
        if tags.BeginString not in self or tags.MsgType not in self:
            raise ValueError("a message needs BeginString (8) and MsgType (35)")
        rest = "".join([f"{tag}={value}\x01" for tag, value in self.pairs if tag not in _FRAMING])
        body = f"35={self.type}\x01{rest}".encode(errors="surrogateescape")
        frame = b"8=%b\x019=%d\x01%b" % (self[tags.BeginString].encode(), len(body), body)
        return b"%b10=%03d\x01" % (frame, sum(frame) % 256)

    def __getitem__(self, tag: int) -> str:
        return self._first[tag]

    def __contains__(self, tag: int) -> bool:
        return tag in self._first

    def __repr__(self) -> str:
        secret = (tags.Password, tags.RawData)
        return "|".join(f"{tag}={'***' if tag in secret else value}" for tag, value in self.pairs)


def _text(tag: int, value: Value) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return f"{value.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]
    if isinstance(value, float):
        raise TypeError(f"tag {tag} is the float {value}; give a Decimal or a string, to be exact")
    return str(value)


def check_values(message: Message) -> None:
    """Raise ValueError for a value that would break the message apart."""
    for tag, value in message.pairs:
        if not value or ("\x01" in value and tag not in simplefix.data.RAW_DATA_TAGS):
            raise ValueError(f"tag {tag} is {value!r}; a FIX value is not empty and has no SOH")


class Reader:
    """Cuts a stream into messages, skipping garbled ones."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[Message]:
        buffer = self._buffer
        buffer += data
        while start := _START.search(buffer):
            first, length = start.start(), int(start[1])
            if length > MAX_MESSAGE_BYTES:
                raise ConnectionError(f"a message of {length} bytes; {MAX_MESSAGE_BYTES} at most")
            end = start.end() + length + _TRAILER_BYTES
            if end > len(buffer):
                del buffer[:first]
                return
            message = _parse(bytes(buffer[first:end]))
            del buffer[: end if message else first + 1]
            if message:
                yield message
        del buffer[:-_LONGEST_START]


def _parse(frame: bytes) -> Message | None:
    if frame[-_TRAILER_BYTES:] != b"10=%03d\x01" % (sum(frame[:-_TRAILER_BYTES]) % 256):
        return None
    try:
        message = Message.of_text(_pairs(frame))
    except (ValueError, simplefix.errors.ParsingError):
        return None
    return message if message.type and message.get(tags.MsgSeqNum).isdecimal() else None


def _pairs(frame: bytes) -> list[tuple[int, str]]:
    """Only raw data may hold a SOH, and its length comes first. All else is simply split."""
    pairs = []
    for field in frame[:-1].decode(errors="surrogateescape").split("\x01"):
        digits, _, value = field.partition("=")
        if (tag := int(digits)) in _RAW_LENGTHS:
            parser = simplefix.FixParser()
            parser.append_buffer(frame)
            return Message((int(tag), value) for tag, value in parser.get_message() or ()).pairs
        if not value:
            raise ValueError(f"tag {tag} is empty")
        pairs.append((tag, value))
    return pairs
