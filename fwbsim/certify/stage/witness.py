"""Watches one of the client's sessions: its messages, and what the venue made of them.

Every message goes through the checks of `gateway.grading`. A step judges an order by the command
that the dialect reads from it, not by its tags. So every way of saying a thing that the venue
accepts passes, in every FIX version and dialect.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Final

from engine.commands import Command
from engine.events import Event, OrderCancelled
from fix_specs import msg_types, tags
from fwbsim.certify.report.model import Difference
from fwbsim.certify.stage.record import MAX_MESSAGES, Record
from fwbsim.certify.stage.traffic import ACTING, MASS_CANCELS, SYNC, Entry, Failure
from gateway import wire
from gateway.dialects.trading import TradingApplication
from gateway.grading.grader import Breach, Check, Grader, Policy
from gateway.session import BusinessRejectReason, Direction, DisconnectReason, Session

ON_PURPOSE: Final = "This refusal is part of the case"

_KEPT_IDS: Final = 100_000
_MOST_ROUNDS: Final = 3
_BRIEF_SECONDS: Final = 0.1
_TIMED_BY_STEPS: Final = frozenset(
    {
        Check.MISSED_HEARTBEAT,
        Check.UNANSWERED_TEST_REQUEST,
        Check.IGNORED_GAP,
        Check.IGNORED_RESEND_REQUEST,
        Check.UNCLEAN_DISCONNECT,
        Check.REFUSED_LOGON,
    }
)
"""A step asks for each of these and waits for it, so that a client that lacks one fails once."""
_LEAVE_NO_WAY_ON: Final = frozenset(
    {Check.GARBLED_MESSAGE, Check.INVALID_MESSAGE, Check.FAULTY_RESEND, Check.SEQ_NUM_TOO_LOW}
)
_SAY_IT_ALL: Final = _LEAVE_NO_WAY_ON | {
    Check.REUSED_CL_ORD_ID,
    Check.WRONG_ORIG_CL_ORD_ID,
    Check.REQUEST_ON_DEAD_ORDER,
    Check.WRONG_REQUEST_ID,
}
_syncs = count(1)


@dataclass(eq=False)
class Request:
    """An application message that reached the dialect."""

    entry: Entry
    commands: list[Command] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    replies: range = range(0)
    """The numbers of the venue's messages in answer."""


class Witness:
    def __init__(
        self, application: TradingApplication, record: Record, policy: Policy, label: str = ""
    ) -> None:
        """`label` marks this session's messages in a transcript."""
        self.application, self.session, self._venue = (
            application,
            application.session,
            application.venue,
        )
        self._record, self._policy, self._label = record, policy, label
        self.on_refused_logon: Callable[[str], None] = lambda cause: None
        self.highest_number = 0
        """Of the client's messages on this connection."""
        self.logon: Entry | None = None
        self.resets_always = True
        """Whether each Logon of this run has reset the numbers."""
        self.trader_logged_on = False
        self.answers_syncs = True
        self.tidying: frozenset[bytes] = frozenset()
        """Kinds of cancel that the client may send unasked just now."""
        self.subscriptions: list[Request] = []
        """The MarketDataRequests of this connection that have not been ended."""
        self._synced_at = 0
        self._names: set[bytes] = set()
        """ClOrdIDs and OrderIDs: of this case, of those since the last setback, and of the rest."""
        self._earlier_names: set[bytes] = set()
        self._forgiven_names: set[bytes] = set()
        self.new_client()
        self.begin()
        self._venue.acceptor.taps.append(self._tap)
        self._on_message = application.on_message
        application.on_message = self._serve  # type: ignore[method-assign]

    def new_client(self) -> None:
        """Forget what the client has sent: another process has taken its place."""
        names = self.session.comp_id, self.session.settings.venue_comp_id
        self.grader = Grader(
            *names, complete=True, kept_ids=_KEPT_IDS, policy=self._policy, on_breach=self._breach
        )

    def forgive(self) -> None:
        """A client that has lost track of an order fails once. It may go on trying to cancel it."""
        self.grader.miss()
        self._forgiven_names |= self._earlier_names
        self._earlier_names = set()

    def _is_forgiven(self, entry: Entry) -> bool:
        name = entry.get(tags.OrigClOrdID) or entry.get(tags.OrderID)
        is_cancel = entry.type == msg_types.OrderCancelRequest
        return is_cancel and name in self._forgiven_names and name not in self._names

    def begin(self) -> None:
        """Forget the case before."""
        self._earlier_names, self._names = self._earlier_names | self._names, set()
        self.entries: list[Entry] = []
        self.requests: deque[Request] = deque()
        self.crossing: list[Command] = []
        """Submitted when the client's next request has arrived, but before it is served."""
        self.rejecting = b""
        """The type of message with which that request is to be turned away."""
        self.excused: frozenset[Check] = frozenset()
        """What the step in hand asks the client to do against its habits."""
        self.line_may_drop = bool(self._label)  # Until a step is for this further session.
        self.first_out = self.session.next_out

    def sent(self, numbers: range) -> list[Entry]:
        """From the store, since a fault may have kept them off the line."""
        rows = self._venue.acceptor.store.read_sent(
            self.session.comp_id, numbers.start, len(numbers)
        )
        return [Entry("venue", raw) for number, raw in rows if number in numbers]

    def resets(self, logon: Entry) -> bool:
        return logon.flag(tags.ResetSeqNumFlag) or self.session.settings.reset_on_logon

    def send(self, msg_type: bytes, body: bytes = b"") -> None:
        self.session.send(msg_type, body)
        self._venue.commit()

    # Making sure that the client has caught up

    def flush(self) -> None:
        """Market data that is being held back for conflation goes out now."""
        self.application.on_test_request()
        self._venue.commit()

    async def sync(self, seconds: float, always: bool = False) -> None:
        """Return once the client has handled all that the venue has sent.

        A client that leaves TestRequests unanswered fails the case meant for that, and no other.
        """
        session = self.session
        self.flush()
        caught_up = self._synced_at == session.next_out and not always
        if caught_up or session.faults.silent or not session.logged_on:
            return
        seconds, self.answers_syncs = seconds if self.answers_syncs else _BRIEF_SECONDS, False
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                rounds = _MOST_ROUNDS
                while session.logged_on and rounds:
                    next_out = session.next_out + 1
                    if await self._round_trip():  # Once more, if anything has followed it.
                        rounds = 0 if session.next_out == next_out else rounds - 1
                self.answers_syncs = True
        self._synced_at = session.next_out

    async def _round_trip(self) -> bool:
        """False if a ResendRequest came first, since its gap fill swallows the TestRequest."""
        test_id, start = b"%b%d" % (SYNC, next(_syncs)), len(self.entries)
        self.send(msg_types.TestRequest, wire.field(tags.TestReqID, test_id))
        while self.session.logged_on and not self._record.trouble:
            await self._record.changed()
            heard = [entry for entry in self.entries[start:] if entry.sender == "client"]
            if any(entry.get(tags.TestReqID) == test_id for entry in heard):
                break
            if any(entry.type == msg_types.ResendRequest for entry in heard):
                return False
        return True

    # Application messages

    def _serve(self, message: wire.Message) -> None:
        session, request = self.session, Request(Entry("client", message.raw))
        tidies = message.msg_type in self.tidying or self._is_forgiven(request.entry)
        acts = message.msg_type in ACTING and not tidies
        while acts and self.crossing:
            self._venue.submit(self.crossing.pop(0))
        first = session.next_out
        if acts and self.rejecting:
            self._reject(message)
        else:
            self._pass_on(message, request)
        request.replies = range(first, session.next_out)
        if message.msg_type == msg_types.MarketDataRequest:
            self._follow_subscriptions(request)
        if not tidies and len(self.requests) < MAX_MESSAGES:
            self.requests.append(request)
        elif any(isinstance(event, OrderCancelled) for event in request.events):
            self._record.moot = "orders that outlast a Logout or Logon; this client cancels them"

    def _pass_on(self, message: wire.Message, request: Request) -> None:
        exchange, execute = self._venue.exchange, self._venue.exchange.execute

        def noting(command: Command) -> list[Event]:
            events = execute(command)
            request.commands.append(command)
            request.events += events
            return events

        exchange.execute = noting  # type: ignore[method-assign]
        try:
            self._on_message(message)
            self.application.finish()
        finally:
            del exchange.execute

    def _reject(self, message: wire.Message) -> None:
        kind, self.rejecting = self.rejecting, b""
        if kind == msg_types.Reject:
            self.session.reject(message, wire.RejectReason.OTHER, ON_PURPOSE)
        else:
            name = message.fields.get(tags.ClOrdID) or message.fields.get(tags.QuoteID)
            self.session.business_reject(message, BusinessRejectReason.OTHER, ON_PURPOSE, name)

    def _follow_subscriptions(self, request: Request) -> None:
        kind, name = map(request.entry.get, (tags.SubscriptionRequestType, tags.MDReqID))
        if kind == b"2":
            self.subscriptions = [
                r for r in self.subscriptions if r.entry.get(tags.MDReqID) != name
            ]
        elif kind == b"1":
            self.subscriptions = [*self.subscriptions[-MAX_MESSAGES:], request]

    # The line

    def _tap(
        self, session: Session | None, direction: Direction, frames: Sequence[bytes], time: float
    ) -> None:
        self._record.wake()
        if direction is Direction.REFUSED and session in (None, self.session):
            self._logon_refused([Entry("client", raw, time) for raw in frames[:1]], session)
        if session is not self.session:
            return
        for raw in frames:
            if direction is Direction.CONNECT:
                self.highest_number = 0
                self._note(Entry("line", b"connected from " + raw, time))
            elif direction is Direction.DISCONNECT:
                self._disconnected(Entry("line", b"disconnected: " + raw, time), raw.decode())
            elif direction is Direction.OUT:
                self._sent(Entry("venue", raw, time))
            elif direction is Direction.IN:
                self._received(Entry("client", raw, time))
            elif direction is Direction.GARBLED:
                self._note(Entry("client", raw, time))
            self.grader.take(direction, raw, time)

    def _note(self, entry: Entry) -> None:
        entry.session = self._label
        if entry.type in (msg_types.NewOrderSingle, msg_types.OrderCancelReplaceRequest):
            self._names.add(entry.get(tags.ClOrdID))
        elif entry.type == msg_types.ExecutionReport:
            self._names |= {entry.get(tags.ClOrdID), entry.get(tags.OrderID)}
        if self._record.note(entry):
            self.entries.append(entry)

    def _breach(self, breach: Breach) -> None:
        culprit, provoked = Entry("client", breach.raw), ON_PURPOSE in breach.received
        if breach.check in _TIMED_BY_STEPS | self.excused or provoked or self._is_forgiven(culprit):
            return
        found = Difference(breach.check.title, breach.expected, breach.received)
        summary = f"{self._label}: {breach.summary}" if self._label else breach.summary
        failure = Failure(summary, found, rule=breach.rule, entry=culprit)
        self._record.breach(failure, breach.fails)
        if breach.fails and breach.check in _SAY_IT_ALL:
            self._record.explained.append(culprit)
        if breach.fails and breach.check in _LEAVE_NO_WAY_ON:
            self._record.stop(failure)

    def _received(self, entry: Entry) -> None:
        self._note(entry)
        self.highest_number = max(self.highest_number, entry.number)
        if entry.type == msg_types.Logon and not entry.flag(tags.PossDupFlag):
            self.logon, self.tidying = entry, MASS_CANCELS
            self.resets_always &= self.resets(entry)

    def _sent(self, entry: Entry) -> None:
        self._note(entry)
        if entry.type == msg_types.UserResponse and not entry.flag(tags.PossDupFlag):
            self.trader_logged_on = entry.get(tags.UserStatus) == b"1"

    def _disconnected(self, entry: Entry, reason: str) -> None:
        last = self.entries[-2:]
        self._note(entry)
        self.trader_logged_on, self.subscriptions = False, []
        if not self.line_may_drop:
            texts = (e.text(tags.Text) for e in last if e.type == msg_types.Logout)
            why = next(filter(None, texts), reason.replace("_", " "))
            found = Difference("The session", "logged on", f"disconnected ({reason})")
            rule = "A session stays up, with its numbers in sequence, until one side logs out."
            summary = " ".join(f"The session {self._label} ended: {why}".split())
            self._record.stop(Failure(summary, found, rule=rule, entry=entry))

    def _logon_refused(self, entries: list[Entry], named: Session | None) -> None:
        refusal = self._venue.acceptor.refused_logons[-1]
        self.on_refused_logon(refusal.cause)
        if self.session.logged_on or (self._label and not named):
            return  # A stranger, or a second connection: the session itself is sound.
        for entry in entries:
            entry.time = refusal.time
            self._note(entry)
        found = Difference("The Logon", refusal.accepted or "a valid Logon", refusal.cause)
        summary = f"The venue refused the Logon: {refusal.cause}"
        self._record.stop(Failure(summary, found, entry=next(iter(entries), None)))
        if refusal.reason is DisconnectReason.SEQ_NUM_TOO_LOW and entries:
            # Or this fault would lock it out of every later case.
            afresh = entries[0].number <= 1
            self.session.set_numbers(max(entries[0].number, 1), 1 if afresh else None)
