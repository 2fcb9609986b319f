"""Finding messages in a stream of bytes."""

import re
from collections.abc import Iterator

from gateway.wire.encoding import TRAILER_BYTES, TRAILERS, checksum, printable
from gateway.wire.fields import split_fields
from gateway.wire.message import (
    NO_GROUPS,
    BodyLengthOverstated,
    Garbled,
    Message,
    RejectReason,
    TooLarge,
)
from gateway.wire.parser import Parser
from gateway.wire.primitives import first_occurrences, sound_frame
from gateway.wire.primitives.plain import HEAD

MAX_BODY_BYTES = 256 << 10
_RUN_BYTES = 16 << 10

_START = b"8=FIX"
_HEAD_SO_FAR = re.compile(
    rb"8(?:=(?:F(?:I(?:X[^\x01]{0,12}(?:\x01(?:9(?:=[0-9]{0,20}(?:\x01(?:35?)?)?)?)?)?)?)?)?)?\Z"
)
_OTHER_THAN_HEARTBEAT = re.compile(rb"\x0135=(?![01]\x01)")
_TRAILER = re.compile(rb"\x0110=[0-9]{1,3}\x01")
_SOUND_TRAILER = re.compile(rb"\x0110=[0-9]{3}\x01")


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

    def feed(self, data: bytes) -> None:
        self._data = self._data[self._position :] + data
        self._searched = self._searched - self._position if self._searched > 0 else 0
        self._position = 0

    @property
    def unread(self) -> bool:
        return self._position < len(self._data)

    @property
    def holds_only_heartbeats(self) -> bool:
        """Whether all that is unread is a few Heartbeats and TestRequests."""
        data, position = self._data, self._position
        return len(data) - position < 1024 and not _OTHER_THAN_HEARTBEAT.search(data, position)

    def messages(self) -> Iterator[Message]:
        """Each complete message. The caller may stop at any one, and ask again later."""
        while run := self.next_run():
            for message in run:
                self.take(len(message.raw))
                yield message

    def next_run(self) -> list[Message]:
        """The next few messages, parsed together: the processor is faster while it stays at one
        job. They come again unless the caller says that it has taken them."""
        data, start = self._data, self._position
        parse = self.parser.parse if self.parser else _unvalidated
        run, end, until = [], start, start + _RUN_BYTES
        while end < until and (raw := sound_frame(data, end, MAX_BODY_BYTES)):
            run.append(parse(raw))
            end += len(raw)
        if run or start == len(data):
            return run
        garbage = self._unsound(data, start)
        return [] if garbage is None else [garbage]

    def take(self, size: int) -> None:
        self._position += size
        if self._position == len(self._data):
            self.clear()

    def clear(self) -> None:
        """Let go of unread input."""
        self._data, self._position, self._searched = b"", 0, 0

    def _unsound(self, data: bytes, position: int) -> Message | None:
        """The garbage at `position`; None if more bytes may yet make a sound frame of it."""
        head = HEAD.match(data, position)
        if head is None:
            if _HEAD_SO_FAR.match(data, position):
                return None
            return _garbage(data, position, Garbled("a message must start with tags 8, 9 and 35"))
        length = int(head[1])
        if length > MAX_BODY_BYTES:
            text = f"BodyLength (9) is {length}; the limit is {MAX_BODY_BYTES} bytes"
            return _garbage(data, position, TooLarge(text))
        body_end = head.end() + length
        if early := self._ended_early(data, head, body_end):
            return early
        if _SOUND_TRAILER.match(data, body_end - 1):
            raw = data[position : body_end + TRAILER_BYTES]
            found, expected = raw[-TRAILER_BYTES:], TRAILERS[checksum(raw[:-TRAILER_BYTES])]
            text = f"the message ends in {printable(found)}, but its bytes sum to "
            return _garbled(raw, Garbled(text + printable(expected)))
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
        problem = (self.parser.split if self.parser else split_fields)(raw)[2]
        if problem and problem.reason is RejectReason.INCORRECT_DATA_FORMAT:
            self._searched = body_end  # Only BodyLength can tell now.
            return None
        actual = trailer.start() + 1 - head.end()
        text = f"BodyLength (9) is {int(head[1])}, but the body has {actual} bytes"
        return _garbled(raw, BodyLengthOverstated(text))


def _unvalidated(raw: bytes) -> Message:
    numbers, values, problem = split_fields(raw)
    return Message(values[2], first_occurrences(numbers, values), raw, NO_GROUPS, problem)


def _garbage(data: bytes, position: int, problem: Garbled) -> Message:
    """Everything up to the next place where a message may start."""
    end = data.find(_START, position + 1)
    if end < 0:
        partial = _HEAD_SO_FAR.search(data, max(position + 1, len(data) - len(_START)))
        end = partial.start() if partial else len(data)
    return _garbled(data[position:end], problem)


def _garbled(raw: bytes, problem: Garbled) -> Message:
    return Message(b"", {}, raw, NO_GROUPS, problem)
