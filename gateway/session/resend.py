"""Our header, and sending messages again under a new one."""

import re
from collections.abc import Callable, Iterator

from fix_specs import msg_types, tags
from gateway.journal.sessions import SessionStore
from gateway.session.settings import SessionLimits
from gateway.wire.encoding import TRAILER_BYTES, field, format_timestamp, frame

_OUR_HEADER = re.compile(
    rb"8=(?P<version>[^\x01]+)\x019=\d+\x01(?P<type_and_number>35=(?P<type>[^\x01]+)\x0134=\d+\x01)"
    rb"49=[^\x01]+\x0152=(?P<sent>[^\x01]+)\x0156=[^\x01]+\x01"
)
_POSS_DUP = field(tags.PossDupFlag, b"Y")


class Header:
    """SenderCompID, SendingTime and TargetCompID."""

    def __init__(self, sender: str, target: str, wall_time: Callable[[], float]) -> None:
        self.wall_time = wall_time
        self._before = field(tags.SenderCompID, sender) + b"%d=" % tags.SendingTime
        self._after = b"\x01" + field(tags.TargetCompID, target)
        self._millisecond, self._fields = -1, b""

    def at(self, wall: float) -> bytes:
        if (millisecond := int(wall * 1000)) != self._millisecond:
            self._millisecond = millisecond
            self._fields = self._before + format_timestamp(wall) + self._after
        return self._fields


def as_possible_duplicate(original: bytes, header: bytes) -> bytes:
    """One of our frames under a new header and trailer; the body is the same, byte for byte."""
    parts = _OUR_HEADER.match(original)
    return _rewrap(original, parts, header) if parts else original


def replay(
    store: SessionStore,
    comp_id: str,
    begin_string: bytes,
    ours: Header,
    limits: SessionLimits,
    first: int,
    last: int,
) -> Iterator[tuple[list[bytes], bool]]:
    """Slices that cover each number once and in order, each with whether it is the last.

    One gap fill stands for each run of admin messages, of numbers no longer stored, and of
    messages in a FIX version that the session has since left.
    """
    uncovered = cursor = first
    while True:
        rows = store.read_sent(comp_id, cursor, min(limits.slice_messages, last - cursor + 1))
        wall = ours.wall_time()
        header, frames, room = ours.at(wall), [], limits.slice_below_bytes
        for number, original in rows:
            if room < 0:
                break
            cursor, room = number + 1, room - len(original)
            parts = _OUR_HEADER.match(original)
            if number > last or not parts or parts["type"] in msg_types.ADMIN:
                continue
            if parts["version"] == begin_string:
                if uncovered < number:
                    frames.append(_gap_fill(begin_string, header, wall, uncovered, number))
                frames.append(_rewrap(original, parts, header))
                uncovered = number + 1
        if cursor > last or not rows:
            break
        yield frames, False
    if uncovered <= last:
        frames.append(_gap_fill(begin_string, header, wall, uncovered, last + 1))
    yield frames, True


def _rewrap(original: bytes, parts: re.Match[bytes], header: bytes) -> bytes:
    first_sent = field(tags.OrigSendingTime, parts["sent"])
    body = original[parts.end() : -TRAILER_BYTES]
    content = parts["type_and_number"] + _POSS_DUP + header + first_sent + body
    return frame(parts["version"], content)


def _gap_fill(
    begin_string: bytes, header: bytes, wall: float, number: int, next_number: int
) -> bytes:
    # An earlier second, so that it cannot lie after the SendingTime in `header`.
    first_sent = format_timestamp(int(wall) - 1)
    return frame(
        begin_string,
        field(tags.MsgType, msg_types.SequenceReset)
        + field(tags.MsgSeqNum, number)
        + _POSS_DUP
        + header
        + field(tags.OrigSendingTime, first_sent)
        + field(tags.GapFillFlag, b"Y")
        + field(tags.NewSeqNo, next_number),
    )
