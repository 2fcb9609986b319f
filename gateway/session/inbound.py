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

from fix_specs import msg_types, tags
from fix_specs.msg_types import ADMIN
from fix_specs.session_layer import session_dictionary
from fix_specs.tags import MsgSeqNum, PossDupFlag, SenderCompID, SendingTime, TargetCompID
from gateway.logs import log
from gateway.session import logon
from gateway.session.application import Application
from gateway.session.conversation import Conversation
from gateway.session.reasons import BusinessRejectReason, DisconnectReason, LogonRefused
from gateway.session.session import Session
from gateway.session.settings import MAX_SEQ_NUM
from gateway.session.taps import Direction, Traffic
from gateway.wire import Message, RejectReason, field, parse_timestamp, printable
from gateway.wire.fields import whole_number
from gateway.wire.message import BodyLengthOverstated, Garbled, Invalid, TooLarge
from gateway.wire.parser import parser_for
from gateway.wire.reader import Reader

_TO_THE_SECOND = len(b"YYYYMMDD-HH:MM:SS")
_MARGIN = 2
"""A SendingTime this many seconds inside its limits stays good for another second."""
_WARNINGS = 20
"""A connection, so that no client can fill the log."""


class Inbound:
    def __init__(
        self, session: Session, application: Application, talk: Conversation, reader: Reader
    ) -> None:
        self._session = session
        self._application = application
        self._talk = talk
        self._gap = talk.gap
        self._reader = reader
        reader.parser = parser_for(session.dictionary, session.strict)
        self._sender = session.comp_id.encode()
        self._target = session.settings.venue_comp_id.encode()
        self._good_second: bytes | None = None
        """A SendingTime just found good. None while anything calls for the full checks."""
        self._good_until = self._until = 0.0
        self._garbled_in_a_row = 0
        self._warnings = 0
        self._after_overstated = False
        self._salvaged = 0

    def read(self, now: float, until: float) -> Traffic:
        """Handle one slice of the input, and return it. The conversation knows if more is left."""
        talk, reader = self._talk, self._reader
        talk.interrupted = talk.unfinished = False
        self._until, budget = until, self._session.limits.slice_messages
        if now > self._good_until or self._gap.held:
            self._good_second = None
            if self._session.next_in in self._gap.held:
                self._release_held()
        traffic: Traffic = [(Direction.IN, [])]
        while not talk.interrupted and (run := reader.next_run()[:budget]):
            if isinstance(problem := run[0].problem, Garbled):
                traffic += (Direction.GARBLED, frames := [run[0].raw]), (Direction.IN, [])
                self._ignore_garbled(run[0], problem)
            else:
                traffic[-1][1].extend(frames := self._serve(run))
            reader.take(sum(map(len, frames)))
            budget -= len(frames)
            if not reader.unread:
                return traffic
            started, now = now, self._session.now()
            # A run that is cut short is parsed again, so start none that is unlikely to fit.
            if talk.interrupted or not budget or now + (now - started) > until:
                talk.interrupt()
        if talk.ended is DisconnectReason.CLIENT_LOGOUT:  # Shown to the taps, not served.
            traffic[-1][1].extend(m.raw for m in reader.next_run() if m.msg_type)
        return traffic

    def _serve(self, run: list[Message]) -> list[bytes]:
        """As many as there is time for. Returns their frames."""
        session, application, talk = self._session, self._application, self._talk
        sender, target, until, clock = self._sender, self._target, self._until, session.now
        on_message, served = application.on_message, []
        if len(run) > 1:
            application.read_ahead(run)
        for message in run:
            served.append(message.raw)
            fields = message.fields
            if (
                message.problem is None
                and fields[SendingTime][:_TO_THE_SECOND] == self._good_second
                and int(fields[MsgSeqNum]) == session.next_in
                and fields[SenderCompID] == sender
                and fields[TargetCompID] == target
                and message.msg_type not in ADMIN
                and (PossDupFlag not in fields or fields[PossDupFlag] == b"N")
            ):
                session.next_in += 1
                try:
                    on_message(message)
                except Exception:
                    self._application_failed(message)
            else:
                application.finish()
                self._receive(message)
            if talk.interrupted or clock() > until:
                break
        application.finish()
        return served

    def _receive(self, message: Message) -> None:
        self._good_second = None
        after_overstated = self._after_overstated
        self._garbled_in_a_row, self._after_overstated = 0, False
        number = whole_number(message.fields.get(tags.MsgSeqNum))
        if number is None:
            text = "MsgSeqNum (34) is missing or not a number"
            self._session.hang_up(text, DisconnectReason.SEQ_NUM_MISSING)
        elif self._header_is_ours(message, number) and not self._acted_at_once(message, number):
            if number < self._session.next_in:
                self._too_low(message, number)
            elif number > self._session.next_in:
                # Most engines lose the message behind an overstated BodyLength, so its sender
                # may repeat both unasked. Allow for that.
                self._salvaged = number if after_overstated else self._salvaged
                self._too_high(number, message, grace=after_overstated)
            else:
                self._accept(message)
        if self._gap.is_open:
            self._good_second = None
            if number is not None and number < self._session.next_in:
                self._release_held()

    def _release_held(self) -> None:
        session, gap = self._session, self._gap
        while session.next_in in gap.held and not self._talk.interrupted:
            if message := gap.take(session.next_in):
                self._accept(message)
            else:
                session.next_in += 1
            if session.now() > self._until:
                self._talk.interrupt()
        gap.progressed(session.next_in, session.now())

    def _ignore_garbled(self, message: Message, problem: Garbled) -> None:
        self._good_second = None
        self._after_overstated = isinstance(problem, BodyLengthOverstated)
        self._garbled_in_a_row += message.raw.startswith(b"8=FIX")
        self._warn("garbled input ignored", cause=str(problem))
        if isinstance(problem, TooLarge):
            self._session.hang_up(str(problem), DisconnectReason.MESSAGE_TOO_LARGE)
        elif self._garbled_in_a_row >= self._session.limits.garbled_in_a_row:
            text = f"{self._garbled_in_a_row} garbled messages in a row; in the last, {problem}"
            self._session.hang_up(text, DisconnectReason.GARBLED)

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
        wall, allowed = self._session.wall_time(), self._session.limits.sending_time_seconds
        if sent is not None:
            if wall - sent < 1:
                self._talk.behind_since = None
            oldest = (self._talk.behind_since or wall) - allowed
            if oldest + _MARGIN < sent < wall + allowed - _MARGIN:
                self._good_second = value[:_TO_THE_SECOND]
                self._good_until = self._session.now() + 1
            if oldest <= sent <= wall + allowed:
                return None
        return logon.sending_time_problem(value, wall, allowed)

    def _refuse_time(self, message: Message, tag: int, text: str) -> None:
        self._session.reject(message, RejectReason.SENDING_TIME_ACCURACY, text, tag)
        self._session.logout(text, DisconnectReason.WRONG_SENDING_TIME)

    def _count(self, number: int) -> None:
        if number == self._session.next_in:
            self._session.next_in += 1

    def _acted_at_once(self, message: Message, number: int) -> bool:
        msg_type, fields = message.msg_type, message.fields
        repeated = fields.get(tags.PossDupFlag) == b"Y" and number < self._session.next_in
        # An engine that takes up our offer to reset may confirm it, or fill a gap of no length.
        offered, self._talk.reset_offered = self._talk.reset_offered, False
        if msg_type == msg_types.SequenceReset and (
            fields.get(tags.GapFillFlag) != b"Y" or (offered and number == 1)
        ):
            if self._is_valid(message):
                self._move_to_new_seq_no(message)
        elif message.problem or repeated:
            return False
        elif msg_type == msg_types.Logout:
            self._count(number)
            self._session.hang_up("", DisconnectReason.CLIENT_LOGOUT)
        elif msg_type == msg_types.ResendRequest:
            self._resend(message)
            if number > self._session.next_in:
                self._too_high(number, None)
            self._count(number)
        elif msg_type == msg_types.Logon and offered and number == 1:
            self._count(number)
        elif msg_type == msg_types.Logon and fields.get(tags.ResetSeqNumFlag) == b"Y":
            self._log_on_again(message)
        else:
            return False
        return True

    def _resend(self, request: Message) -> None:
        session, highest = self._session, self._session.next_out - 1
        first, last = int(request.fields[tags.BeginSeqNo]), int(request.fields[tags.EndSeqNo])
        if not 1 <= first <= highest:
            text = f"BeginSeqNo (7) is {first}; our messages are numbered 1 to {highest}"
            session.reject(request, RejectReason.VALUE_INCORRECT, text, tags.BeginSeqNo)
        elif 0 < last < first:
            text = f"EndSeqNo (16) is {last}; it must be 0 or at least BeginSeqNo (7), {first}"
            session.reject(request, RejectReason.VALUE_INCORRECT, text, tags.EndSeqNo)
        else:
            session.resend(first, min(last or highest, highest))

    def _log_on_again(self, message: Message) -> None:
        """A client that is logged on resets the numbers."""
        session = self._session
        if not session.logged_on:
            return
        try:
            logon.authenticate(session, session.dictionary.version, message)
            extra_fields = self._application.vet_logon(message)
        except LogonRefused as refusal:
            session.hang_up(refusal.text, refusal.reason, refusal.fields)
        else:
            self._reader.parser = parser_for(session.dictionary, session.strict)
            self._talk.interrupted = True  # What follows is read with that parser.
            logon.answer(session, self._talk, message, extra_fields)

    def _too_high(self, number: int, message: Message | None, grace: bool = False) -> None:
        self._gap.too_high(number, message, self._session.next_in, self._session.now(), grace)
        self._session.ask_for_gap()

    def _too_low(self, message: Message, number: int) -> None:
        if message.fields.get(tags.PossDupFlag) == b"Y":
            self._is_sound_duplicate(message, require_time=True)
        elif number and number == self._salvaged:
            self._salvaged = 0
        else:
            text = f"MsgSeqNum too low, expecting {self._session.next_in} but received {number}"
            self._session.hang_up(text, DisconnectReason.SEQ_NUM_TOO_LOW)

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
        session = self._session
        session.next_in += 1
        if _is_of_unknown_type(message) and self._application.takes_unknown_types:
            generous = parser_for(session_dictionary(session.dictionary.version), False)
            message = generous.parse(message.raw)
        if not self._is_valid(message) or (
            message.fields.get(tags.PossDupFlag) == b"Y"
            and not self._is_sound_duplicate(message, require_time=session.strict)
        ):
            return
        try:
            self._act(message)
        except Exception:
            self._application_failed(message)

    def _act(self, message: Message) -> None:
        session, application, msg_type = self._session, self._application, message.msg_type
        fields = message.fields
        if msg_type not in ADMIN:
            application.on_message(message)
            application.finish()
        elif msg_type == msg_types.TestRequest:
            application.on_test_request()
            session.send(msg_types.Heartbeat, field(tags.TestReqID, fields[tags.TestReqID]))
        elif msg_type == msg_types.SequenceReset:
            self._move_to_new_seq_no(message)
        elif msg_type == msg_types.Reject:
            number, text = fields[tags.RefSeqNum], printable(fields.get(tags.Text, b""), 200)
            self._warn("the client rejected a message", number=printable(number), text=text)
            application.on_reject(message, session.sent(whole_number(number) or 0))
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
            self._gap.drop_below(new)
            if message.fields.get(tags.GapFillFlag) != b"Y":
                self._release_held()

    def _warn(self, event: str, **details: str) -> None:
        self._warnings += 1
        if self._warnings <= _WARNINGS:
            log.warning(event, session=self._session.comp_id, **details)

    def _application_failed(self, message: Message) -> None:
        session, msg_type = self._session, printable(message.msg_type)
        log.exception("the application failed", session=session.comp_id, msg_type=msg_type)
        self._application.finish()
        text = "Internal error in the venue while handling this message; see the venue's log"
        reference = message.fields.get(tags.ClOrdID)
        session.business_reject(message, BusinessRejectReason.OTHER, text, reference)


def _is_of_unknown_type(message: Message) -> bool:
    problem = message.problem
    return isinstance(problem, Invalid) and problem.reason is RejectReason.INVALID_MSG_TYPE
