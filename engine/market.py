"""One instrument: its parts put together, and which of them an order goes to.

No part knows the market. Each is handed the parts below it.
"""

from dataclasses import replace
from datetime import date
from typing import Final, TypeVar

from engine.basics.calendar import DAY, settlement_date
from engine.basics.phases import STOPPED, Phase
from engine.basics.prices import Percent
from engine.basics.settings import Instrument, PriceRange
from engine.commands import Actor
from engine.dark.best_execution import BestExecution
from engine.dark.block import BlockBook
from engine.dark.eligibility import DarkBook
from engine.dark.midpoint import MidpointBook
from engine.dark.volume_discovery import VolumeDiscovery
from engine.events import DayEnded
from engine.ledger import Ledger
from engine.matching.backlog import Backlog
from engine.matching.book import Book
from engine.matching.safeguards import Prices
from engine.matching.triggers import References, Triggers, trailing_anchor, trailing_stop
from engine.models import MODELS
from engine.orders import BookType, CancelReason, Order, OrderType, Place
from engine.state import MarketState

_VISIBLE: Final = BookType.VISIBLE
_VOLUME_DISCOVERY: Final = OrderType.VOLUME_DISCOVERY
_NO_ENTRY: Final = STOPPED | {Phase.BALANCING, Phase.FREEZE}  # For triggered orders.


class Companion:
    """Watches a market from outside, as supervision does."""

    def __init__(self, market: "Market") -> None:
        self.market = market

    def settle(self) -> None:
        """Called after every command or timer that touched the market."""

    def end_day(self) -> None:
        """Called before the day's orders and quotes expire."""


C = TypeVar("C", bound=Companion)
D = TypeVar("D", bound=DarkBook)


class Market:
    def __init__(
        self, instrument: Instrument, state: MarketState, ledger: Ledger, references: References
    ) -> None:
        self.key = instrument.key
        self.state = state
        self.ledger = ledger
        self.book = book = Book(instrument, state, ledger)
        self.orders, self.quotes = book.orders, book.quotes
        self.triggers = Triggers(book, references)
        self.prices = Prices(book, self.triggers)
        self.backlog = Backlog(book)
        self.model = MODELS[instrument.model](book, self.prices, self.backlog)
        self.best_execution: BestExecution | None = None  # Once parameters are filed.
        self.companions: list[Companion] = []
        self.touch, self.is_confirmed = book.touch, book.is_confirmed
        self._dark: list[DarkBook] = []
        self.record = "market", self.key  # Under which its state is stored.
        self.watched = self.model.restless  # It must settle after every order.
        self.configure(instrument)

    def configure(self, listed: Instrument) -> None:
        """`instrument` is what is in force: as listed, with the ranges as widened for today."""
        state, self.listed, self.instrument = self.state, listed, listed
        if state.dynamic_percent or state.static_percent:
            dynamic = _widened(listed.dynamic_range, state.dynamic_percent)
            static = _widened(listed.static_range, state.static_percent)
            self.instrument = replace(listed, dynamic_range=dynamic, static_range=static)
        self.book.instrument = self.instrument
        self.book.settlement = settlement_date(self.ledger.today, listed.settlement_days)
        self.prices.set_ranges()

    def relist(self, listed: Instrument) -> None:
        """A member that loses its licence loses its quote and its Best Execution parameters."""
        self.configure(listed)
        self.touch()
        for member in sorted(self.quotes.keys() - listed.providers):
            self.delete_quote(member, CancelReason.MANAGEMENT_BOARD)
        if best := self.best_execution:
            for member in best.filings.keys() - listed.best_executors:
                best.withdraw(member)

    def companion(self, kind: type[C]) -> C:
        if not any(type(companion) is kind for companion in self.companions):
            self.companions.append(kind(self))
            self.watched = True
        return next(companion for companion in self.companions if isinstance(companion, kind))

    def dark(self, kind: type[D]) -> D:
        """A dark book is made on first use. They settle in one order, so that restarts agree."""
        for dark in self._dark:
            if isinstance(dark, kind):
                return dark
        made, self.watched = kind(self.book, self.prices), True
        self._dark = sorted([*self._dark, made], key=lambda dark: type(dark).__name__)
        return made

    def side_book(self, book: BookType) -> MidpointBook | BlockBook:
        return self.dark(BlockBook) if book is BookType.BLOCK else self.dark(MidpointBook)

    # Orders

    def prepare(self, order: Order) -> None:
        """Derive from its terms how an order shows, and what it waits for."""
        terms = order.terms
        order.peak = 0 if terms.type is OrderType.HIDDEN else terms.peak or None
        if terms.type is OrderType.TRAILING_STOP and not order.triggered:
            reference = self.model.trailing_reference(order.side) or 0
            order.stop = (
                order.stop
                or terms.stop_price
                or trailing_stop(order.side, terms, self.instrument.ticks, reference)
            )
            order.anchor = trailing_anchor(order.side, terms, order.stop)
        elif not order.triggered:
            order.stop = terms.stop_price or terms.event_level or None
        waits = order.stop is not None and not order.triggered
        order.inactive = not waits and self.book.excludes(terms)

    def receive(self, order: Order) -> None:
        """Send an order that is nowhere to where it belongs, and let it trade."""
        terms = order.terms
        if terms.book is not _VISIBLE:
            self.side_book(terms.book).receive(order)
        elif order.stop is not None and not order.triggered:
            self._await_trigger(order)
        elif not terms.sweep or self.dark(MidpointBook).sweep(order):
            self.model.receive(order)
            if terms.type is _VOLUME_DISCOVERY and order.open:
                self.dark(VolumeDiscovery).add(order)

    def _await_trigger(self, order: Order) -> None:
        """A stop that today's last price has passed triggers on entry (assumed)."""
        assert order.stop is not None
        if order.terms.type is OrderType.ONE_CANCELS_OTHER:
            self.model.receive(order)
        else:
            order.place = Place.WAITING
        if order.open:
            self.triggers.add(order)
            last = None if order.terms.event_reference else self.state.last_price
            if last and self.prices.move_stops and order.side * (last - order.stop) >= 0:
                self.triggers.fire(order)

    def put_back(self, order: Order) -> None:
        """Return a stored order to its place, without trading. Call it in the order of priority."""
        if order.place is Place.SIDE_BOOK:
            self.side_book(order.terms.book).add(order)
        elif order.place is Place.TRIGGERED:
            self.triggers.queue(order)
        elif order.place in (Place.BOOK, Place.PARKED, Place.WAITING):
            if order.place is not Place.WAITING:
                self.book.rest(order)
            if order.stop is not None and not order.triggered:
                self.triggers.add(order)
            if order.terms.type is _VOLUME_DISCOVERY:
                self.dark(VolumeDiscovery).add(order)

    def delete_quote(self, member: str, reason: CancelReason, actor: Actor | None = None) -> None:
        self.book.delete_quote(member, reason, actor)
        self.model.quote_deleted()

    # After each command or timer

    @property
    def busy(self) -> bool:
        """It has work left from an earlier slice, which anything new must wait for."""
        state = self.state
        return bool(
            state.execution
            or state.unheard
            or self.backlog.doomed
            or (self.triggers.fired and state.phase not in _NO_ENTRY)
        )

    def settle(self) -> None:
        """Draw the consequences of what has happened, as far as the slice allows."""
        state, model, ledger = self.state, self.model, self.ledger
        eventful = state.call or state.unheard or self.triggers.fired or self.backlog.doomed
        if eventful or model.restless or model.day_over or state.execution:
            self._catch_up()
        if self._dark and self.key not in ledger.behind:
            for dark in self._dark:
                dark.settle()
        for companion in self.companions:
            companion.settle()
        ledger.touched.pop(self.key, None)
        ledger.changed_records[self.record] = state

    def _catch_up(self) -> None:
        model, triggers, settled = self.model, self.triggers, False
        while True:
            if model.day_over:
                self.end_day()
            elif not self.busy:
                if settled:
                    return
                model.settle()
                settled = True
            elif self.ledger.exhausted or self.key in self.ledger.behind:
                self.ledger.behind[self.key] = None
                return
            else:
                settled = False
                if self.state.execution:
                    model.carry_on()
                elif self.backlog.doomed:
                    self.backlog.carry_on()
                elif self.state.unheard:
                    triggers.carry_on()
                else:
                    model.receive(triggers.next_fired())

    # Days

    def next_day(self) -> date:
        schedule, today = self.instrument.schedule, self.ledger.today
        return schedule.calendar.after(today) if schedule else today + DAY

    def end_day(self) -> None:
        state, today = self.state, self.ledger.today
        self.model.day_over, state.owed = False, []
        for companion in self.companions:
            companion.end_day()
        self.expire(self.next_day())
        if not state.closed_by_auction:
            state.closing_price = state.reference_price
        state.closing_day, state.closed_by_auction = today, False
        state.static_price = state.closing_price
        self.prices.set_ranges()
        self.ledger.events.append(DayEnded(self.ledger.now, self.key, today, state.closing_price))

    def expire(self, next_day: date) -> None:
        self.backlog.delete_all(CancelReason.EXPIRED, lambda item: item.valid_until < next_day)

    def start_day(self) -> None:
        state = self.state
        state.last_price = state.open_price = state.high_price = state.low_price = None
        state.volume = state.turnover = state.trades = 0
        state.dynamic_percent = state.static_percent = None
        state.no_price_today, state.previous_close = False, state.closing_price
        self.configure(self.listed)
        self.expire(self.ledger.today)  # What came in since its own day ended.


def _widened(listed: PriceRange | None, percent: Percent | None) -> PriceRange | None:
    return PriceRange(percent, listed.absolute if listed else 0) if percent else listed
