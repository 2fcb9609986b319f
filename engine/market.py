"""One instrument: its orders, where each is, and the steps that every trading model shares."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from operator import attrgetter
from typing import TYPE_CHECKING, Final, TypeVar, cast

from engine.basics.calendar import DAY, Instant, settlement_date
from engine.basics.phases import STOPPED, Phase
from engine.basics.prices import Price
from engine.basics.settings import Instrument
from engine.commands import Actor, CancelOrder
from engine.events import (
    DayEnded,
    OrderCancelled,
    OrderFilled,
    OrderRestated,
    PhaseChanged,
    QuoteDeleted,
    Restatement,
    Traded,
)
from engine.ledger import Ledger
from engine.matching.book import Book
from engine.matching.ranges import corridors
from engine.matching.triggers import References, Triggers
from engine.orders import (
    BUY,
    CancelReason,
    Order,
    OrderType,
    Place,
    Quote,
    Restriction,
    Side,
    Terms,
    Trade,
    TradeType,
)
from engine.state import MarketState

if TYPE_CHECKING:
    from engine.dark.best_execution import BestExecution
    from engine.models.base import TradingModel

# Looking a member up on its enum is slow before Python 3.12, and these are read for every order.
_BOOK: Final = Place.BOOK
_NOWHERE: Final = Place.NOWHERE
_MARKET_TO_LIMIT: Final = OrderType.MARKET_TO_LIMIT

_SCHEDULED_AUCTIONS: Final = frozenset(
    {TradeType.OPENING_AUCTION, TradeType.INTRADAY_AUCTION, TradeType.CLOSING_AUCTION}
)
_AUCTIONS_ADMITTING: Final = {
    Restriction.OPENING_AUCTION_ONLY: frozenset({TradeType.OPENING_AUCTION}),
    Restriction.INTRADAY_AUCTION_ONLY: frozenset({TradeType.INTRADAY_AUCTION}),
    Restriction.CLOSING_AUCTION_ONLY: frozenset({TradeType.CLOSING_AUCTION}),
    Restriction.AUCTION_ONLY: _SCHEDULED_AUCTIONS,
    Restriction.MAIN_PHASE_AUCTIONS_ONLY: _SCHEDULED_AUCTIONS,
}
_MAIN_PHASE: Final = frozenset({Restriction.MAIN_PHASE_ONLY, Restriction.MAIN_PHASE_AUCTIONS_ONLY})
_NO_ENTRY: Final = STOPPED | {Phase.BALANCING, Phase.FREEZE}


class Companion:
    """A module beside the visible book. A market gets one only when it needs it."""

    def __init__(self, market: Market) -> None:
        self.market = market

    def settle(self) -> None:
        """Called after every command or timer that touched the market."""

    def forget(self, order: Order) -> None:
        """Called for every order that leaves its place."""

    def end_day(self) -> None:
        """Called before the day's orders and quotes expire."""


C = TypeVar("C", bound=Companion)


class Market:
    def __init__(
        self,
        instrument: Instrument,
        ledger: Ledger,
        references: References,
        state: MarketState,
        model: Callable[[Market], TradingModel],
    ) -> None:
        self.instrument = instrument
        self.key = instrument.key
        self.ledger = ledger
        self.state = state
        self.book = Book()
        self.orders: dict[int, Order] = {}
        self.quotes: dict[str, Quote] = {}  # By member.
        self.phase_bound: dict[int, Order] = {}  # Resting orders that a new phase may affect.
        self.admitted: dict[Terms, tuple[date, bool]] = {}  # Checked in this phase; see OrderEntry.
        self.triggers = Triggers(self, references)
        self.companions: list[Companion] = []
        self.best_execution: BestExecution | None = None
        self.model = model(self)
        self._references = references
        self._corridor = corridors(instrument.dynamic_range, instrument.static_range)
        self._record = "market", self.key
        self._settle, self._touched = self.settle, False
        self._settlement = settlement_date(ledger.today, instrument.settlement_days)
        self._set_corridor()
        self.arrange(state.phase)
        self.set_deadline(state.deadline)

    def companion(self, kind: type[C]) -> C:
        for companion in self.companions:
            if type(companion) is kind:
                return companion
        created = kind(self)
        # They settle in the same order however they came to be, so that restarts agree.
        self.companions = sorted([*self.companions, created], key=lambda c: type(c).__name__)
        return created

    def touch(self) -> None:
        """Have `settle` run before the command or timer is done."""
        if not self._touched:
            self._touched = True
            self.ledger.unsettled.append(self._settle)

    def settle(self) -> None:
        self._touched = False
        if self.triggers.fired:
            self.enter_triggered()
        self.model.settle()
        if self.triggers.fired and self.state.phase not in _NO_ENTRY:
            self.touch()
        for companion in self.companions:
            companion.settle()
        self.ledger.changed_records[self._record] = self.state

    def enter_triggered(self, even_if_frozen: bool = False) -> None:
        fired = self.triggers.fired
        while fired and (even_if_frozen or self.state.phase not in _NO_ENTRY):
            _, order = fired.popitem(last=False)
            order.place = _NOWHERE
            self.renew(order)
            self.model.receive(order)

    # Orders

    def create(
        self,
        actor: Actor,
        client_id: bytes,
        echo: bytes,
        side: Side,
        quantity: int,
        price: Price | None,
        terms: Terms,
        valid_until: date,
    ) -> Order:
        """A new live order that is nowhere yet."""
        counters = self.ledger.counters
        counters.order_id = order_id = counters.order_id + 1
        counters.priority = priority = counters.priority + 1
        order = Order(
            order_id,
            self.key,
            actor.member,
            actor.session,
            actor.user,
            client_id,
            echo,
            side,
            quantity,
            price,
            terms,
            counters.now,
            valid_until,
            priority,
            quantity,
        )
        order.on_behalf = actor.operator
        self.adopt(order)
        self.touch()
        return order

    def adopt(self, order: Order) -> None:
        self.orders[order.id] = self.ledger.orders[order.id] = order
        if not order.terms.persistent:
            self.ledger.non_persistent[order.session][order.id] = order

    def renew(self, order: Order) -> None:
        """Give an order that is in no queue a new time."""
        order.priority, order.entered = self.ledger.next_priority(), self.ledger.now
        self.ledger.changed_orders[order.id] = order

    def rest(self, order: Order) -> None:
        """Into the book, or aside until a phase that admits it."""
        terms = order.terms
        if (
            terms.restriction
            or terms.condition
            or terms.type is _MARKET_TO_LIMIT
            or order.open % self.instrument.round_lot
        ):
            self.phase_bound[order.id] = order
            if not self.takes_part(order):
                order.place = Place.PARKED
                return
        self.book.sides[order.side].add(order)
        order.place = _BOOK

    def takes_part(self, order: Order) -> bool:
        """Whether its lot and trading restriction let it trade now (§ 29(4), § 143(2))."""
        restriction, call = order.terms.restriction, self.state.call
        if order.open < self.book.bids.lot or (
            restriction in _MAIN_PHASE and self.state.after_close
        ):
            return False
        auctions = _AUCTIONS_ADMITTING.get(restriction) if restriction else None
        return auctions is None or (call is not None and call.type in auctions)

    def resize(self, order: Order, open_quantity: int, peak: int | None) -> None:
        """Reduce an order without costing it its place."""
        if order.place is not _BOOK:
            order.open, order.peak = open_quantity, peak
            return
        side = self.book.sides[order.side]
        side.resize(order, open_quantity, peak)
        if open_quantity % self.instrument.round_lot:
            self.phase_bound[order.id] = order
            if open_quantity < side.lot:
                self.park(order)

    def park(self, order: Order) -> None:
        """Set a phase-bound order aside. The next `arrange` that admits it gives its place back."""
        if order.place is _BOOK:
            self.book.sides[order.side].remove(order)
            order.place = Place.PARKED

    def withdraw(self, order: Order) -> None:
        """Take a live order out of wherever it is."""
        if order.place is _BOOK:
            self.book.sides[order.side].remove(order)
        if order.stop is not None:
            self.triggers.discard(order)
            self.triggers.fired.pop(order.id, None)
        if self.phase_bound:
            self.phase_bound.pop(order.id, None)
        for companion in self.companions:
            companion.forget(order)
        order.place = _NOWHERE

    def end(self, order: Order, reason: CancelReason | None) -> None:
        """End a live order without a report. No reason means that it is filled."""
        self.withdraw(order)
        ledger = self.ledger
        del self.orders[order.id], ledger.orders[order.id]
        if not order.terms.persistent:
            del ledger.non_persistent[order.session][order.id]
        order.open, order.cancelled = 0, reason
        ledger.changed_orders[order.id] = order

    def cancel(
        self, order: Order, reason: CancelReason, request: CancelOrder | None = None
    ) -> None:
        self.end(order, reason)
        self.ledger.report(OrderCancelled, order, request)

    def delete_quote(self, member: str, reason: CancelReason, actor: Actor | None = None) -> None:
        quote = self.quotes.pop(member)
        for order_id in (quote.bid_order, quote.ask_order):
            if order_id in self.orders:
                self.end(self.orders[order_id], reason)
        self.ledger.save("quote", f"{self.key}/{member}", None)
        self.ledger.events.append(QuoteDeleted(self.ledger.now, quote, reason, actor))
        self.model.quote_deleted()

    def delete_all(self, reason: CancelReason, doomed: Callable[[Order | Quote], bool]) -> None:
        for member, quote in sorted(self.quotes.items()):
            if doomed(quote):
                self.delete_quote(member, reason)
        for order in list(self.orders.values()):
            if order.terms.type is not OrderType.QUOTE and doomed(order):
                self.cancel(order, reason)

    # Trades and prices

    def trade(
        self,
        first: Order,
        second: Order,
        quantity: int,
        price: Price,
        kind: TradeType,
        aggressor: Side | None = None,
    ) -> None:
        ledger, call = self.ledger, self.state.call
        counters = ledger.counters
        counters.trade_id += 1
        buy, sell = (first, second) if first.side is BUY else (second, first)
        trade = Trade(
            counters.trade_id,
            self.key,
            counters.now,
            price,
            quantity,
            kind,
            buy.member,
            sell.member,
            buy.id,
            sell.id,
            aggressor,
            self.instrument.depository,
            self._settlement,
            call is not None and call.eurex_settlement,
            () if call is None else tuple(o.member for o in (buy, sell) if self.is_confirmed(o)),
        )
        ledger.changed_trades.append(trade)
        ledger.events.append(Traded(counters.now, trade))
        for order in (first, second):
            order.filled += quantity
            order.turnover += quantity * price
            if quantity == order.open:
                self.end(order, None)
            elif order.peak:
                self._fill_iceberg(order, trade)
            else:
                self.resize(order, order.open - quantity, order.peak)
            ledger.report(OrderFilled, order, trade)

    def is_confirmed(self, order: Order) -> bool:
        """Whether its trader confirmed or changed it for this extended interruption (§ 98(1))."""
        call, advance = self.state.call, self.ledger.advance_confirmations.values()
        if call is None or call.extended_since is None:
            return False
        return order.id in call.confirmed or any(period.covers(order) for period in advance)

    def _fill_iceberg(self, order: Order, trade: Trade) -> None:
        full, left = cast(int, order.terms.peak), cast(int, order.peak)
        if trade.type is TradeType.CONTINUOUS:
            left -= trade.quantity
            if left <= 0:
                left = full - -left % full
                order.priority = self.ledger.next_priority()
                if order.place is _BOOK:
                    self.book.sides[order.side].requeue(order)
        elif trade.type is not TradeType.VOLUME_DISCOVERY:
            left = full  # An auction takes from the whole, and a full peak shows afterwards.
        self.resize(order, order.open - trade.quantity, left)

    def set_price(self, price: Price, static: bool = False) -> None:
        """A new last price: it moves the ranges and may fire waiting orders."""
        state = self.state
        state.last_price = price
        if static:
            state.static_price = price
        if static or price != state.reference_price:
            state.reference_price = price
            self._set_corridor()
        if self.triggers.waiting and self.model.stops_follow_prices:
            self.triggers.on_price(price)
        if self.key in self._references.watched:
            self._references.observe(self.key, price)

    def _set_corridor(self) -> None:
        """`low` and `high` bound the prices that lie inside both ranges."""
        self.low, self.high = self._corridor(self.state.reference_price, self.state.static_price)

    # Phases and days

    def set_phase(self, phase: Phase, deadline: Instant | None = None) -> None:
        previous, self.state.phase = self.state.phase, phase
        self.admitted.clear()
        self.set_deadline(deadline)
        self.arrange(phase)
        if phase is not previous:
            self.ledger.events.append(PhaseChanged(self.ledger.now, self.key, phase, previous))

    def set_deadline(self, deadline: Instant | None) -> None:
        self.state.deadline = deadline
        if deadline is None:
            self.ledger.timers.cancel(f"phase/{self.key}")
        else:
            self.ledger.timers.set(f"phase/{self.key}", deadline, self._time_up)

    def _time_up(self) -> None:
        self.state.deadline = None
        self.touch()
        self.model.time_up()

    def arrange(self, phase: Phase) -> None:
        """Park and readmit orders, so that the book holds just those that take part in a phase."""
        round_lot, book = self.instrument.round_lot, self.book
        lot = round_lot if phase is Phase.CONTINUOUS else 1
        for order in self.phase_bound.values():
            recount = lot != book.bids.lot and order.open % round_lot
            if recount or not self.takes_part(order):
                self.park(order)
        book.bids.lot = book.asks.lot = lot
        back = [o for o in self.phase_bound.values() if o.place is not _BOOK and self.takes_part(o)]
        for side, book_side in book.sides.items():
            book_side.readmit([order for order in back if order.side == side])
        for order in back:
            order.place = _BOOK

    def phase_bound_orders(self) -> list[Order]:
        return sorted(self.phase_bound.values(), key=attrgetter("id"))

    def next_day(self) -> date:
        schedule, today = self.instrument.schedule, self.ledger.today
        return schedule.calendar.after(today) if schedule else today + DAY

    def entry_day(self) -> date:
        """After the close, an entry belongs to the next trading day (§ 33(4))."""
        return self.next_day() if self.state.phase is Phase.POST_TRADING else self.ledger.today

    def end_day(self) -> None:
        state, today, next_day = self.state, self.ledger.today, self.next_day()
        for companion in self.companions:
            companion.end_day()
        self.delete_all(CancelReason.EXPIRED, lambda item: item.valid_until < next_day)
        if state.closing_day != today:
            state.closing_price, state.closing_day = state.reference_price, today
        state.static_price = state.closing_price
        self._set_corridor()
        self.ledger.events.append(DayEnded(self.ledger.now, self.key, today, state.closing_price))

    def start_day(self) -> None:
        state, ledger, schedule = self.state, self.ledger, self.instrument.schedule
        state.last_price, state.no_price_today = None, False
        state.after_close = state.after_close and schedule is None
        self._settlement = settlement_date(ledger.today, self.instrument.settlement_days)
        self.admitted.clear()
        if schedule is None or schedule.calendar.is_open(ledger.today):
            for order in self.orders.values():
                if order.terms.type is not OrderType.QUOTE:
                    ledger.report(OrderRestated, order, Restatement.START_OF_DAY)
