"""The exchange: commands and the time go in, events come out."""

from collections.abc import Callable
from typing import Any, Final, TypeVar

from engine import commands
from engine.basics.calendar import Instant
from engine.basics.phases import Phase
from engine.basics.refusals import Refusal
from engine.basics.settings import ExchangeSettings
from engine.commands import Command
from engine.directory import Markets
from engine.entry.members import Members
from engine.entry.order_entry import OrderEntry
from engine.entry.quoting import Quoting
from engine.events import Event, Refused
from engine.ledger import Ledger, Stored
from engine.management import Management
from engine.market import Market
from engine.matching.triggers import References
from engine.state import MarketState
from engine.timetable import Timetable

C = TypeVar("C", bound=Command)

_CATCH_UP: Final = ""  # This timer's name sorts before all others.
_TIMER_EFFORT: Final = 5  # A timer is worth about this many events.


class Exchange:
    """A command or a `step` does one slice of work. What is left becomes a timer that is due."""

    def __init__(self, settings: ExchangeSettings, stored: Stored) -> None:
        """Resume from what is stored. For a fresh start that is just `Stored(Counters(now))`."""
        self.settings = settings
        self.ledger = ledger = Ledger(settings, stored)
        self.members = Members(ledger)
        self.references = References(ledger)
        self.markets = Markets()
        self._timetable = Timetable(ledger, self.markets)
        self._states = ledger.load("market", MarketState)
        fresh = self._list(settings)
        self.entry = OrderEntry(ledger, self.markets, self.members, self.references)
        self.entry.restore(stored.orders)
        self.quoting = Quoting(ledger, self.markets, self.members)
        self._handlers: dict[type[Command], Callable[[Any], object]] = {
            commands.EnterOrder: self.entry.enter,
            commands.ReplaceOrder: self.entry.replace,
            commands.CancelOrder: self.entry.cancel,
            commands.CancelOrders: self.entry.cancel_selected,
            commands.DoneForDay: self.entry.finish_for_day,
            commands.ReduceOrder: self.entry.reduce,
            commands.SessionLost: self._session_lost,
            commands.EnterQuotes: self.quoting.enter,
            commands.CancelQuotes: self.quoting.cancel,
            commands.RequestQuote: self.quoting.request,
            commands.RequestCross: self.quoting.request_cross,
            commands.Freeze: self.quoting.freeze,
            commands.FileBestExecution: self.quoting.file_best_execution,
            **Management(ledger, self.markets, self.members, self.references).handlers(),
        }
        ledger.allowance = 0  # What a store has left undone makes events, so it waits for a `step`.
        ledger.behind.update(
            (key, None)
            for key, market in self.markets.items()
            if market.busy or (market.backlog.requests and market.state.phase is not Phase.FREEZE)
        )
        self._open(fresh)
        ledger.events.clear()

    def reconfigure(self, settings: ExchangeSettings) -> list[Event]:
        """Add and change instruments and members. A model and a round lot must stay as they are."""
        ledger = self.ledger
        events = ledger.events = []
        ledger.allowance = ledger.slice
        self.settings = ledger.settings = settings
        self.members.enrol(settings.members)
        for name in settings.indices:
            self.references.indices.setdefault(name)
        self._open(self._list(settings))
        return events

    def _list(self, settings: ExchangeSettings) -> list[Market]:
        """Returns the markets that have no past."""
        fresh = []
        for instrument in settings.instruments:
            if market := self.markets.get(instrument.key):
                if market.listed != instrument:
                    market.relist(instrument)
                continue
            price, stored = instrument.reference_price, self._states.pop(instrument.key, None)
            state = stored or MarketState(Phase.CLOSED, price, price, closing_price=price)
            if state.previous_close is None and state.closing_day != self.ledger.today:
                state.previous_close = state.closing_price
            market = self.markets[instrument.key] = Market(
                instrument, state, self.ledger, self.references
            )
            if stored is None:
                fresh.append(market)
        self.markets.index()
        self.references.instruments.update(self.markets)
        return fresh

    def _open(self, fresh: list[Market]) -> None:
        for market in fresh:
            market.touch()
            market.state.followed = self.ledger.now
            if market.instrument.suspended:
                market.model.force(Phase.SUSPENDED)
            else:
                market.model.join()
        self._timetable.arrange()
        self._settle()

    def handle(self, command_type: type[C], handler: Callable[[C], object]) -> None:
        """Add a command. Its handler raises a Refusal before it changes anything, or not at all."""
        self._handlers[command_type] = handler

    def execute(self, command: Command) -> list[Event]:
        """Carry out a command at the exchange's present time. It works off no older backlog."""
        ledger = self.ledger
        events = ledger.events = []
        ledger.allowance, now = ledger.slice, ledger.counters.now
        overdue = ledger.timers.next_due <= now
        try:
            self._handlers[type(command)](command)
        except Refusal as refusal:
            events.append(Refused(now, command, refusal.with_traceback(None)))
        if ledger.touched or ledger.behind:
            self._settle()
        if ledger.timers.next_due <= now and not overdue:
            self._fire_timers(now)  # A phase that the command began may have no length.
        return events

    def step(self, now: Instant) -> list[Event]:
        """Fire one slice of the timers that are due, in order and each at its own time.

        The time becomes `now` once none is left.
        """
        ledger = self.ledger
        events = ledger.events = []
        ledger.allowance = ledger.slice
        self._fire_timers(now)
        if ledger.counters.now < now < ledger.timers.next_due:
            ledger.counters.now = now
        return events

    def advance(self, now: Instant) -> list[Event]:
        """Move the time forward, however many slices that takes."""
        events = self.step(now)
        while self.ledger.timers.next_due <= now:
            events += self.step(now)
        return events

    def changed_markets(self) -> list[Market]:
        """Those touched since the journal last took the changes."""
        return [self.markets[key] for kind, key in self.ledger.changed_records if kind == "market"]

    def _fire_timers(self, until: Instant) -> None:
        ledger = self.ledger
        while ledger.timers.next_due <= until and not ledger.exhausted:
            due, action = ledger.timers.pop()
            ledger.counters.now = max(due, ledger.now)
            action()
            self._settle()
            ledger.allowance -= _TIMER_EFFORT

    def _settle(self) -> None:
        """Settle each touched market, and those which that touches."""
        ledger = self.ledger
        while ledger.touched:
            market = self.markets[ledger.touched.popitem()[0]]
            market.settle()
            if market.backlog.requests:
                self.entry.apply_pending(market)
        if ledger.behind:
            ledger.timers.set(_CATCH_UP, ledger.now, self._catch_up)

    def _catch_up(self) -> None:
        """One market, which then goes to the back of the queue if it is still behind."""
        key = next(iter(self.ledger.behind))
        del self.ledger.behind[key]
        self.markets[key].touch()

    def _session_lost(self, command: commands.SessionLost) -> None:
        self.quoting.cancel_of_session(command.actor)
        self.entry.cancel_of_session(command)
