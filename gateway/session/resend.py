"""Answering a ResendRequest from the store."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fix_specs import msg_types, tags
from gateway.wire import Message, RejectReason
from gateway.wire.encoding import TRAILER_BYTES, field, format_timestamp, frame

if TYPE_CHECKING:
    from gateway.session.conversation import Conversation
    from gateway.session.session import Session

_OUR_HEADER = re.compile(
    rb"8=(?P<version>[^\x01]+)\x019=\d+\x01(?P<type_and_number>35=(?P<type>[^\x01]+)\x0134=\d+\x01)"
    rb"49=[^\x01]+\x0152=(?P<sent>[^\x01]+)\x0156=[^\x01]+\x01"
)
_POSS_DUP = field(tags.PossDupFlag, b"Y")


def as_possible_duplicate(original: bytes, header: bytes) -> bytes:
    """One of our frames under a new header and trailer; the body is the same, byte for byte."""
    parts = _OUR_HEADER.match(original)
    return _rewrap(original, parts, header) if parts else original


def answer_resend_request(conversation: Conversation, request: Message) -> None:
    session, highest = conversation.session, conversation.session.next_out - 1
    first, last = int(request.fields[tags.BeginSeqNo]), int(request.fields[tags.EndSeqNo])
    if not 1 <= first <= highest:
        text = f"BeginSeqNo (7) is {first}; our messages are numbered 1 to {highest}"
        session.reject(request, RejectReason.VALUE_INCORRECT, text, tags.BeginSeqNo)
    elif 0 < last < first:
        text = f"EndSeqNo (16) is {last}; it must be 0 or at least BeginSeqNo (7), {first}"
        session.reject(request, RejectReason.VALUE_INCORRECT, text, tags.EndSeqNo)
    else:
        conversation.resend(first, min(last or highest, highest))


def replay(session: Session, first: int, last: int) -> Iterator[tuple[list[bytes], bool]]:
    """Slices that cover each number once and in order, each with whether it is the last.

    One gap fill stands for each run of admin messages, of numbers no longer stored, and of
    messages in a FIX version that the session has since left.
    """
    store, limits = session.acceptor.store, session.acceptor.limits
    uncovered = cursor = first
    while True:
        rows = store.read_sent(
            session.comp_id, cursor, min(limits.slice_messages, last - cursor + 1)
        )
        header, frames, room = session.header_now(), [], limits.slice_below_bytes
        for number, original in rows:
            if room < 0:
                break
            cursor, room = number + 1, room - len(original)
            parts = _OUR_HEADER.match(original)
            if number > last or not parts or parts["type"] in msg_types.ADMIN:
                continue
            if parts["version"] == session.begin_string:
                if uncovered < number:
                    frames.append(_gap_fill(session, header, uncovered, number))
                frames.append(_rewrap(original, parts, header))
                uncovered = number + 1
        if cursor > last or not rows:
            break
        yield frames, False
    if uncovered <= last:
        frames.append(_gap_fill(session, header, uncovered, last + 1))
    yield frames, True


def _rewrap(original: bytes, parts: re.Match[bytes], header: bytes) -> bytes:
    first_sent = field(tags.OrigSendingTime, parts["sent"])
    body = original[parts.end() : -TRAILER_BYTES]
    content = parts["type_and_number"] + _POSS_DUP + header + first_sent + body
    return frame(parts["version"], content)


def _gap_fill(session: Session, header: bytes, number: int, next_number: int) -> bytes:
    # An earlier second, so that it cannot lie after the SendingTime in `header`.
    first_sent = format_timestamp(int(session.acceptor.wall_time()) - 1)
    return frame(
        session.begin_string,
        field(tags.MsgType, msg_types.SequenceReset)
        + field(tags.MsgSeqNum, number)
        + _POSS_DUP
        + header
        + field(tags.OrigSendingTime, first_sent)
        + field(tags.GapFillFlag, b"Y")
        + field(tags.NewSeqNo, next_number),
    )
