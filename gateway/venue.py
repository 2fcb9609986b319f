"""The one way through: command, engine, events, journal, and only then the sockets."""

import asyncio
import math
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from pathlib import Path
from time import monotonic
from typing import Any, Final, TypeVar

import msgspec
import structlog

from engine.basics.calendar import HOUR, Duration, Instant, to_frankfurt
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import ExchangeSettings
from engine.basics.timers import NEVER
from engine.commands import Command
from engine.events import DayStarted, Event, OrderAccepted, OrderFilled, Refused, Traded
from engine.exchange import Exchange
from engine.ledger import Counters, Stored
from engine.orders import Order, OrderType
from engine.supervision import Supervision
from gateway.clock import Clock, ClockSettings
from gateway.journal import Journal, StoreError
from gateway.journal.backlog import Note
from gateway.journal.database import damaged
from gateway.journal.fit import FACTS, instrument_facts, misfit
from gateway.session.acceptor import Acceptor
from gateway.session.settings import SessionLimits

E = TypeVar("E", bound=Event)
Setup = tuple[ExchangeSettings, Mapping[str, str]]

SETUP: Final = "setup"  # The kind of record that holds changes to the configuration.
AUDIT: Final = "audit"  # The one history that a reset keeps.
MAX_JUMP_DAYS: Final = 400
_ROUTINE: Final = frozenset({OrderAccepted, OrderFilled, Traded})
_LONGEST_SLEEP: Final = 10.0  # Seconds; the wall clock may be set, or the laptop suspended.
_SLICE: Final = 0.02  # Seconds of firing timers, before the sockets have their turn.
_BREATH: Final = 0.001  # Seconds between two slices.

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
        amend: Callable[[Mapping[str, bytes]], Setup] | None = None,
    ) -> None:
        """`sessions` describes each session by what may not change under a store.

        `amend` is given the stored records of kind `SETUP` at the start, and none at a reset. What
        it returns takes the place of `settings` and `sessions`.
        """
        self.comp_id = comp_id
        self.settings = settings
        self.failure: str | None = None  # Why the venue has stopped acknowledging.
        self.before_commit: list[Callable[[], None]] = []  # May send; must not submit.
        self.after_commit: list[Callable[[], None]] = []
        self.after_reset: list[Callable[[], None]] = []  # May send and submit.
        self._listeners: dict[type[Event], list[Callable[[Any], None]]] = defaultdict(list)
        self._deferred: list[Callable[[], None]] = []
        self._unannounced: deque[list[Event]] = deque()
        self._after_events: list[Callable[[], None]] = []
        self._clock_settings = clock
        self._changed = False
        self._loop: asyncio.AbstractEventLoop | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = NEVER
        self.catching_up = False
        """While the exchange works off timers, or the rest of a long command, in slices."""
        self._audience = 1
        self._amend = amend or (lambda _: (settings, sessions))
        self.journal = Journal(folder)
        try:
            self._recover()
        except BaseException:
            self.journal.close()
            raise
        self.acceptor = Acceptor(comp_id, self.journal.sessions, limits or SessionLimits())
        self.journal.database.on_error = self._stop_acknowledging
        self.on(DayStarted, self._renew_client_ids)

    def _recover(self) -> None:
        stored, folder = self.journal.recover(), self.journal.folder
        self.resumed = stored is not None
        try:
            settings, sessions = self._amend(stored.records.get(SETUP, {}) if stored else {})
            facts = self._facts(settings, sessions)
            if stored and (problem := misfit(stored, settings, facts, sessions)):
                raise StoreError(
                    f"the configuration does not fit the store in {folder}: {problem}; "
                    "restore that setting or use another folder"
                )
            self._open(stored, settings, sessions)
        except msgspec.DecodeError as error:
            raise damaged(folder, error) from error
        self.journal.skip_unstored_numbers()

    def _open(
        self, stored: Stored | None, settings: ExchangeSettings, sessions: Mapping[str, str]
    ) -> None:
        self.clock = Clock(self._clock_settings, stored.counters.now if stored else None)
        self.exchange = Exchange(settings, stored or Stored(Counters(self.clock.now())))
        self.supervision = Supervision(self.exchange)
        self.audience = self._audience
        self.adopt(settings, sessions)

    @property
    def audience(self) -> int:
        """The most sessions that hear of one order. The engine does less at a time for it."""
        return self._audience

    @audience.setter
    def audience(self, sessions: int) -> None:
        self._audience = sessions
        self.exchange.ledger.scale_to(sessions)

    def _facts(self, settings: ExchangeSettings, sessions: Mapping[str, str]) -> dict[str, str]:
        follows = self._clock_settings.follows_wall_clock
        return instrument_facts(settings) | {
            "the venue's CompID": self.comp_id,
            "the clock": "the wall clock" if follows else "a clock of its own",
            **{f"the session {session}": fact for session, fact in sessions.items()},
        }

    def misfit(self, settings: ExchangeSettings, sessions: Mapping[str, str]) -> str | None:
        """Why a restart would refuse these settings, if it would. Only between commits."""
        ledger = self.exchange.ledger
        live = Stored(ledger.counters, list(ledger.orders.values()), self.journal.records())
        return misfit(live, settings, self._facts(settings, sessions), sessions)

    def adopt(self, settings: ExchangeSettings, sessions: Mapping[str, str]) -> None:
        """Note the settings that the exchange now has, to hold the next start against them."""
        self.settings, self._changed = settings, True
        for name, fact in self._facts(settings, sessions).items():
            self.exchange.ledger.save(FACTS, name, fact)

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
        """Bring the exchange up to the clock, unless it is getting there in slices."""
        now, ledger = self.clock.now(), self.exchange.ledger
        if ledger.timers.next_due <= now:
            if not self.catching_up:
                self._catch_up(now)
        elif now > ledger.counters.now:
            ledger.counters.now = now

    def submit(self, command: Command, later: bool = False) -> list[Event]:
        """The listeners have heard the events when this returns, unless they may hear `later`.

        That is a tenth faster for a run of orders, and happens only where orders are merely
        accepted and filled. The caller must `announce` before it sends anything itself.
        """
        self._changed = True
        self._unannounced.append(events := self.exchange.execute(command))
        if not (later and self._audience == 1 and _ROUTINE.issuperset(map(type, events))):
            self.announce()
        return events

    def announce(self) -> None:
        """Let the listeners hear all that they have not heard yet."""
        listeners, unannounced = self._listeners, self._unannounced
        while unannounced:
            for event in unannounced.popleft():
                for listener in listeners[type(event)]:
                    listener(event)
            while self._after_events:
                self._after_events.pop(0)()

    def commit(self) -> None:
        """Journal all that has happened in one write; then one write a session."""
        if self._unannounced:
            self.announce()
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
        if ledger.timers.next_due != self._timer_due and not self.catching_up:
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

    def reset(self, keep_connections: bool = True, note: Note | None = None) -> None:
        """Back to the configured start. A session that stays logged on keeps its numbers.

        `note` is added to a history, as by `Ledger.archive`, in the transaction that erases.
        """
        self.check_store()
        for session in self.acceptor.sessions.values():
            session.faults.clear()
            if not (keep_connections and session.logged_on):
                session.reset_numbers("The venue was reset")
        self.commit()
        self.journal.erase_market([AUDIT], note)
        self._open(None, *self._amend({}))
        self.catching_up, self._timer_due = False, NEVER
        for hook in self.after_reset:
            hook()
        self.commit()
        self.check_store()

    # Time

    def advance_to(self, instant: Instant, *, at_once: bool = True) -> None:
        """Move any clock forward. Every timer on the way fires in order.

        Unless `at_once`, the exchange follows in slices, with everybody served in between at the
        time that it has reached; await `caught_up` then.
        """
        self.begin()
        self._advance(instant, at_once)

    def advance_by(self, duration: Duration, *, at_once: bool = True) -> None:
        self.begin()
        self._advance(self._time_aimed_at() + duration, at_once)

    async def caught_up(self) -> None:
        """Wait until the exchange has got to where the clock is now, or the venue stops."""
        aim = self.clock.now()
        while self.catching_up and self.exchange.ledger.timers.next_due <= aim:
            await asyncio.sleep(_BREATH)
        self.check_store()

    def _time_aimed_at(self) -> Instant:
        return self.clock.now() if self.catching_up else self.exchange.ledger.now

    def _advance(self, instant: Instant, at_once: bool) -> None:
        self.check_store()
        now = self._time_aimed_at()
        if not now <= instant <= now + MAX_JUMP_DAYS * 24 * HOUR:
            allowed = f"it is {to_frankfurt(now):%Y-%m-%dT%H:%M:%S} in Frankfurt, and the clock "
            allowed += f"moves forward only, by at most {MAX_JUMP_DAYS} days at a time"
            raise Refusal(Reason.INVALID_VALUE, "", Field.TIME, _shown(instant), allowed)
        if at_once:
            self._run_until(instant, math.inf)
        self.clock.set(instant)
        self._timer_due = NEVER
        if not self.catching_up:
            self._catch_up(instant)
        self.commit()
        self.check_store()

    def start(self) -> None:
        """From now on, fire timers on the running loop."""
        self._loop = asyncio.get_running_loop()
        self._on_timer()
        self.check_store()

    def close(self) -> None:
        self._loop, self.catching_up = None, False
        self._changed = True
        self.commit()
        self._store(self.journal.file)
        self._arm_timer()
        self.journal.close()

    def _catch_up(self, instant: Instant) -> None:
        """On a loop, one slice of the way, and the rest in turn with the sockets."""
        stop_at = monotonic() + _SLICE if self._loop else math.inf
        self.catching_up = not self._run_until(instant, stop_at)
        self._arm_timer()

    def _run_until(self, instant: Instant, stop_at: float) -> bool:
        """Each deadline gets its own commit, so that market data shows every phase."""
        timers = self.exchange.ledger.timers
        while self.failure is None:
            due = timers.next_due
            self._changed = True
            self._unannounced.append(self.exchange.step(min(due, instant)))
            self.announce()
            if due > instant:
                break
            self.commit()
            if monotonic() > stop_at and timers.next_due <= instant:
                return False
        return True

    def _on_timer(self) -> None:
        self._timer_due = NEVER
        if self.catching_up:
            self._catch_up(self.clock.now())
        else:
            self.begin()
        self.commit()

    def _arm_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        ledger = self.exchange.ledger
        self._timer_due = ledger.timers.next_due
        if self._loop and self.failure is None and self._timer_due <= ledger.now:
            self.catching_up = True
        seconds = _BREATH if self.catching_up else self.clock.seconds_until(self._timer_due)
        if self._loop and seconds is not None and (self.failure is None or self.catching_up):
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
