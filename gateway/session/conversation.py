"""What lasts as long as one connection. It keeps the record and says what is due; others act."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from enum import Enum, auto

from fix_specs import tags
from gateway.session.reasons import DisconnectReason
from gateway.session.settings import SessionLimits
from gateway.wire import Message, field

TEST_REQUEST_AFTER = 1.2
"""Heartbeat intervals of silence from the client. It then has as long again to answer."""
GRACE_SECONDS = 1
"""How long we wait before asking for messages that may well be on their way."""


class Beat(Enum):
    HEARTBEAT = auto()
    TEST_REQUEST = auto()
    TIMEOUT = auto()


class Gap:
    """A gap in the client's numbers: what is held back, and when to ask for a resend."""

    def __init__(self, limits: SessionLimits) -> None:
        self._limits = limits
        self.forget()

    def forget(self) -> None:
        self.held: dict[int, Message | None] = {}
        """By number. None is a message that was acted on at once and only waits to be counted."""
        self.ask_at = math.inf
        self._held_bytes = 0
        self._highest = 0
        self._asked_through = 0
        self._patient_until = 0.0

    @property
    def is_open(self) -> bool:
        return bool(self._highest or self.held)

    def too_high(
        self, number: int, message: Message | None, next_in: int, now: float, grace: bool
    ) -> None:
        """Hold a message back if there is room. Asking falls due, unless we already have."""
        limits = self._limits
        if len(self.held) < limits.held_back_messages and self._held_bytes < limits.held_back_bytes:
            self.keep(number, message)
        self._highest = max(self._highest, number)
        if self._asked_through < next_in or now >= self._patient_until:
            self.ask_at = now + GRACE_SECONDS * grace

    def keep(self, number: int, message: Message | None) -> None:
        if number not in self.held:
            self.held[number] = message
            if message:
                message.meaning = None  # It may mean something else by the time that it is due.
                self._held_bytes += len(message.raw)

    def take(self, number: int) -> Message | None:
        message = self.held.pop(number)
        self._held_bytes -= len(message.raw) if message else 0
        return message

    def drop_below(self, next_in: int) -> None:
        """The expected number has jumped: what it passed will never be due."""
        for number in [number for number in self.held if number < next_in]:
            self.take(number)

    def progressed(self, next_in: int, now: float) -> None:
        self._patient_until = now + self._limits.resend_patience_seconds
        self.ask_at = math.inf
        if next_in in self.held:
            return
        if next_in > self._highest:
            self.forget()
        elif next_in > self._asked_through:
            self.ask_at = now + GRACE_SECONDS

    def ask(self, next_in: int, now: float) -> bytes:
        """The body of a ResendRequest, which is taken as sent."""
        self.ask_at = math.inf
        self._asked_through = max(self._highest - 1, next_in)
        self._patient_until = now + self._limits.resend_patience_seconds
        return field(tags.BeginSeqNo, next_in) + field(tags.EndSeqNo, 0)


class Conversation:
    """While a resend or a long answer is under way, the client's further input waits."""

    def __init__(self, peer: str, limits: SessionLimits, now: float) -> None:
        self.peer = peer
        self.gap = Gap(limits)
        self.reset_offered = False
        """Our Logon had ResetSeqNumFlag and the client's had not; it has sent nothing since."""

        self.outbox: list[bytes] = []
        """Frames for the socket, once the store has them."""
        self.withheld_bytes = 0
        self._withheld: list[bytes] = []
        """New messages that wait behind a resend."""
        self.resending: Iterator[tuple[list[bytes], bool]] | None = None
        self.answers: deque[Iterator[tuple[bytes, bytes]]] = deque()
        self.congested = False
        """Whether much was still unsent at the last write."""

        self.interrupted = False
        """Set to make reading stop after the message in hand."""
        self.unfinished = False
        """Whether there is input or a long answer left over for another turn."""
        self.hold_until = 0.0
        self.behind_since: float | None = None
        """The wall time at which we first made the client wait; its messages may be that old."""

        self.heartbeat_seconds = 0
        self.last_heard = self._last_sent = now
        self.beat_at = math.inf
        self._tested_at = -math.inf
        self.call_at = math.inf
        self.call: Callable[[], object] | None = None

        self.leaving: tuple[DisconnectReason, str] | None = None
        self.leave_at = math.inf
        self.ended: DisconnectReason | None = None

    def start_beating(self, heartbeat_seconds: int, now: float) -> None:
        self.heartbeat_seconds, self.last_heard = heartbeat_seconds, now
        self.beat_at = now + (heartbeat_seconds or math.inf)

    def beat(self, now: float) -> Beat | None:
        """What the silence calls for, which is taken as done. `beat_at` says when to ask again."""
        interval, due = self.heartbeat_seconds, None
        if not interval or self.leaving:
            self.beat_at = math.inf
            return None
        patience = TEST_REQUEST_AFTER * interval
        test_at = self.last_heard + patience
        if now < test_at:
            if now >= self._last_sent + interval:
                self._last_sent, due = now, Beat.HEARTBEAT
            self.beat_at = min(test_at, self._last_sent + interval)
            return due
        if self._tested_at <= self.last_heard:
            self._tested_at, due = now, Beat.TEST_REQUEST
        elif now >= self._tested_at + patience:
            due = Beat.TIMEOUT
        # An answer moves every deadline, so look again within one interval.
        self.beat_at = min(self._tested_at + patience, now + interval)
        return due

    def queue(self, frames: list[bytes], now: float) -> None:
        self._last_sent = now
        if self.resending:
            self._withheld += frames
            self.withheld_bytes += sum(map(len, frames))
        else:
            self.outbox += frames

    def interrupt(self) -> None:
        self.interrupted = self.unfinished = True

    def resend_slice(self, now: float) -> None:
        assert self.resending is not None
        frames, done = next(self.resending)
        self._last_sent = now
        self.outbox += frames
        if done:
            self.end_resend()

    def end_resend(self) -> None:
        self.outbox += self._withheld
        self.resending, self._withheld, self.withheld_bytes = None, [], 0

    def discard_output(self) -> None:
        """Forget everything that has not been written to the socket."""
        self.end_resend()
        self.outbox = []

    def end(self, reason: DisconnectReason) -> None:
        """Take no more input, and have the socket closed after what is in the outbox."""
        self.ended, self.interrupted = self.ended or reason, True
        self.resending, self._withheld, self.call = None, [], None
        self.answers.clear()
        self.gap.forget()
