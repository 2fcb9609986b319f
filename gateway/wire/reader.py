"""Finding messages in a stream of bytes."""

import re
from collections.abc import Iterator
from functools import lru_cache
from zlib import adler32

from gateway.wire.encoding import SUMMABLE_BYTES, TRAILER_BYTES, TRAILERS, checksum, printable
from gateway.wire.fields import STANDARD_DATA_LENGTHS, first_occurrences, split_fields
from gateway.wire.message import (
    NO_GROUPS,
    BodyLengthOverstated,
    Garbled,
    Message,
    RejectReason,
    TooLarge,
)
from gateway.wire.parser import Parser
from gateway.wire.shapes import Shape

MAX_BODY_BYTES = 256 << 10
RECENT_SHAPES = 8

_START = b"8=FIX"
_HEAD = re.compile(rb"8=FIX[^\x01]{0,12}\x019=([0-9]{1,20})\x01(?=35=)")
_HEAD_SO_FAR = re.compile(
    rb"8(?:=(?:F(?:I(?:X[^\x01]{0,12}(?:\x01(?:9(?:=[0-9]{0,20}(?:\x01(?:35?)?)?)?)?)?)?)?)?)?\Z"
)
_TRAILER = re.compile(rb"\x0110=[0-9]{1,3}\x01")
_SOUND_TRAILER = re.compile(rb"\x0110=[0-9]{3}\x01")
_SUM_WITH_TRAILER = {b"%03d" % n: (n + sum(trailer)) & 255 for n, trailer in enumerate(TRAILERS)}
"""For each CheckSum, what the whole frame must sum to."""


@lru_cache(maxsize=1024)
def _with_digits(body_length: bytes) -> int:
    """The bytes that a BodyLength counts, and its own. Looking that up is quicker than `int`."""
    return int(body_length) + len(body_length)


class Reader:
    """Takes bytes as they come and gives messages; without a parser, only framed and split.

    Garbled input comes out as a message too, with a Garbled `problem`, so the reader always
    advances. It holds at most one incomplete message beyond what has not been asked for yet.
    """

    def __init__(self, parser: Parser | None = None) -> None:
        self.parser = parser
        self._data = b""
        self._position = 0
        self._searched = 0
        """Up to here we have looked for the trailer of an incomplete message."""
        self._recent: list[Shape] = []

    def feed(self, data: bytes) -> None:
        self._data = self._data[self._position :] + data
        self._searched = self._searched - self._position if self._searched > 0 else 0
        self._position = 0

    def messages(self) -> Iterator[Message]:
        """Each complete message. The caller may stop at any one, and ask again later."""
        data, position, recent = self._data, self._position, self._recent
        size = len(data)
        while position < size:
            for shape in recent:
                if found := shape.match(data, position):
                    break
            else:
                found = None
            if found:
                raw, values = found[0], found.groups()
                length = len(raw)
                total = adler32(raw, 0) & 255 if length <= SUMMABLE_BYTES else checksum(raw)
                if total == _SUM_WITH_TRAILER.get(values[-1]) and (
                    length - shape.envelope == _with_digits(values[1])
                ):
                    self._position = position = position + length
                    if shape.flat:
                        fields = shape.blank.copy()
                        fields.update(zip(shape.tags, values))  # noqa: B905 (a keyword is slow)
                        yield Message(values[2], fields, raw)
                    else:
                        yield shape.message(values, raw)
                    continue
            message = self._read_carefully(data, position)
            if message is None:
                return
            self._position = position = position + len(message.raw)
            yield message
        self._data, self._position, self._searched = b"", 0, 0

    def clear(self) -> None:
        """Let go of unread input."""
        self._data, self._position, self._searched = b"", 0, 0

    def _read_carefully(self, data: bytes, position: int) -> Message | None:
        """The message or the garbage at `position`; None if more bytes are needed."""
        head = _HEAD.match(data, position)
        if head is None:
            if _HEAD_SO_FAR.match(data, position):
                return None
            return _garbage(data, position, Garbled("a message must start with tags 8, 9 and 35"))
        length = int(head[1])
        if length > MAX_BODY_BYTES:
            text = f"BodyLength (9) is {length}; the limit is {MAX_BODY_BYTES} bytes"
            return _garbage(data, position, TooLarge(text))
        body_end = head.end() + length
        if _SOUND_TRAILER.match(data, body_end - 1):
            raw = data[position : body_end + TRAILER_BYTES]
            expected = TRAILERS[checksum(raw[:-TRAILER_BYTES])]
            if raw.endswith(expected):
                return self._parse(raw)
            text = f"the message ends in {printable(raw[-TRAILER_BYTES:])}"
            problem = Garbled(f"{text}, but its bytes sum to {printable(expected)}")
            return self._ended_early(data, head, body_end) or _garbled(raw, problem)
        if early := self._ended_early(data, head, body_end):
            return early
        if len(data) < body_end + TRAILER_BYTES:
            return None
        text = f"BodyLength (9) is {length}, but no CheckSum (10) of three digits follows there"
        return _garbage(data, position, Garbled(text))

    def _ended_early(self, data: bytes, head: re.Match[bytes], body_end: int) -> Message | None:
        """A trailer short of BodyLength ends the message, unless it lies within a data field.

        Otherwise an overstated length would swallow the good messages behind it.
        """
        position = head.start()
        trailer = _TRAILER.search(data, max(head.end(), self._searched - TRAILER_BYTES), body_end)
        if trailer is None:
            self._searched = max(self._searched, min(len(data), body_end))
            return None
        raw = data[position : trailer.end()]
        lengths = self.parser.data_lengths if self.parser else STANDARD_DATA_LENGTHS
        problem = split_fields(raw, lengths)[2]
        if problem and problem.reason is RejectReason.INCORRECT_DATA_FORMAT:
            self._searched = body_end  # Only BodyLength can tell now.
            return None
        actual = trailer.start() + 1 - head.end()
        text = f"BodyLength (9) is {int(head[1])}, but the body has {actual} bytes"
        return _garbled(raw, BodyLengthOverstated(text))

    def _parse(self, raw: bytes) -> Message:
        if self.parser is None:
            numbers, values, problem = split_fields(raw)
            return Message(values[2], first_occurrences(numbers, values), raw, NO_GROUPS, problem)
        message, shape = self.parser.parse_and_learn(raw)
        if shape and shape not in self._recent:
            self._recent[:] = [shape, *self._recent[: RECENT_SHAPES - 1]]
        return message


def _garbage(data: bytes, position: int, problem: Garbled) -> Message:
    """Everything up to the next place where a message may start."""
    end = data.find(_START, position + 1)
    if end < 0:
        partial = _HEAD_SO_FAR.search(data, max(position + 1, len(data) - len(_START)))
        end = partial.start() if partial else len(data)
    return _garbled(data[position:end], problem)


def _garbled(raw: bytes, problem: Garbled) -> Message:
    return Message(b"", {}, raw, NO_GROUPS, problem)
