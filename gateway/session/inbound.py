"""What each message from a logged-on client leads to.

Checked in this order:

| The message                            | Then                                            |
|----------------------------------------|-------------------------------------------------|
| is garbled                             | ignore it                                       |
| has no number, or another BeginString  | Logout                                          |
| has a wrong CompID or SendingTime      | Reject and Logout                               |
| resets numbers, logs out or asks again | act at once, whatever its number                |
| is too low                             | ignore it if a possible duplicate, else Logout  |
| is too high                            | hold it back and ask for the gap                |
| is invalid                             | Reject; it counts                               |
| is due                                 | answer it, or hand it to the application        |
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from fix_specs import msg_types, tags
from fix_specs.session_layer import session_dictionary
from gateway.logs import log
from gateway.session.gap import Gap
from gateway.session.logon import log_on_again, sending_time_problem
from gateway.session.reasons import BusinessRejectReason, DisconnectReason
from gateway.session.resend import answer_resend_request
from gateway.session.settings import MAX_SEQ_NUM
from gateway.session.taps import Direction
from gateway.wire import Message, RejectReason, field, parse_timestamp, printable
from gateway.wire.fields import whole_number
from gateway.wire.message import BodyLengthOverstated, Garbled, Invalid, TooLarge
from gateway.wire.parser import parser_for

if TYPE_CHECKING:
    from gateway.session.conversation import Conversation

_TO_THE_SECOND = len(b"YYYYMMDD-HH:MM:SS")
_MARGIN = 2
"""A SendingTime this many seconds inside its limits stays good for another second."""
_WARNINGS = 20
"""A connection, so that no client can fill the log."""


class Inbound:
    def __init__(self, conversation: Conversation) -> None:
        self._conversation = conversation
        self._session = session = conversation.session
        self._acceptor = session.acceptor
        self._sender = session.comp_id.encode()
        self._target = session.settings.venue_comp_id.encode()
        self._messages = conversation.connection.reader.messages
        self.gap = Gap(session)
        self.interrupted = False
        """Set to make `read` stop after the message in hand."""
        self._good_second: bytes | None = None
        """A SendingTime just found good. None while anything calls for the full checks."""
        self._good_until = 0.0
        self._garbled_in_a_row = 0
        self._warnings = 0
        self._after_overstated = False
        self._salvaged = 0

    def read(self, now: float) -> bool:
        """Handle one slice of the input; return whether that was all of it."""
        session, acceptor, sender, target = (
            self._session,
            self._acceptor,
            self._sender,
            self._target,
        )
        on_message, clock = session.application.on_message, acceptor.now
        budget, until = acceptor.limits.slice_messages, now + acceptor.limits.slice_seconds
        self.interrupted = False
        if now > self._good_until or self.gap.held:
            self._good_second = None
            if session.next_in in self.gap.held:
                self._release_held()
                if self.interrupted:
                    return False
        seen: list[bytes] = []
        try:
            for message in self._messages():
                fields = message.fields
                if (
                    message.problem is None
                    and fields[tags.SendingTime][:_TO_THE_SECOND] == self._good_second
                    and int(fields[tags.MsgSeqNum]) == session.next_in
                    and fields[tags.SenderCompID] == sender
                    and fields[tags.TargetCompID] == target
                    and message.msg_type not in msg_types.ADMIN
                    and tags.PossDupFlag not in fields
                ):
                    seen.append(message.raw)
                    session.next_in += 1
                    try:
                        on_message(message)
                    except Exception:
                        self._application_failed(message)
                elif isinstance(message.problem, Garbled):
                    acceptor.tell(session, Direction.IN, seen)
                    acceptor.tell(session, Direction.GARBLED, [message.raw])
                    seen = []
                    self._ignore_garbled(message, message.problem)
                else:
                    seen.append(message.raw)
                    self._receive(message)
                budget -= 1
                if self.interrupted or not budget or clock() > until:
                    return False
            return True
        finally:
            acceptor.tell(session, Direction.IN, seen)

    def _receive(self, message: Message) -> None:
        self._good_second = None
        after_overstated = self._after_overstated
        self._garbled_in_a_row, self._after_overstated = 0, False
        number = whole_number(message.fields.get(tags.MsgSeqNum))
        if number is None:
            text = "MsgSeqNum (34) is missing or not a number"
            self._conversation.hang_up(text, DisconnectReason.SEQ_NUM_MISSING)
        elif self._header_is_ours(message, number) and not self._acted_at_once(message, number):
            if number < self._session.next_in:
                self._too_low(message, number)
            elif number > self._session.next_in:
                # Most engines lose the message behind an overstated BodyLength, so its sender
                # may repeat both unasked. Allow for that.
                self._salvaged = number if after_overstated else self._salvaged
                self.gap.too_high(number, message, grace=after_overstated)
            else:
                self._accept(message)
        if self.gap.is_open:
            self._good_second = None
            if number is not None and number < self._session.next_in:
                self._release_held()

    def _release_held(self) -> None:
        session, gap = self._session, self.gap
        while session.next_in in gap.held and not self.interrupted:
            if message := gap.take(session.next_in):
                self._accept(message)
            else:
                session.next_in += 1
        gap.progressed()

    def _ignore_garbled(self, message: Message, problem: Garbled) -> None:
        self._good_second = None
        self._after_overstated = isinstance(problem, BodyLengthOverstated)
        self._garbled_in_a_row += message.raw.startswith(b"8=FIX")
        self._warn("garbled input ignored", cause=str(problem))
        if isinstance(problem, TooLarge):
            self._conversation.hang_up(str(problem), DisconnectReason.MESSAGE_TOO_LARGE)
        elif self._garbled_in_a_row >= self._acceptor.limits.garbled_in_a_row:
            text = f"{self._garbled_in_a_row} garbled messages in a row; in the last, {problem}"
            self._conversation.hang_up(text, DisconnectReason.GARBLED)

    def _header_is_ours(self, message: Message, number: int) -> bool:
        """Whether version, CompIDs and time fit; if not, start the logout."""
        session, fields = self._session, message.fields
        if fields[tags.BeginString] != session.begin_string:
            found, ours = printable(fields[tags.BeginString]), session.begin_string.decode()
            text = f"BeginString (8) is {found}, but this session logged on with {ours}"
            self._count(number)
            session.logout(text, DisconnectReason.WRONG_BEGIN_STRING)
            return False
        for tag, expected in ((tags.SenderCompID, self._sender), (tags.TargetCompID, self._target)):
            if (value := fields.get(tag)) and value != expected:
                name = session.dictionary.describe(tag)
                text = f"{name} is '{printable(value)}', not '{printable(expected)}'"
                self._count(number)
                session.reject(message, RejectReason.COMP_ID_PROBLEM, text, tag)
                session.logout(text, DisconnectReason.WRONG_COMP_ID)
                return False
        if late := self._sending_time_problem(message):
            self._count(number)
            self._refuse_time(message, tags.SendingTime, late)
        return not late

    def _sending_time_problem(self, message: Message) -> str | None:
        value = message.fields.get(tags.SendingTime, b"")
        sent = parse_timestamp(value)
        if sent is None and message.problem:
            return None
        wall, allowed = self._acceptor.wall_time(), self._acceptor.limits.sending_time_seconds
        if sent is not None:
            if wall - sent < 1:
                self._conversation.behind_since = None
            oldest = (self._conversation.behind_since or wall) - allowed
            if oldest + _MARGIN < sent < wall + allowed - _MARGIN:
                self._good_second = value[:_TO_THE_SECOND]
                self._good_until = self._acceptor.now() + 1
            if oldest <= sent <= wall + allowed:
                return None
        return sending_time_problem(value, wall, allowed)

    def _refuse_time(self, message: Message, tag: int, text: str) -> None:
        self._session.reject(message, RejectReason.SENDING_TIME_ACCURACY, text, tag)
        self._session.logout(text, DisconnectReason.WRONG_SENDING_TIME)

    def _count(self, number: int) -> None:
        if number == self._session.next_in:
            self._session.next_in += 1

    def _acted_at_once(self, message: Message, number: int) -> bool:
        msg_type, fields = message.msg_type, message.fields
        repeated = fields.get(tags.PossDupFlag) == b"Y" and number < self._session.next_in
        if msg_type == msg_types.SequenceReset and fields.get(tags.GapFillFlag) != b"Y":
            if self._is_valid(message):
                self._move_to_new_seq_no(message)
        elif message.problem or repeated:
            return False
        elif msg_type == msg_types.Logout:
            self._count(number)
            self._conversation.answer_logout()
        elif msg_type == msg_types.ResendRequest:
            answer_resend_request(self._conversation, message)
            if number > self._session.next_in:
                self.gap.too_high(number, None)
            self._count(number)
        elif msg_type == msg_types.Logon and fields.get(tags.ResetSeqNumFlag) == b"Y":
            log_on_again(self._conversation, message)
        else:
            return False
        return True

    def _too_low(self, message: Message, number: int) -> None:
        if message.fields.get(tags.PossDupFlag) == b"Y":
            self._is_sound_duplicate(message, require_time=True)
        elif number and number == self._salvaged:
            self._salvaged = 0
        else:
            text = f"MsgSeqNum too low, expecting {self._session.next_in} but received {number}"
            self._conversation.hang_up(text, DisconnectReason.SEQ_NUM_TOO_LOW)

    def _is_sound_duplicate(self, message: Message, *, require_time: bool) -> bool:
        fields, tag = message.fields, tags.OrigSendingTime
        if message.msg_type == msg_types.SequenceReset:
            return True
        if tag not in fields and require_time:
            text = "OrigSendingTime (122) is required where PossDupFlag (43) is Y"
            self._session.reject(message, RejectReason.REQUIRED_TAG_MISSING, text, tag)
            return False
        first = parse_timestamp(fields.get(tag, b""))
        again = parse_timestamp(fields.get(tags.SendingTime, b""))
        if first and again and int(first) > again:
            self._refuse_time(message, tag, "OrigSendingTime (122) lies after SendingTime (52)")
            return False
        return True

    def _is_valid(self, message: Message) -> bool:
        if isinstance(problem := message.problem, Invalid):
            self._session.reject(message, problem.reason, problem.text, problem.tag)
        return problem is None

    def _accept(self, message: Message) -> None:
        """The message is due: count it, then act on it."""
        session, msg_type = self._session, message.msg_type
        session.next_in += 1
        if _is_of_unknown_type(message) and session.application.takes_unknown_types:
            generous = parser_for(session_dictionary(session.dictionary.version), False)
            message = generous.parse(message.raw)
        if not self._is_valid(message) or (
            message.fields.get(tags.PossDupFlag) == b"Y"
            and not self._is_sound_duplicate(message, require_time=session.strict)
        ):
            return
        if msg_type not in msg_types.ADMIN:
            try:
                session.application.on_message(message)
            except Exception:
                self._application_failed(message)
        elif msg_type == msg_types.TestRequest:
            session.send(msg_types.Heartbeat, field(tags.TestReqID, message.fields[tags.TestReqID]))
        elif msg_type == msg_types.SequenceReset:
            self._move_to_new_seq_no(message)
        elif msg_type == msg_types.Reject:
            self._warn(
                "the client rejected a message",
                number=printable(message.fields[tags.RefSeqNum]),
                text=printable(message.fields.get(tags.Text, b""), 200),
            )
        elif msg_type == msg_types.Logon:
            text = "already logged on; only a Logon with ResetSeqNumFlag (141) Y may follow"
            session.reject(message, RejectReason.OTHER, text)

    def _move_to_new_seq_no(self, message: Message) -> None:
        session, new = self._session, int(message.fields[tags.NewSeqNo])
        if new < session.next_in:
            text = f"NewSeqNo (36) is {new}, below the expected number {session.next_in}"
            session.reject(message, RejectReason.VALUE_INCORRECT, text, tags.NewSeqNo)
        elif new > MAX_SEQ_NUM:
            text = f"NewSeqNo (36) is {new}; the limit is {MAX_SEQ_NUM}"
            session.reject(message, RejectReason.VALUE_INCORRECT, text, tags.NewSeqNo)
        else:
            session.next_in = new
            self.gap.drop_passed()
            if message.fields.get(tags.GapFillFlag) != b"Y":
                self._release_held()

    def _warn(self, event: str, **details: str) -> None:
        self._warnings += 1
        if self._warnings <= _WARNINGS:
            log.warning(event, session=self._session.comp_id, **details)

    def _application_failed(self, message: Message) -> None:
        session, msg_type = self._session, printable(message.msg_type)
        log.exception("the application failed", session=session.comp_id, msg_type=msg_type)
        text = "Internal error in the venue while handling this message; see the venue's log"
        reference = message.fields.get(tags.ClOrdID)
        session.business_reject(message, BusinessRejectReason.OTHER, text, reference)


def _is_of_unknown_type(message: Message) -> bool:
    problem = message.problem
    return isinstance(problem, Invalid) and problem.reason is RejectReason.INVALID_MSG_TYPE
