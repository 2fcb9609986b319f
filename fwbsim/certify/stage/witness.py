"""Watches the client's session: its messages, what the venue made of them, and any trouble.

An order is judged by the command that the dialect reads from it, not by its tags. So every way
of saying a thing that the venue accepts passes, in every FIX version and dialect.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Final

from engine.commands import Command
from engine.events import Event
from fix_specs import msg_types, tags
from fwbsim.certify.report.model import Difference
from fwbsim.certify.stage.traffic import Entry, Failure, type_name
from gateway.session import Direction, DisconnectReason, Session
from gateway.venue import Venue
from gateway.wire import Message

MAX_MESSAGES: Final = 2_000  # In one case.

_VALID: Final = "Every message is well framed and has the fields that its dictionary requires."


@dataclass(eq=False)
class Request:
    """An application message that reached the dialect."""

    entry: Entry
    commands: list[Command] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    replies: range = range(0)
    """The numbers of the venue's messages in answer."""


class Witness:
    def __init__(self, venue: Venue, session: Session) -> None:
        self._venue = venue
        self._session = session
        self._changed = asyncio.Event()
        self.on_refused_logon: Callable[[str], None] = lambda cause: None
        self.highest_number = 0
        """Of the client's messages on this connection."""
        self.trader_logged_on = False
        self.answers_syncs = True
        self.begin()
        venue.acceptor.taps.append(self._tap)
        self._on_message = session.application.on_message
        session.application.on_message = self._serve  # type: ignore[method-assign]

    def begin(self) -> None:
        """Forget the case before."""
        self.entries: list[Entry] = []
        self.requests: deque[Request] = deque()
        self.crossing: list[Command] = []
        """Submitted when the client's next request has arrived, but before it is served."""
        self.crosses: frozenset[bytes] = frozenset()
        self.trouble: Failure | None = None
        self.line_may_drop = False
        self.passed_over = range(0)
        """Numbers that a SequenceReset has told the client not to wait for."""
        self._first_out = self._session.next_out

    async def changed(self) -> None:
        self._changed.clear()
        await self._changed.wait()

    def replies(self, request: Request) -> list[Entry]:
        """From the store, since a fault may have kept them off the line."""
        numbers, store = request.replies, self._venue.acceptor.store
        rows = store.read_sent(self._session.comp_id, numbers.start, len(numbers))
        return [Entry("venue", raw) for number, raw in rows if number in numbers]

    def _serve(self, message: Message) -> None:
        venue, session = self._venue, self._session
        if message.msg_type in self.crosses:
            while self.crossing:
                venue.submit(self.crossing.pop(0))
        request, first = Request(Entry("client", message.raw)), session.next_out
        exchange, execute = venue.exchange, venue.exchange.execute

        def noting(command: Command) -> list[Event]:
            events = execute(command)
            request.commands.append(command)
            request.events += events
            return events

        exchange.execute = noting  # type: ignore[method-assign]
        try:
            self._on_message(message)
        finally:
            del exchange.execute
            request.replies = range(first, session.next_out)
            if len(self.requests) < MAX_MESSAGES:
                self.requests.append(request)

    def _tap(
        self, session: Session | None, direction: Direction, frames: Sequence[bytes], time: float
    ) -> None:
        self._changed.set()
        if direction is Direction.REFUSED:
            self._logon_refused([Entry("client", raw, time) for raw in frames[:1]])
            return
        for raw in frames:
            if direction is Direction.CONNECT:
                self.highest_number = 0
                self._note(Entry("line", b"connected from " + raw, time))
            elif direction is Direction.DISCONNECT:
                self._disconnected(Entry("line", b"disconnected: " + raw, time), raw.decode())
            elif direction is Direction.OUT:
                self._sent(Entry("venue", raw, time))
            else:
                self._received(Entry("client", raw, time), direction is Direction.GARBLED)

    def _note(self, entry: Entry) -> None:
        if len(self.entries) < MAX_MESSAGES:
            self.entries.append(entry)
        else:
            self._report(Failure(f"The case has more than {MAX_MESSAGES:,} messages"))

    def _report(self, failure: Failure) -> None:
        self.trouble = self.trouble or failure

    def _received(self, entry: Entry, garbled: bool) -> None:
        self._note(entry)
        if garbled:
            found = Difference("The frame", "8, 9 and 35 first, and 10 last", "a garbled message")
            summary = "The client sent a garbled message: check BodyLength (9) and CheckSum (10)"
            self._report(Failure(summary, found, rule=_VALID, entry=entry))
            return
        self.highest_number = max(self.highest_number, entry.number)
        if entry.flag(tags.PossDupFlag):
            return
        rejects = entry.type in (msg_types.Reject, msg_types.BusinessMessageReject)
        if rejects and not 0 < entry.whole(tags.RefSeqNum) < self._first_out:
            number, why = entry.text(tags.RefSeqNum), entry.text(tags.Text) or "no reason given"
            summary = f"The client rejected the venue's message {number}: {why}"
            found = Difference("The answer", "none", type_name(entry.type))
            rule = "A client takes every message that its FIX version's dictionary allows."
            self._report(Failure(summary, found, rule=rule, entry=entry))
        elif entry.type == msg_types.ResendRequest and (
            entry.whole(tags.BeginSeqNo) in self.passed_over
        ):
            summary = "The client ignored the SequenceReset, and asked for numbers before NewSeqNo"
            found = Difference("The answer", "none", type_name(entry.type))
            self._report(Failure(summary, found, entry=entry))

    def _sent(self, entry: Entry) -> None:
        self._note(entry)
        if entry.flag(tags.PossDupFlag):
            return
        if entry.type == msg_types.UserResponse:
            self.trader_logged_on = entry.get(tags.UserStatus) == b"1"
        elif entry.type == msg_types.Reject:
            number, why = entry.whole(tags.RefSeqNum), entry.text(tags.Text)
            sent = (e for e in self.entries[::-1] if e.sender == "client" and e.number == number)
            found = Difference(f"Message {number}", "a valid message", why)
            summary = f"The venue rejected the client's message {number}: {why}"
            self._report(Failure(summary, found, rule=_VALID, entry=next(sent, entry)))

    def _disconnected(self, entry: Entry, reason: str) -> None:
        last = self.entries[-2:]
        self._note(entry)
        self.trader_logged_on = False
        if not self.line_may_drop:
            texts = (e.text(tags.Text) for e in last if e.type == msg_types.Logout)
            why = next(filter(None, texts), reason.replace("_", " "))
            found = Difference("The session", "logged on", f"disconnected ({reason})")
            rule = "A session stays up, with its numbers in sequence, until one side logs out."
            self._report(Failure(f"The session ended: {why}", found, rule=rule, entry=entry))

    def _logon_refused(self, entries: list[Entry]) -> None:
        refusal = self._venue.acceptor.refused_logons[-1]
        self.on_refused_logon(refusal.cause)
        if self._session.logged_on:
            return  # A stranger, or a second connection: the session itself is sound.
        for entry in entries:
            entry.time = refusal.time
            self._note(entry)
        found = Difference("The Logon", refusal.accepted or "a valid Logon", refusal.cause)
        summary = f"The venue refused the Logon: {refusal.cause}"
        self._report(Failure(summary, found, entry=next(iter(entries), None)))
        if refusal.reason is DisconnectReason.SEQ_NUM_TOO_LOW:
            self._session.set_numbers(1, 1)  # Or this fault would lock it out of every later case.
