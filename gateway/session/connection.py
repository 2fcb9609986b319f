"""One socket, as the session layer sees it: its input, its output, and flow control."""

import math
from collections.abc import Callable
from typing import Protocol

from fix_specs import msg_types, tags
from gateway.session.application import Application
from gateway.session.conversation import TEST_REQUEST_AFTER, Beat, Conversation
from gateway.session.inbound import Inbound
from gateway.session.reasons import DisconnectReason
from gateway.session.session import Session
from gateway.session.settings import SessionLimits
from gateway.session.taps import Traffic
from gateway.wire import field
from gateway.wire.reader import Reader

POLL_SECONDS = 0.005
"""How often we look whether a client that is behind has read some more."""


class Link(Protocol):
    """A socket, or what stands for one. None of these may call back into the session layer."""

    def write(self, data: bytes) -> None: ...

    def unsent(self) -> int:
        """Bytes written that the operating system has not taken yet."""

    def pause_reading(self) -> None: ...

    def resume_reading(self) -> None: ...

    def close(self) -> None:
        """Close once everything written has gone out."""

    def abort(self) -> None:
        """Close now."""


class Connection:
    def __init__(self, link: Link, peer: str, limits: SessionLimits, now: float) -> None:
        self.link = link
        self.reader = Reader()
        self.conversation = Conversation(peer, limits, now)
        self.session: Session | None = None
        """From its Logon on. The session has this connection only until the conversation ends."""
        self.logon_by = now + limits.logon_seconds
        self.heard = False
        self._limits = limits
        self._read: Callable[[float, float], Traffic] = lambda now, until: []
        self._paused = False
        self._written = 0
        self._largest_write = 0
        """Since the client last caught up: an auction can fill the buffer at one stroke."""
        self._taken = 0
        self._last_taken_at = math.inf

    def attach(self, session: Session, application: Application) -> None:
        """Its Logon is accepted."""
        self.session, self.logon_by = session, math.inf
        self._read = Inbound(session, application, self.conversation, self.reader).read

    def work(self, session: Session, now: float, until: float) -> Traffic:
        """Do one slice of whatever is next, if the socket has room for it. Return what was read."""
        talk = self.conversation
        if talk.unfinished and self._can_work_at(now) > now:
            return []
        if talk.resending:
            talk.resend_slice(now)
        elif talk.answers:
            session.answer_slice(talk, until)
        else:
            return self._read(now, until)
        return []

    def _can_work_at(self, now: float) -> float:
        """When the unfinished work can go on; never, if that depends on the client reading."""
        talk, unsent = self.conversation, self.link.unsent()
        if talk.resending or talk.answers:
            return now if unsent < self._limits.slice_below_bytes else math.inf
        return max(now, talk.hold_until) if unsent <= self._limits.pause_above_bytes else math.inf

    # Time

    def tick(self, session: Session, now: float) -> None:
        """Do what is due."""
        talk = self.conversation
        if cause := self._slow_reader(session, now):
            session.disconnect(DisconnectReason.SLOW_READER, cause)
            return
        if now >= talk.leave_at:
            session.disconnect(DisconnectReason.VENUE_LOGOUT)
            return
        session.ask_for_gap()
        if now >= talk.call_at and (action := talk.call):
            talk.call_at, talk.call = math.inf, None
            action()
        if self._paused:
            talk.last_heard = now
        if session.faults.active and session.faults.silent:
            talk.last_heard, talk.beat_at = now, now + 1
        elif (due := talk.beat(now)) is Beat.HEARTBEAT:
            session.send(msg_types.Heartbeat, b"")
        elif due is Beat.TEST_REQUEST:
            session.send(msg_types.TestRequest, field(tags.TestReqID, session.next_out))
        elif due is Beat.TIMEOUT:
            seconds = 2 * TEST_REQUEST_AFTER * talk.heartbeat_seconds
            text = f"nothing received for {seconds:g} seconds, nor an answer to our TestRequest"
            session.hang_up(text, DisconnectReason.HEARTBEAT_TIMEOUT)

    def _slow_reader(self, session: Session, now: float) -> str | None:
        """Why the client is too slow to keep, if it is."""
        limits, unsent = self._limits, self.link.unsent()
        waiting = unsent + self.conversation.withheld_bytes + session.faults.delayed_bytes
        if waiting > limits.unsent_bytes + min(self._largest_write, unsent):
            return f"{waiting} bytes wait for the client; the limit is {limits.unsent_bytes}"
        taken_before, self._taken = self._taken, self._written - unsent
        if unsent < limits.slice_below_bytes:
            self._last_taken_at, self._largest_write = math.inf, 0
        elif self._taken > taken_before or self._last_taken_at > now:
            self._last_taken_at = now
        elif now - self._last_taken_at >= limits.stalled_seconds:
            return f"the client has read nothing for {limits.stalled_seconds:g} seconds"
        return None

    # Output

    def write(self) -> list[bytes]:
        """Write what is queued, once the store has it, and return that."""
        talk, session = self.conversation, self.session
        frames, talk.outbox = talk.outbox, []
        if talk.ended is DisconnectReason.SLOW_READER:
            return []
        if session and session.faults.active and not talk.ended:
            frames = session.faults.apply(frames)
        if frames:
            data = b"".join(frames)
            self.link.write(data)
            self._written += (size := len(data))
            if size > self._largest_write:
                self._largest_write = size
        return frames

    def regulate(self, now: float) -> float:
        """Read no more while earlier input or much output waits. Return when a tick is due."""
        talk, session, limits = self.conversation, self.session, self._limits
        due = min(self.logon_by, talk.beat_at, talk.gap.ask_at, talk.call_at, talk.leave_at)
        unsent = self.link.unsent()
        talk.congested = unsent >= limits.slice_below_bytes
        if talk.congested:
            due = min(due, now + POLL_SECONDS)
            talk.unfinished |= unsent > limits.pause_above_bytes
        if talk.unfinished:
            due = min(due, self._can_work_at(now))
        if session and session.faults.active:
            too_much = session.faults.delayed_bytes > limits.unsent_bytes
            due = min(due, now if too_much else session.faults.next_release())
        if talk.unfinished != self._paused:
            self._paused, talk.last_heard = talk.unfinished, now
            if self._paused:
                if session and not talk.behind_since:
                    talk.behind_since = session.wall_time()
                self.link.pause_reading()
            else:
                self.link.resume_reading()
        return due

    def close(self, reason: DisconnectReason) -> None:
        self.reader.clear()  # The collector may not come by for a long time.
        if reason in (DisconnectReason.SLOW_READER, DisconnectReason.TOO_MANY_CONNECTIONS):
            self.link.abort()
        else:
            self.link.close()
