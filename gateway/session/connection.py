"""One socket, as the session layer sees it: the wait for a Logon, buffers and flow control."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Protocol

from fix_specs import Version, tags
from gateway.logs import log
from gateway.session.conversation import Conversation
from gateway.session.logon import (
    answer_logon,
    authenticate,
    check_numbers,
    identify,
    named_session,
    refusal_logout,
)
from gateway.session.reasons import DisconnectReason, LogonRefused
from gateway.session.taps import Direction
from gateway.wire import Message
from gateway.wire.parser import parser_for
from gateway.wire.reader import Reader

if TYPE_CHECKING:
    from gateway.session.acceptor import Acceptor
    from gateway.session.session import Session

POLL_SECONDS = 0.005
"""How often we look whether a client that is behind has read some more."""


class Link(Protocol):
    """The socket. None of these may call back into the session layer."""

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
    def __init__(self, acceptor: Acceptor, link: Link, peer: str) -> None:
        self._acceptor = acceptor
        self.link = link
        self.peer = peer
        self.conversation: Conversation | None = None
        self.paused = False
        self.ended: DisconnectReason | None = None
        self.reader = Reader()
        self._outbox: list[bytes] = []
        self._logon_by = acceptor.now() + acceptor.limits.logon_seconds
        self._heard = False
        self._written = 0
        self._largest_write = 0
        """Since the client last caught up: an auction can fill the buffer at one stroke."""
        self._taken = 0
        self._last_taken_at = math.inf

    # Called by the transport, between the pipeline's begin and commit

    def receive(self, data: bytes) -> None:
        if self.ended:
            return
        self.reader.feed(data)
        now = self._acceptor.now()
        if self.conversation:
            self.conversation.last_heard = now
        self._heard = True
        self._work(now)

    def lost(self) -> None:
        """The other side has closed, or the line has broken."""
        self.drop(DisconnectReason.CONNECTION_LOST, "the connection closed before a whole Logon")

    def refuse(self, refusal: LogonRefused) -> None:
        """The line itself is of no use, as after a failed TLS handshake."""
        if self.conversation:
            self.conversation.end(DisconnectReason.CONNECTION_LOST, refusal.text)
        else:
            self._refuse(refusal, None)

    # Input

    def _work(self, now: float) -> None:
        self._acceptor.writing[self] = None
        try:
            if self.conversation is None:
                self._await_logon()
            if self.conversation and not self.ended:
                self.conversation.work(now)
        except Exception:
            log.exception("a connection failed", peer=self.peer)
            self.drop(DisconnectReason.INTERNAL_ERROR, "internal error; see the venue's log")
        if self._acceptor.failure is not None:
            self._acceptor.flush()

    def _await_logon(self) -> None:
        first = next(self.reader.messages(), None)
        if first is None:
            return
        self._acceptor.notify_applications()
        try:
            self._log_on(*identify(self._acceptor, first), first.raw)
        except LogonRefused as refusal:
            self._refuse(refusal, first)

    def _log_on(self, session: Session, version: Version, raw: bytes) -> None:
        acceptor = self._acceptor
        parser = self.reader.parser = parser_for(session.dictionary_for(version), session.strict)
        logon = parser.parse(raw)
        authenticate(session, version, logon)
        if session.logged_on:
            raise LogonRefused(
                f"{session.comp_id} is already logged on over another connection",
                DisconnectReason.ALREADY_LOGGED_ON,
                accepted=f"a Logon once the connection from {session.peer} has ended",
            )
        session.disconnect(DisconnectReason.VENUE_LOGOUT)  # One that still owes us its Logout.
        acceptor.notify_applications()
        check_numbers(session, logon)
        extra_fields = session.application.vet_logon(logon)
        session.use_version(version)
        session.stage()
        self.conversation = Conversation(session, self)
        del acceptor.awaiting_logon[self]
        acceptor.tell(session, Direction.CONNECT, [self.peer.encode()])
        acceptor.tell(session, Direction.IN, [raw])
        answer_logon(self.conversation, logon, extra_fields)
        log.info("logged on", session=session.comp_id, version=version.begin_string, peer=self.peer)
        session.application.on_logon()

    def _refuse(self, refusal: LogonRefused, first: Message | None) -> None:
        session = named_session(self._acceptor, first) if first else None
        if first and first.fields.get(tags.SenderCompID):
            self._outbox.append(refusal_logout(self._acceptor, refusal, first))
        self._acceptor.record_refusal(self.peer, refusal, first)
        frames = [first.raw, *self._outbox] if first else []
        self._acceptor.tell(session, Direction.REFUSED, frames)
        self.close(refusal.reason)

    # Time

    def tick(self, now: float) -> None:
        conversation = self.conversation
        if self.ended:
            return
        if conversation is None:
            if now < self._logon_by:
                self._acceptor.wake_at(self._logon_by)
            else:
                text = f"no whole Logon within {self._acceptor.limits.logon_seconds:g} seconds"
                self.drop(DisconnectReason.LOGON_TIMEOUT, text)
            return
        if cause := self._slow_reader(conversation, now):
            conversation.end(DisconnectReason.SLOW_READER, cause)
            return
        if conversation.unfinished:
            self._work(now)
        if not self.ended:
            self._acceptor.wake_at(conversation.tick(now))
            if self.paused or conversation.session.faults.active or self.link.unsent():
                self.write([])

    def _slow_reader(self, conversation: Conversation, now: float) -> str | None:
        limits, unsent = self._acceptor.limits, self.link.unsent()
        waiting = unsent + conversation.withheld_bytes + conversation.session.faults.delayed_bytes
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

    def write(self, frames: list[bytes]) -> None:
        """Queue frames for the next flush. Even with none, that flush reviews the flow."""
        self._outbox += frames
        self._acceptor.writing[self] = None

    def discard_output(self) -> None:
        self._outbox = []

    def flush(self) -> None:
        """Write what is queued, once the store has it."""
        conversation = self.conversation
        if conversation and conversation.session.faults.active and not self.ended:
            self._apply_faults()
        frames, self._outbox = self._outbox, []
        if frames and self.ended is not DisconnectReason.SLOW_READER:
            data = b"".join(frames)
            self._written += (size := len(data))
            if size > self._largest_write:
                self._largest_write = size
            self.link.write(data)
            if conversation and self._acceptor.taps:
                self._acceptor.tell(conversation.session, Direction.OUT, frames)
        if self.ended:
            self._finish(self.ended)
        elif conversation and (self.link.unsent() or self.paused or conversation.unfinished):
            self._regulate(conversation)

    def _apply_faults(self) -> None:
        if self.conversation and (faults := self.conversation.session.faults).active:
            now = self._acceptor.now()
            self._outbox = faults.apply(self._outbox, now)
            too_much = faults.delayed_bytes > self._acceptor.limits.unsent_bytes
            self._acceptor.wake_at(now if too_much else faults.next_release())

    def _regulate(self, conversation: Conversation) -> None:
        """Read no more while earlier input, or a lot of output, is waiting."""
        unsent, acceptor = self.link.unsent(), self._acceptor
        now = acceptor.now()
        if unsent >= acceptor.limits.slice_below_bytes:
            acceptor.wake_at(now + POLL_SECONDS)
        if unsent > acceptor.limits.pause_above_bytes:
            conversation.unfinished = True
        if conversation.unfinished:
            acceptor.wake_at(conversation.can_work_at(now))
        if conversation.unfinished != self.paused:
            self.paused = conversation.unfinished
            conversation.last_heard = now
            if self.paused:
                conversation.behind_since = conversation.behind_since or acceptor.wall_time()
                self.link.pause_reading()
            else:
                self.link.resume_reading()

    # The end

    def drop(self, reason: DisconnectReason, text: str) -> None:
        """End the connection, whether it has logged on or not; `text` is for the latter case."""
        if self.ended:
            return
        if self.conversation:
            self.conversation.end(reason)
        elif self._heard or reason is DisconnectReason.LOGON_TIMEOUT:
            self._refuse(LogonRefused(text, reason), None)
        self.close(reason)

    def close(self, reason: DisconnectReason) -> None:
        """Take no more input, and close at the next flush."""
        if not self.ended:
            self._apply_faults()
            self.ended = reason
            self._acceptor.awaiting_logon.pop(self, None)
            self.write([])

    def _finish(self, reason: DisconnectReason) -> None:
        if self not in self._acceptor.connections:
            return
        del self._acceptor.connections[self]
        self.reader.clear()  # The collector may not come by for a long time.
        if reason in (DisconnectReason.SLOW_READER, DisconnectReason.TOO_MANY_CONNECTIONS):
            self.link.abort()
        else:
            self.link.close()
        if self.conversation:
            session = self.conversation.session
            self._acceptor.tell(session, Direction.DISCONNECT, [reason.value.encode()])
