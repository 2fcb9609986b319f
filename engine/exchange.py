"""The exchange: commands and the time go in, events come out."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, Final, TypeVar

from engine import commands
from engine.basics.calendar import Instant
from engine.basics.phases import STOPPED, Phase
from engine.basics.prices import format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import ExchangeSettings, Instrument
from engine.commands import Command
from engine.dark.best_execution import BestExecution, Filing
from engine.dark.block import BlockBook
from engine.directory import Markets
from engine.entry.members import Members
from engine.entry.order_entry import OrderEntry
from engine.entry.quoting import Quoting
from engine.events import Event, Refused
from engine.ledger import Ledger, Stored
from engine.market import Market
from engine.matching.triggers import References
from engine.models import MODELS
from engine.orders import CancelReason
from engine.state import MarketState
from engine.timetable import Timetable

MAX_INDICES: Final = 1_000

C = TypeVar("C", bound=Command)


class Exchange:
    def __init__(self, settings: ExchangeSettings, stored: Stored) -> None:
        """Resume from what is stored. For a fresh start that is just `Stored(Counters(now))`."""
        self.settings = settings
        self.ledger = ledger = Ledger(settings, stored)
        self.members = Members(ledger)
        self.references = References(ledger)
        states = ledger.load("market", MarketState)
        self.markets = Markets(self._market(i, states.get(i.key)) for i in settings.instruments)
        self.entry = OrderEntry(ledger, self.markets, self.members, self.references)
        self.quoting = Quoting(ledger, self.markets, self.members)
        self._timetable = Timetable(ledger, self.markets)
        self._handlers: dict[type[Command], Callable[[Any], object]] = {
            commands.EnterOrder: self.entry.enter,
            commands.ReplaceOrder: self.entry.replace,
            commands.CancelOrder: self.entry.cancel,
            commands.CancelOrders: self.entry.cancel_selected,
            commands.SessionLost: self._session_lost,
            commands.EnterQuotes: self.quoting.enter,
            commands.CancelQuotes: self.quoting.cancel,
            commands.RequestQuote: self.quoting.request,
            commands.Freeze: self.quoting.freeze,
            commands.FileBestExecution: self._file_best_execution,
            commands.SetPhase: self._set_phase,
            commands.Resume: self._resume,
            commands.Uncross: self._uncross,
            commands.CrossBlocks: self._cross_blocks,
            commands.SetIndex: self._set_index,
            commands.SuspendMember: self._suspend_member,
            commands.SetUserActive: self._set_user_active,
        }
        self.entry.restore(stored.orders)
        for filing in ledger.load("best", Filing).values():
            self._best_execution(self.markets[filing.instrument]).filings[filing.actor.member] = (
                filing
            )
        for market in self.markets.values():
            if market.key not in states:
                self._open(market)
        ledger.settle()
        ledger.events.clear()

    def handle(self, command_type: type[C], handler: Callable[[C], object]) -> None:
        """Add a command. Its handler raises a Refusal before it changes anything, or not at all."""
        self._handlers[command_type] = handler

    def execute(self, command: Command) -> list[Event]:
        """Carry out a command at the time last given to `advance`."""
        ledger = self.ledger
        events = ledger.events = []
        try:
            self._handlers[type(command)](command)
        except Refusal as refusal:
            events.append(Refused(ledger.now, command, refusal.with_traceback(None)))
        ledger.settle()
        if ledger.timers.next_due <= ledger.counters.now:
            self._fire_timers(ledger.counters.now)
        return events

    def advance(self, now: Instant) -> list[Event]:
        """Move the time forward. Every timer on the way fires, in order and at its own time."""
        ledger = self.ledger
        events = ledger.events = []
        if ledger.timers.next_due <= now:
            self._fire_timers(now)
        if now > ledger.counters.now:
            ledger.counters.now = now
        return events

    def changed_markets(self) -> list[Market]:
        """Those touched since the journal last took the changes."""
        return [self.markets[key] for kind, key in self.ledger.changed_records if kind == "market"]

    def _fire_timers(self, until: Instant) -> None:
        ledger = self.ledger
        while ledger.timers.next_due <= until:
            due, action = ledger.timers.pop()
            ledger.counters.now = max(due, ledger.now)
            action()
            ledger.settle()

    def _market(self, instrument: Instrument, state: MarketState | None) -> Market:
        reference = instrument.reference_price
        state = state or MarketState(Phase.CLOSED, reference, reference, closing_price=reference)
        return Market(instrument, self.ledger, self.references, state, MODELS[instrument.model])

    def _open(self, market: Market) -> None:
        if market.instrument.suspended:
            self._set_phase(commands.SetPhase(commands.OPERATOR, market.key, Phase.SUSPENDED))
        else:
            self._timetable.join(market)

    def _set_phase(self, command: commands.SetPhase) -> None:
        market = self.markets[command.instrument]
        market.model.force(command.phase)
        market.touch()

    def _resume(self, command: commands.Resume) -> None:
        market = self.markets[command.instrument]
        if market.state.phase not in STOPPED:
            allowed = "only a halted or suspended instrument resumes"
            raise Refusal(Reason.NOT_IN_THIS_PHASE, "", Field.PHASE, market.state.phase, allowed)
        self._timetable.join(market)

    def _uncross(self, command: commands.Uncross) -> None:
        market = self.markets[command.instrument]
        market.model.uncross()
        market.touch()

    def _cross_blocks(self, command: commands.CrossBlocks) -> None:
        self.markets[command.instrument].companion(BlockBook).cross_now()

    def _set_index(self, command: commands.SetIndex) -> None:
        name, indices = command.name, self.references.indices
        if name in self.markets or (name not in indices and len(indices) >= MAX_INDICES):
            allowed = (
                f"a venue has at most {MAX_INDICES} indices, and none is named as an instrument"
            )
            raise Refusal(Reason.INVALID_VALUE, "", Field.EVENT_REFERENCE, name, allowed)
        if command.value <= 0:
            value = format_price(command.value)
            raise Refusal(Reason.INVALID_PRICE, "", Field.EVENT_LEVEL, value, "it must be above 0")
        self.references.set_index(name, command.value)

    def _best_execution(self, market: Market) -> BestExecution:
        if market.best_execution is None:
            market.best_execution = BestExecution(market, self.members)
        return market.best_execution

    def _file_best_execution(self, command: commands.FileBestExecution) -> None:
        market = self.markets[command.instrument]
        self.members.check(command.actor)
        BestExecution.check(market, command)
        self._best_execution(market).file(command)

    def _session_lost(self, command: commands.SessionLost) -> None:
        actor = command.actor
        self.quoting.cancel_of_session(actor)
        if command.everything:
            orders = self.entry.select(commands.CancelOrders(actor, session=actor.session))
        else:
            orders = sorted(
                self.ledger.non_persistent[actor.session].values(), key=attrgetter("id")
            )
        if orders:
            self.entry.cancel_all(command, orders, CancelReason.SESSION_LOST)

    def _suspend_member(self, command: commands.SuspendMember) -> None:
        member = command.member
        self.members.suspend(member, command.suspended)
        if not command.suspended:
            return
        for market in self.markets.values():
            if market.best_execution:
                market.best_execution.withdraw(member)
            if market.orders or market.quotes:
                market.touch()
                market.delete_all(CancelReason.MEMBER_SUSPENDED, lambda item: item.member == member)

    def _set_user_active(self, command: commands.SetUserActive) -> None:
        self.members.set_user_active(command.member, command.user, command.active)
