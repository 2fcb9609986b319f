"""One logged-on connection of a session: heartbeats, long answers and the logout."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fix_specs import msg_types, tags
from gateway.logs import log
from gateway.session.inbound import Inbound
from gateway.session.reasons import DisconnectReason
from gateway.session.resend import replay
from gateway.wire import Message, field

if TYPE_CHECKING:
    from gateway.session.connection import Connection
    from gateway.session.session import Session

TEST_REQUEST_AFTER = 1.2
"""Heartbeat intervals of silence from the client. It then has as long again to answer."""


class Conversation:
    """While a resend or a long answer is under way, the client's further input waits."""

    def __init__(self, session: Session, connection: Connection) -> None:
        self.session = session
        self.connection = connection
        self._acceptor = session.acceptor
        self.inbound = Inbound(self)
        self.gap = self.inbound.gap
        self.heartbeat_seconds = 0
        self.last_heard = self._last_sent = self._acceptor.now()
        self.unfinished = False
        """Whether there is input or a long answer left over for another turn."""
        self.behind_since: float | None = None
        """The wall time at which we first made the client wait; its messages may be that old."""
        self.withheld_bytes = 0
        self._withheld: list[bytes] = []
        """New messages that wait behind a resend."""
        self._resend: Iterator[tuple[list[bytes], bool]] | None = None
        self._streams: deque[Iterator[tuple[bytes, bytes]]] = deque()
        self._hold_until = 0.0
        self._tested_at = -math.inf
        self._leaving: tuple[DisconnectReason, str] | None = None
        self._leave_at = math.inf

    def start(self, heartbeat_seconds: int) -> None:
        """Go live: what the session sends from now on is written to this connection."""
        self.session.route()
        self.session.conversation, self.session.logged_on = self, True
        self.heartbeat_seconds = heartbeat_seconds
        self._acceptor.wake_at(self._acceptor.now() + (heartbeat_seconds or math.inf))

    # Work

    def work(self, now: float) -> None:
        """Do one slice of whatever is next, if the socket has room for it."""
        self._acceptor.changed[self.session] = None
        if self.unfinished and self.can_work_at(now) > now:
            return
        if self._resend:
            self._resend_slice()
        elif self._streams:
            self._stream_slice()
        else:
            self.unfinished = not self.inbound.read(now)

    def can_work_at(self, now: float) -> float:
        """When the unfinished work can go on; never, if that depends on the client reading."""
        limits, unsent = self._acceptor.limits, self.connection.link.unsent()
        if self._resend or self._streams:
            return now if unsent < limits.slice_below_bytes else math.inf
        return max(now, self._hold_until) if unsent <= limits.pause_above_bytes else math.inf

    def hold(self, seconds: float, message: Message | None) -> None:
        self._hold_until = max(self._hold_until, self._acceptor.now() + seconds)
        if message is not None:
            self.session.next_in = int(message.fields[tags.MsgSeqNum])
            self.gap.keep(self.session.next_in, message)
        self._interrupt()

    def queue(self, frames: list[bytes]) -> None:
        self._last_sent = self._acceptor.now()
        if self._resend:
            self._withheld += frames
            self.withheld_bytes += sum(map(len, frames))
            frames = []
        self.connection.write(frames)

    def discard_output(self) -> None:
        """Forget everything that has not been written to the socket."""
        self._end_resend()
        self.connection.discard_output()

    def resend(self, first: int, last: int) -> None:
        self.session.stage()
        self._resend = replay(self.session, first, last)
        self._interrupt()
        self._resend_slice()

    def stream(self, messages: Iterator[tuple[bytes, bytes]]) -> None:
        self._streams.append(messages)
        self._interrupt()
        if len(self._streams) == 1 and not self._resend:
            self._stream_slice()

    def _interrupt(self) -> None:
        self.inbound.interrupted = self.unfinished = True
        self.connection.write([])

    def _resend_slice(self) -> None:
        assert self._resend is not None
        frames, done = next(self._resend)
        self._last_sent = self._acceptor.now()
        self.connection.write(frames)
        if done:
            self._end_resend()

    def _end_resend(self) -> None:
        self.connection.write(self._withheld)
        self._resend, self._withheld, self.withheld_bytes = None, [], 0

    def _stream_slice(self) -> None:
        limits, stream = self._acceptor.limits, self._streams[0]
        room, until = limits.slice_below_bytes, self._acceptor.now() + limits.slice_seconds
        try:
            for sent, (msg_type, body) in enumerate(stream, 1):
                self.session.send(msg_type, body)
                room -= len(body)
                if sent == limits.slice_messages or room < 0 or self._acceptor.now() > until:
                    return
        except Exception:
            log.exception("a long answer failed", session=self.session.comp_id)
        if stream in self._streams:
            self._streams.remove(stream)

    # Time

    def tick(self, now: float) -> float:
        """Do what is due, and return when to look again."""
        if self._leaving and now >= self._leave_at:
            self.end(*self._leaving)
            return math.inf
        if now >= self.gap.ask_at:
            self.gap.ask()
        beat_at = self._beat(now) if self.heartbeat_seconds and not self._leaving else math.inf
        return min(beat_at, self._leave_at, self.gap.ask_at)

    def _beat(self, now: float) -> float:
        session, interval = self.session, self.heartbeat_seconds
        if session.faults.silent:
            self.last_heard = now
            return now + 1
        if self.connection.paused:
            self.last_heard = now
        patience = TEST_REQUEST_AFTER * interval
        test_at = self.last_heard + patience
        if now >= test_at:
            if self._tested_at <= self.last_heard:
                self._tested_at = now
                session.send(msg_types.TestRequest, field(tags.TestReqID, session.next_out))
            elif now >= self._tested_at + patience:
                text = f"nothing received for {2 * patience:g} seconds, nor an answer to our "
                self.hang_up(text + "TestRequest", DisconnectReason.HEARTBEAT_TIMEOUT)
                return math.inf
            # An answer moves every deadline, so look again within one interval.
            return min(self._tested_at + patience, now + interval)
        if now >= self._last_sent + interval:
            self._last_sent = now
            session.send(msg_types.Heartbeat, b"")
        return min(test_at, self._last_sent + interval)

    # The end

    def logout(self, text: str, reason: DisconnectReason, fields: bytes = b"") -> None:
        if self._leaving:
            return
        session = self.session
        self._end_resend()
        self._streams.clear()
        session.send(msg_types.Logout, fields + field(tags.Text, text))
        session.route()
        session.logged_on = False
        self._leaving = (reason, text)
        self._leave_at = self._acceptor.now() + self._acceptor.limits.logout_seconds
        self._acceptor.wake_at(self._leave_at)

    def answer_logout(self) -> None:
        """The client's Logout has come, first or in answer to ours."""
        self.hang_up("", DisconnectReason.CLIENT_LOGOUT)

    def hang_up(self, text: str, reason: DisconnectReason, fields: bytes = b"") -> None:
        """Log out and close, without waiting for an answer."""
        self.logout(text, reason, fields)
        self.end(reason, text)

    def end(self, reason: DisconnectReason, text: str = "") -> None:
        """Part the session from the connection. If we had logged out, that reason stands."""
        session = self.session
        if session.conversation is not self:
            return
        reason, text = self._leaving or (reason, text)
        session.route()
        session.conversation, session.logged_on, session.last_disconnect = None, False, reason
        self.inbound.interrupted = True
        self.connection.close(reason)
        self._resend, self._withheld = None, []
        self._streams.clear()
        self.gap.forget()
        session.faults.connection_ended()
        self._acceptor.disconnected(session, reason)
        details = {"text": text} if text else {}
        log.info("disconnected", session=session.comp_id, reason=reason.value, **details)
