"""All sessions and connections of the venue.

Whoever acts calls `stage`, commits the store, then calls `flush`; nothing reaches a socket
sooner. The acceptor has no timer: it says through `on_deadline` when it next wants a `tick`.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fix_specs import tags
from gateway.journal.sessions import SessionStore
from gateway.logs import log
from gateway.session import logon
from gateway.session.application import Application
from gateway.session.connection import Connection, Link
from gateway.session.reasons import DisconnectReason, LogonRefused
from gateway.session.session import Agenda, Session
from gateway.session.settings import SessionLimits, SessionSettings
from gateway.session.taps import Direction, Tap, mask_passwords
from gateway.wire import Message, printable
from gateway.wire.parser import parser_for

SLICES_A_ROUND = 4
"""However many clients are busy, the sockets are looked at after this many `slice_seconds`."""
_SHORTEST_TURN = 0.002
"""Seconds. With less, a turn would go mostly on its write."""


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
    def __init__(self, venue_comp_id: str, store: SessionStore, limits: SessionLimits) -> None:
        self.comp_id = venue_comp_id
        self.store = store
        self.limits = limits
        self.wall_time: Callable[[], float] = time.time
        self.now: Callable[[], float] = time.monotonic
        """Each session is handed the two clocks as it is added."""
        self.sessions: dict[str, Session] = {}
        self.applications: dict[str, Application] = {}
        self.refused_logons: deque[RefusedLogon] = deque(maxlen=limits.refused_logons)
        self.taps: list[Tap] = []
        """Called at the end of `flush`, in the order in which things happened."""
        self.failure: str | None = None
        """Why the venue has stopped serving, after `abort`."""
        self.deadline = math.inf
        self.on_deadline: Callable[[float], None] = lambda deadline: None
        self.agenda = Agenda()
        # Dicts serve as sets that keep their order.
        self._connections: dict[Connection, None] = {}
        self._awaiting_logon: dict[Connection, None] = {}
        self._writing: dict[Connection, None] = {}
        self._connection_of: dict[Session, Connection] = {}
        self._staged: list[Session] = []
        self._told: list[tuple[Session | None, Direction, Sequence[bytes], float]] = []
        self._round_left = SLICES_A_ROUND * limits.slice_seconds

    def add(
        self, settings: SessionSettings, make_application: Callable[[Session], Application]
    ) -> Session:
        """Add a session, with the numbers that the store has for it. The venue may be running."""
        if settings.comp_id in self.sessions:
            raise ValueError(f"there is already a session {settings.comp_id}")
        session = Session(settings, self.store, self.agenda, self.limits, self.now, self.wall_time)
        self._give_application(session, make_application)
        self.sessions[session.comp_id] = session
        return session

    def change(
        self,
        settings: SessionSettings,
        make_application: Callable[[Session], Application] | None = None,
    ) -> Session:
        """Give a session new settings, which judge its next Logon. It keeps its numbers.

        A new application, or another version or dictionary, first logs the client out.
        """
        session = self.sessions[settings.comp_id]
        if make_application or not settings.speak_like(session.settings):
            session.hang_up("The session's settings have changed", DisconnectReason.OPERATOR)
            self._report_disconnects()
        session.configure(settings)
        if make_application:
            self._give_application(session, make_application)
        self.agenda.changed[session] = None
        return session

    def remove(self, comp_id: str) -> None:
        """Log the client out, and forget the session with its numbers and messages."""
        session = self.sessions[comp_id]
        session.reset_numbers("The session has been removed")
        self._report_disconnects()
        session.use_version(None)
        del self.sessions[comp_id], self.applications[comp_id]

    def _give_application(self, session: Session, make: Callable[[Session], Application]) -> None:
        application = self.applications[session.comp_id] = make(session)
        session.speak(application.versions, application.strict, application.dictionary)
        if session.settings.dictionary:  # A large one would keep everybody waiting at the Logon.
            parser_for(session.settings.dictionary, True)

    # The pipeline

    def stage(self) -> None:
        """Hand each changed session to the store."""
        if self.agenda.disconnected:
            self._report_disconnects()
        changed = self.agenda.changed
        for session in changed:
            session.stage()
            if connection := self._connection_of.get(session):
                self._writing[connection] = None
        self._staged += changed
        changed.clear()

    def flush(self) -> None:
        """The store has committed: write once to each socket that has something waiting."""
        writing, self._writing = self._writing, {}
        for connection in writing:
            frames, session = connection.write(), connection.session
            if frames and session and self.taps:
                self._told.append((session, Direction.OUT, frames, self.wall_time()))
            if reason := connection.conversation.ended:
                self._close(connection, reason)
                continue
            if (deadline := connection.regulate(self.now())) < self.deadline:
                self.wake_at(deadline)
            if session and session.faults.active:  # They may be cleared at any time.
                self._writing[connection] = None
        for session in self._staged:
            session.next_out_committed = session.next_out
        self._staged.clear()
        if self._told:
            self._call_taps()
        if self.agenda.changed:
            self.wake_at(self.now())

    def abort(self, text: str) -> None:
        """The store has failed: drop what was not flushed, log everyone out, and refuse logons."""
        if self.failure is None:
            self.failure = text
            self.store.give_up()
            for session in self.sessions.values():
                session.roll_back()
                session.hang_up(text, DisconnectReason.STORE_FAILED)
            for connection in self._connection_of.values():
                if connection.conversation.ended is not DisconnectReason.STORE_FAILED:
                    connection.conversation.discard_output()
            self.stage()
            self.flush()

    def logout_all(self, text: str) -> None:
        for connection in list(self._awaiting_logon):
            self._turn_away(connection, DisconnectReason.SHUTDOWN)
        for session in self._connection_of:
            session.logout(text, DisconnectReason.SHUTDOWN)

    # The transport. It calls these between the venue's `begin` and `commit`.

    def connect(self, link: Link, peer: str) -> Connection:
        """Take a new socket. If too many have not logged on, the oldest of them makes way."""
        limit = self.limits.connections_awaiting_logon
        if len(self._awaiting_logon) >= limit:
            text = f"more than {limit} connections have not logged on; the oldest is dropped"
            self._drop(
                next(iter(self._awaiting_logon)), DisconnectReason.TOO_MANY_CONNECTIONS, text
            )
        connection = Connection(link, peer, self.limits, self.now())
        self._connections[connection] = self._awaiting_logon[connection] = None
        self.wake_at(connection.logon_by)
        return connection

    def receive(self, connection: Connection, data: bytes) -> None:
        """Once the round's time is spent, anything but a heartbeat waits for its turn at a tick."""
        talk = connection.conversation
        if talk.ended:
            return
        connection.reader.feed(data)
        connection.heard = True
        talk.last_heard = now = self.now()
        if self._round_left > 0 or connection.reader.holds_only_heartbeats:
            self._work(connection, now, now + self.limits.slice_seconds)
            self._round_left -= self.now() - now
        else:
            talk.unfinished = True
            self._writing[connection] = None
        if self._round_left <= 0:
            self.wake_at(now)

    def lost(self, connection: Connection) -> None:
        """The other side has closed, or the line has broken."""
        text = "the connection closed before a whole Logon"
        self._drop(connection, DisconnectReason.CONNECTION_LOST, text)

    def refuse(self, connection: Connection, refusal: LogonRefused) -> None:
        """The line itself is of no use, as after a failed TLS handshake."""
        if connection.conversation.ended:
            return
        if connection.session:
            connection.session.disconnect(DisconnectReason.CONNECTION_LOST, refusal.text)
        else:
            self._refuse(connection, refusal, None)

    def tick(self) -> None:
        """Do what is due, and a round of unfinished work, starting with who has waited longest."""
        self.deadline, limits = math.inf, self.limits
        self._round_left = SLICES_A_ROUND * limits.slice_seconds
        busy = [each for each in self._connections if each.conversation.unfinished]
        share = min(limits.slice_seconds, max(self._round_left / (len(busy) or 1), _SHORTEST_TURN))
        until = self.now() + self._round_left
        for connection in busy:
            if (now := self.now()) > until:
                break
            self._connections[connection] = self._connections.pop(connection)
            if not connection.conversation.ended:
                self._work(connection, now, now + share)
        now = self.now()
        for connection in list(self._connections):
            self._writing[connection] = None
            if connection.conversation.ended:
                continue
            try:
                if connection.session:
                    connection.tick(connection.session, now)
                elif now >= connection.logon_by:
                    text = f"no whole Logon within {limits.logon_seconds:g} seconds"
                    self._drop(connection, DisconnectReason.LOGON_TIMEOUT, text)
            except Exception:
                self._failed(connection)

    def wake_at(self, deadline: float) -> None:
        if deadline < self.deadline:
            self.deadline = deadline
            self.on_deadline(deadline)

    def _work(self, connection: Connection, now: float, until: float) -> None:
        try:
            if session := connection.session or self._admit(connection):
                self.agenda.changed[session] = None
                for direction, frames in connection.work(session, now, until):
                    if frames and self.taps:
                        self._told.append((session, direction, frames, self.wall_time()))
        except Exception:
            self._failed(connection)

    def _failed(self, connection: Connection) -> None:
        log.exception("a connection failed", peer=connection.conversation.peer)
        self._drop(
            connection, DisconnectReason.INTERNAL_ERROR, "internal error; see the venue's log"
        )

    # The start of a connection

    def _admit(self, connection: Connection) -> Session | None:
        """Its session, if a Logon has come that we accept."""
        first, talk = next(connection.reader.messages(), None), connection.conversation
        talk.unfinished = False
        if first is None:
            self._writing[connection] = None
            return None
        try:
            session, version = logon.identify(self.sessions, first, self.failure)
            application = self.applications[session.comp_id]
            message = parser_for(session.dictionary_for(version), session.strict).parse(first.raw)
            logon.authenticate(session, version, message)
            logon.take_over(session, application, talk.peer)
            self._report_disconnects()
            logon.check_numbers(session, message)
            extra_fields = application.vet_logon(message)
        except LogonRefused as refusal:
            self._refuse(connection, refusal, first)
            return None
        session.use_version(version)
        session.stage()
        if previous := self._connection_of.get(session):
            self._writing[previous] = None
        del self._awaiting_logon[connection]
        self._connection_of[session] = connection
        connection.attach(session, application)
        self._tell(session, Direction.CONNECT, [talk.peer.encode()])
        self._tell(session, Direction.IN, [first.raw])
        logon.answer(session, talk, message, extra_fields)
        log.info("logged on", session=session.comp_id, version=version.begin_string, peer=talk.peer)
        application.on_logon()
        return None if talk.ended else session

    def _refuse(self, connection: Connection, refusal: LogonRefused, first: Message | None) -> None:
        talk, wall = connection.conversation, self.wall_time()
        session = logon.named_session(self.sessions, first) if first else None
        comp_id = printable(first.fields.get(tags.SenderCompID, b"")) if first else ""
        if first and comp_id:
            number = session.number_for_refusal() if session else 1
            talk.outbox.append(logon.refusal_logout(refusal, first, number, self.comp_id, wall))
        reason, accepted = refusal.reason, refusal.accepted
        comp_id, cause = (
            mask_passwords(text.encode()).decode() for text in (comp_id, refusal.text)
        )
        self.refused_logons.append(RefusedLogon(wall, talk.peer, comp_id, reason, cause, accepted))
        details = {"session": comp_id, "cause": cause, "accepted": accepted}
        given = {key: value for key, value in details.items() if value}
        log.warning("logon refused", peer=talk.peer, reason=reason.value, **given)
        self._tell(session, Direction.REFUSED, [first.raw, *talk.outbox] if first else [])
        self._turn_away(connection, reason)

    # The end of a connection

    def _drop(self, connection: Connection, reason: DisconnectReason, text: str) -> None:
        """End the connection, whether it has logged on or not; `text` is for the latter case."""
        if connection.conversation.ended:
            return
        if connection.session:
            connection.session.disconnect(reason)
        elif connection.heard or reason is DisconnectReason.LOGON_TIMEOUT:
            self._refuse(connection, LogonRefused(text, reason), None)
        self._turn_away(connection, reason)

    def _turn_away(self, connection: Connection, reason: DisconnectReason) -> None:
        connection.conversation.end(reason)
        self._awaiting_logon.pop(connection, None)
        self._writing[connection] = None

    def _close(self, connection: Connection, reason: DisconnectReason) -> None:
        if connection in self._connections:
            del self._connections[connection]
            connection.close(reason)
            if session := connection.session:
                if self._connection_of[session] is connection:
                    del self._connection_of[session]
                self._tell(session, Direction.DISCONNECT, [reason.value.encode()])

    def _report_disconnects(self) -> None:
        """Call `on_disconnect` for each connection that has ended since the last time."""
        while self.agenda.disconnected:
            session, reason = self.agenda.disconnected.popleft()
            try:
                if self.failure is None:
                    self.applications[session.comp_id].on_disconnect(reason)
            except Exception:
                log.exception("the application failed on a disconnect", session=session.comp_id)

    # Taps

    def _tell(self, session: Session | None, direction: Direction, frames: Sequence[bytes]) -> None:
        if self.taps:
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
