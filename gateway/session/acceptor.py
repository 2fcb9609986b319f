"""All sessions and connections of the venue.

Whoever acts calls `stage`, commits the store, then calls `flush`; nothing reaches a socket
sooner. The acceptor has no timer: it says through `on_deadline` when it next wants a `tick`.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fix_specs import tags
from gateway.logs import log
from gateway.session.application import Application
from gateway.session.connection import Connection, Link
from gateway.session.reasons import DisconnectReason, LogonRefused
from gateway.session.session import Session
from gateway.session.settings import SessionLimits, SessionSettings
from gateway.session.store import SessionStore
from gateway.session.taps import Direction, Tap
from gateway.wire import Message, printable


@dataclass(frozen=True)
class RefusedLogon:
    time: float
    """By the wall clock, in seconds since 1970."""
    peer: str
    comp_id: str
    """The SenderCompID that the client gave, if any."""
    reason: DisconnectReason
    cause: str
    accepted: str
    """What would have been accepted, where the cause does not say it all."""


class Acceptor:
    def __init__(
        self,
        venue_comp_id: str,
        store: SessionStore,
        limits: SessionLimits | None = None,
        *,
        wall_time: Callable[[], float] = time.time,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self.comp_id = venue_comp_id
        self.store = store
        self.limits = limits or SessionLimits()
        self.wall_time = wall_time
        self.now = now
        self.sessions: dict[str, Session] = {}
        self.refused_logons: deque[RefusedLogon] = deque(maxlen=self.limits.refused_logons)
        self.taps: list[Tap] = []
        """Called at the end of `flush`, in the order in which things happened."""
        self.failure: str | None = None
        """Why the venue has stopped serving, after `abort`."""
        self.deadline = math.inf
        self.on_deadline: Callable[[float], None] = lambda deadline: None
        # Dicts serve as sets that keep their order.
        self.connections: dict[Connection, None] = {}
        self.awaiting_logon: dict[Connection, None] = {}
        self.writing: dict[Connection, None] = {}
        self.changed: dict[Session, None] = {}
        self._staged: dict[Session, None] = {}
        self._disconnected: deque[tuple[Session, DisconnectReason]] = deque()
        self._told: list[tuple[Session | None, Direction, Sequence[bytes], float]] = []

    def add(
        self, settings: SessionSettings, make_application: Callable[[Session], Application]
    ) -> Session:
        """Add a session, with the numbers that the store has for it."""
        if settings.comp_id in self.sessions:
            raise ValueError(f"there is already a session {settings.comp_id}")
        session = self.sessions[settings.comp_id] = Session(self, settings, make_application)
        return session

    # The pipeline

    def stage(self) -> None:
        """Hand each changed session to the store."""
        if self._disconnected:
            self.notify_applications()
        changed, self.changed = self.changed, {}
        for session in changed:
            session.stage()
        self._staged.update(changed)

    def flush(self) -> None:
        """The store has committed: write once to each socket that has something waiting."""
        for session in self._staged:
            session.next_out_committed = session.next_out
        self._staged.clear()
        writing, self.writing = self.writing, {}
        for connection in writing:
            connection.flush()
        if self._told:
            self._call_taps()

    def abort(self, text: str) -> None:
        """The store has failed: drop what was not flushed, log everyone out, and refuse logons."""
        if self.failure is not None:
            return
        self.failure = text
        for session in self.sessions.values():
            session.stage()
            session.next_out = session.next_out_committed
        self._staged.clear()
        for connection in list(self.connections):
            if conversation := connection.conversation:
                conversation.discard_output()
                if not connection.ended:
                    conversation.hang_up(text, DisconnectReason.STORE_FAILED)
        self.flush()

    def logout_all(self, text: str) -> None:
        for connection in list(self.connections):
            if connection.conversation is None:
                connection.close(DisconnectReason.SHUTDOWN)
            elif not connection.ended:
                connection.conversation.logout(text, DisconnectReason.SHUTDOWN)

    # The transport

    def connect(self, link: Link, peer: str) -> Connection:
        """Take a new socket. If too many have not logged on, the oldest of them makes way."""
        limit = self.limits.connections_awaiting_logon
        if len(self.awaiting_logon) >= limit:
            text = f"more than {limit} connections have not logged on; the oldest is dropped"
            next(iter(self.awaiting_logon)).drop(DisconnectReason.TOO_MANY_CONNECTIONS, text)
        connection = Connection(self, link, peer)
        self.connections[connection] = self.awaiting_logon[connection] = None
        self.wake_at(self.now() + self.limits.logon_seconds)
        return connection

    def tick(self) -> None:
        """Do what is due, and one slice of each connection's unfinished work."""
        self.deadline = math.inf
        now = self.now()
        for connection in list(self.connections):
            connection.tick(now)
        if self.failure is not None:
            self.flush()

    def wake_at(self, deadline: float) -> None:
        if deadline < self.deadline:
            self.deadline = deadline
            self.on_deadline(deadline)

    # For the rest of the session layer

    def disconnected(self, session: Session, reason: DisconnectReason) -> None:
        if self.failure is None:
            self._disconnected.append((session, reason))
            self.wake_at(self.now())

    def notify_applications(self) -> None:
        """Call `on_disconnect` for each connection that has ended since the last time."""
        while self._disconnected:
            session, reason = self._disconnected.popleft()
            try:
                session.application.on_disconnect(reason)
            except Exception:
                log.exception("the application failed on a disconnect", session=session.comp_id)

    def record_refusal(self, peer: str, refusal: LogonRefused, first: Message | None) -> None:
        comp_id = printable(first.fields.get(tags.SenderCompID, b"")) if first else ""
        reason, cause, accepted = refusal.reason, refusal.text, refusal.accepted
        self.refused_logons.append(
            RefusedLogon(self.wall_time(), peer, comp_id, reason, cause, accepted)
        )
        details = {"session": comp_id, "cause": cause, "accepted": accepted}
        given = {key: value for key, value in details.items() if value}
        log.warning("logon refused", peer=peer, reason=reason.value, **given)

    def tell(self, session: Session | None, direction: Direction, frames: Sequence[bytes]) -> None:
        if self.taps and (frames or direction is Direction.REFUSED):
            self._told.append((session, direction, frames, self.wall_time()))

    def _call_taps(self) -> None:
        told, self._told = self._told, []
        taps = self.taps.copy()
        for session, direction, frames, wall in told:
            for tap in taps:
                try:
                    tap(session, direction, frames, wall)
                except Exception:
                    log.exception("a tap failed")
        if self.changed or self.writing:
            self.wake_at(self.now())
