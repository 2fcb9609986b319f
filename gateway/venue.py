"""The one way through: command, engine, events, journal, and only then the sockets."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Final, TypeVar

import msgspec
import structlog

from engine.basics.calendar import HOUR, Duration, Instant, to_frankfurt
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import ExchangeSettings
from engine.basics.timers import NEVER
from engine.commands import Command
from engine.events import DayStarted, Event, Refused
from engine.exchange import Exchange
from engine.ledger import Counters, Stored
from engine.orders import Order, OrderType
from engine.supervision import Supervision
from gateway.clock import Clock, ClockSettings
from gateway.journal import Journal, StoreError
from gateway.journal.database import damaged
from gateway.journal.fit import FACTS, instrument_facts, misfit
from gateway.session.acceptor import Acceptor
from gateway.session.settings import SessionLimits

E = TypeVar("E", bound=Event)

AUDIT: Final = "audit"  # The one history that a reset keeps.
MAX_JUMP_DAYS: Final = 400
_LONGEST_SLEEP: Final = 10.0  # Seconds; the wall clock may be set, or the laptop suspended.

log = structlog.get_logger()


class Venue:
    """Whoever acts calls `begin`, submits commands, and calls `commit`. `execute` does all three.

    A reset replaces `exchange`, `supervision` and `clock`, so keep no reference into them.
    """

    def __init__(
        self,
        comp_id: str,
        settings: ExchangeSettings,
        clock: ClockSettings,
        folder: Path | None = None,
        sessions: Mapping[str, str] = {},
        limits: SessionLimits | None = None,
    ) -> None:
        """`sessions` describes each session by what may not change under a store."""
        self.comp_id = comp_id
        self.settings = settings
        self.failure: str | None = None  # Why the venue has stopped acknowledging.
        self.before_commit: list[Callable[[], None]] = []  # May send; must not submit.
        self.after_commit: list[Callable[[], None]] = []
        self.after_reset: list[Callable[[], None]] = []  # May send and submit.
        self._listeners: dict[type[Event], list[Callable[[Any], None]]] = defaultdict(list)
        self._deferred: list[Callable[[], None]] = []
        self._after_events: list[Callable[[], None]] = []
        self._clock_settings = clock
        self._changed = False
        self._loop: asyncio.AbstractEventLoop | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = NEVER
        self._facts = instrument_facts(settings) | {
            "the venue's CompID": comp_id,
            "the clock": "the wall clock" if clock.follows_wall_clock else "a clock of its own",
            **{f"the session {session}": fact for session, fact in sessions.items()},
        }
        self.journal = Journal(folder)
        try:
            self._recover(sessions)
        except StoreError:
            self.journal.close()
            raise
        self.acceptor = Acceptor(comp_id, self.journal.sessions, limits or SessionLimits())
        self.journal.database.on_error = self._stop_acknowledging
        self.on(DayStarted, self._renew_client_ids)

    def _recover(self, sessions: Mapping[str, str]) -> None:
        stored, folder = self.journal.recover(), self.journal.folder
        self.resumed = stored is not None
        try:
            if stored and (problem := misfit(stored, self.settings, self._facts, sessions)):
                raise StoreError(
                    f"the configuration does not fit the store in {folder}: {problem}; "
                    "restore that setting or use another folder"
                )
            self._open(stored)
        except msgspec.DecodeError as error:
            raise damaged(folder, error) from error
        self.journal.skip_unstored_numbers()

    def _open(self, stored: Stored | None) -> None:
        self.clock = Clock(self._clock_settings, stored.counters.now if stored else None)
        self.exchange = Exchange(self.settings, stored or Stored(Counters(self.clock.now())))
        self.supervision = Supervision(self.exchange)
        for name, fact in self._facts.items():
            self.exchange.ledger.save(FACTS, name, fact)
        self._changed = True

    # Acting

    def on(self, event_type: type[E], listener: Callable[[E], None]) -> None:
        """Hear each event of exactly this type, before it is journalled.

        A listener may send to sessions. To submit a command, it uses `defer`.
        """
        self._listeners[event_type].append(listener)

    def after_events(self, action: Callable[[], None]) -> None:
        """For a listener: run an action once all have heard the command's or timer's last event."""
        self._after_events.append(action)

    def defer(self, action: Callable[[], None]) -> None:
        """Run an action at the start of the next commit."""
        self._deferred.append(action)

    def begin(self) -> None:
        """Bring the exchange up to the clock."""
        now, ledger = self.clock.now(), self.exchange.ledger
        if ledger.timers.next_due <= now:
            self._run_until(now)
        elif now > ledger.counters.now:
            ledger.counters.now = now

    def submit(self, command: Command) -> list[Event]:
        self._changed = True
        events = self.exchange.execute(command)
        listeners = self._listeners
        for event in events:
            for listener in listeners[type(event)]:
                listener(event)
        while self._after_events:
            self._after_events.pop(0)()
        return events

    def commit(self) -> None:
        """Journal all that has happened in one write; then one write a session."""
        while self._deferred:
            self._deferred.pop(0)()
        self.acceptor.stage()  # Applications hear of lost connections here, and may submit.
        ledger, journal = self.exchange.ledger, self.journal
        if self._changed or ledger.changed_records or ledger.archived or journal.has_staged:
            self._changed = False
            for hook in self.before_commit:
                hook()
            if self.acceptor.agenda.changed:
                self.acceptor.stage()
            self._store(journal.commit, ledger)
        self.acceptor.flush()
        if journal.due_for_filing:
            self._store(journal.file)
        for hook in self.after_commit:
            hook()
        if ledger.timers.next_due != self._timer_due:
            self._arm_timer()

    def execute(self, command: Command) -> list[Event]:
        """For the control API. Raises the Refusal, or a StoreError if nothing was stored."""
        self.check_store()
        self.begin()
        events = self.submit(command)
        self.commit()
        self.check_store()
        for event in events:
            if isinstance(event, Refused) and event.command is command:
                raise event.refusal
        return events

    def check_store(self) -> None:
        if self.failure:
            raise StoreError(self.failure)

    def order(self, order_id: int) -> Order | None:
        """Any order that the venue ever took, live or ended."""
        ledger = self.exchange.ledger
        if order := ledger.orders.get(order_id) or ledger.changed_orders.get(order_id):
            return order
        return (
            self.journal.ended_order(order_id) if 0 < order_id <= ledger.counters.order_id else None
        )

    def reset(self, keep_connections: bool = True) -> None:
        """Back to the configured start. A session that stays logged on keeps its numbers."""
        self.check_store()
        for session in self.acceptor.sessions.values():
            session.faults.clear()
            if not (keep_connections and session.logged_on):
                session.reset_numbers("The venue was reset")
        self.commit()
        self.journal.erase_market(keeping=[AUDIT])
        self._open(None)
        for hook in self.after_reset:
            hook()
        self.commit()
        self.check_store()

    # Time

    def advance_to(self, instant: Instant) -> None:
        """Move any clock forward. Every timer on the way fires in order."""
        self.begin()
        self._advance(instant)

    def advance_by(self, duration: Duration) -> None:
        self.begin()
        self._advance(self.exchange.ledger.now + duration)

    def _advance(self, instant: Instant) -> None:
        self.check_store()
        now = self.exchange.ledger.now
        if not now <= instant <= now + MAX_JUMP_DAYS * 24 * HOUR:
            allowed = f"it is {to_frankfurt(now):%Y-%m-%dT%H:%M:%S} in Frankfurt, and the clock "
            allowed += f"moves forward only, by at most {MAX_JUMP_DAYS} days at a time"
            raise Refusal(Reason.INVALID_VALUE, "", Field.TIME, _shown(instant), allowed)
        self._run_until(instant)
        self.clock.set(instant)
        self._timer_due = NEVER
        self.commit()
        self.check_store()

    def start(self) -> None:
        """Catch up with the clock, and from now on fire timers on the running loop."""
        self._loop = asyncio.get_running_loop()
        self._on_timer()
        self.check_store()

    def close(self) -> None:
        self._loop = None
        self._changed = True
        self.commit()
        self._store(self.journal.file)
        self._arm_timer()
        self.journal.close()

    def _run_until(self, instant: Instant) -> None:
        """Each deadline gets its own commit, so that market data shows every phase."""
        timers = self.exchange.ledger.timers
        while self.failure is None:
            due = timers.next_due
            self._changed = True
            for event in self.exchange.advance(min(due, instant)):
                for listener in self._listeners[type(event)]:
                    listener(event)
            while self._after_events:
                self._after_events.pop(0)()
            if due > instant:
                return
            self.commit()

    def _on_timer(self) -> None:
        self._timer_due = NEVER
        self.begin()
        self.commit()

    def _arm_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer_due = self.exchange.ledger.timers.next_due
        seconds = self.clock.seconds_until(self._timer_due)
        if self._loop and seconds is not None and self.failure is None:
            self._timer = self._loop.call_later(min(seconds, _LONGEST_SLEEP), self._on_timer)

    def _renew_client_ids(self, _: DayStarted) -> None:
        """A new trading date frees every ClOrdID but those of live orders."""
        self.journal.clear_client_ids()
        for order in self.exchange.ledger.orders.values():
            if order.session and order.terms.type is not OrderType.QUOTE:
                self.journal.client_ids(order.session).add(order.client_id, order.id)

    # A failing store

    def _store(self, write: Callable[..., None], *arguments: object) -> None:
        if self.failure is None:
            try:  # noqa: SIM105
                write(*arguments)
            except StoreError:
                pass  # The journal has called `_stop_acknowledging`.

    def _stop_acknowledging(self, error: StoreError) -> None:
        if self.failure is None:
            self.failure = f"The venue has stopped: {error}"
            log.error("store failed; nothing more is acknowledged", cause=str(error))
            self.journal.expect_unstored_numbers()
            self.acceptor.abort(self.failure)


def _shown(instant: Instant) -> str:
    try:
        return f"{to_frankfurt(instant):%Y-%m-%dT%H:%M:%S}"
    except (OverflowError, ValueError):
        return "a time beyond the calendar"
