"""One instrument's live orders and quotes: where each order is, and what fills or ends it."""

from collections.abc import Callable
from datetime import date
from typing import Final, cast

from engine.basics.calendar import settlement_date
from engine.basics.phases import Model, Phase
from engine.basics.prices import Price
from engine.basics.settings import Instrument
from engine.commands import Actor, CancelOrder, EnterOrder, ReplaceOrder
from engine.events import (
    OrderActivation,
    OrderCancelled,
    OrderFilled,
    OrderRestated,
    QuoteDeleted,
    Restatement,
    Traded,
)
from engine.ledger import Ledger
from engine.matching.levels import Levels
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
    copy_order,
)
from engine.state import MarketState

_BOOK: Final = Place.BOOK
_NOWHERE: Final = Place.NOWHERE

_SCHEDULED: Final = frozenset(
    {TradeType.OPENING_AUCTION, TradeType.INTRADAY_AUCTION, TradeType.CLOSING_AUCTION}
)
AUCTIONS_ADMITTING: Final[dict[Restriction | None, frozenset[TradeType]]] = {
    Restriction.OPENING_AUCTION_ONLY: frozenset({TradeType.OPENING_AUCTION}),
    Restriction.INTRADAY_AUCTION_ONLY: frozenset({TradeType.INTRADAY_AUCTION}),
    Restriction.CLOSING_AUCTION_ONLY: frozenset({TradeType.CLOSING_AUCTION}),
    Restriction.AUCTION_ONLY: _SCHEDULED,
    Restriction.MAIN_PHASE_AUCTIONS_ONLY: _SCHEDULED,
}
_MAIN_PHASE: Final = frozenset({Restriction.MAIN_PHASE_ONLY, Restriction.MAIN_PHASE_AUCTIONS_ONLY})


class Book(Levels):
    """The levels hold just the orders that take part in the running phase."""

    def __init__(self, instrument: Instrument, state: MarketState, ledger: Ledger) -> None:
        super().__init__()
        self.instrument = instrument
        self.key = instrument.key
        self.state = state
        self.ledger = ledger
        self.orders: dict[int, Order] = {}
        self.quotes: dict[str, Quote] = {}  # By member.
        self.phase_bound: dict[int, Order] = {}  # Resting orders that a new phase may affect.
        # Whoever files an order elsewhere, by its stop or in a dark book, says how to take it out.
        self.filed: dict[int, Callable[[Order], object]] = {}
        self.self_match_ids = False  # Some order has had one.
        self.settlement = settlement_date(ledger.today, instrument.settlement_days)
        self.arrange(state.phase)

    def touch(self) -> None:
        """Have the market settled and stored before the command or timer is done."""
        self.ledger.touched[self.key] = None

    # Entering

    def create(self, command: EnterOrder, valid_until: date) -> Order:
        """A new live order that is nowhere yet."""
        ledger, actor, terms = self.ledger, command.actor, command.terms
        counters = ledger.counters
        counters.order_id = order_id = counters.order_id + 1
        counters.priority = priority = counters.priority + 1
        order = Order(
            order_id,
            self.key,
            actor.member,
            actor.session,
            actor.user,
            command.client_id,
            command.echo,
            command.side,
            command.quantity,
            command.price,
            terms,
            counters.now,
            valid_until,
            priority,
            command.quantity,
        )
        if actor.operator:
            order.on_behalf = True
        self.orders[order_id] = ledger.orders[order_id] = order
        if terms.self_match_id or not terms.persistent:
            self.adopt(order)
        return order

    def adopt(self, order: Order) -> None:
        """Register a live order under its present terms and session."""
        self.orders[order.id] = self.ledger.orders[order.id] = order
        if not order.terms.persistent:
            self.ledger.non_persistent[order.session][order.id] = order
        if order.terms.self_match_id:
            self.self_match_ids = True

    def probe(self, request: EnterOrder | ReplaceOrder) -> Order:
        """The order that a request would make, registered nowhere."""
        old = self.orders.get(request.order_id) if isinstance(request, ReplaceOrder) else None
        left = request.quantity - (old.filled if old else 0)
        asked = request.side, request.quantity, request.price, request.terms
        return Order(
            0, self.key, request.actor.member, "", "", b"", b"", *asked, 0, date.min, 0, left
        )

    def renew(self, order: Order) -> None:
        """Give an order that is in no queue a new time."""
        counters = self.ledger.counters
        counters.priority = order.priority = counters.priority + 1
        order.entered = counters.now
        self.ledger.changed_orders[order.id] = order

    def rest(self, order: Order) -> None:
        """Into the levels, or aside until a phase that admits it."""
        terms = order.terms
        if (
            terms.restriction
            or terms.condition
            or order.open % self.instrument.round_lot
            or (order.price is None and terms.type is OrderType.MARKET_TO_LIMIT)
        ):
            self.phase_bound[order.id] = order
            order.inactive = self.excludes(terms)
            if order.inactive or order.open < self.bids.lot:
                order.place = Place.PARKED
                return
        self.sides[order.side].add(order)
        order.place = _BOOK

    # Phases

    def excludes(self, terms: Terms) -> bool:
        """Whether a trading restriction keeps an order out of the running phase (§ 143(2))."""
        restriction = terms.restriction
        at_close = self.state.surplus and self.state.phase is Phase.TRADE_AT_CLOSE
        if restriction and at_close and not terms.trade_at_close:
            return True
        if restriction in _MAIN_PHASE and self.state.after_close:
            return True
        auctions, call = AUCTIONS_ADMITTING.get(restriction), self.state.call
        return auctions is not None and (call is None or call.type not in auctions)

    def arrange(self, phase: Phase) -> None:
        """Park and readmit orders for a phase.

        Continuous trading and its interruptions are in round lots (§ 29(4), § 33(3)).
        """
        instrument, call = self.instrument, self.state.call
        interrupted = call is not None and call.type is TradeType.VOLATILITY_AUCTION
        in_lots = phase is Phase.CONTINUOUS or (
            interrupted and instrument.model is Model.CONTINUOUS
        )
        lot = instrument.round_lot if in_lots else 1
        bound = sorted(self.phase_bound.values(), key=lambda order: order.id)
        self.ledger.allowance -= len(bound) // 4
        for order in bound:
            if order.inactive != self.excludes(order.terms):
                order.inactive = not order.inactive
                self.ledger.report(OrderActivation, order, phase)
            if order.inactive or (lot != self.bids.lot and order.open % instrument.round_lot):
                self.park(order)
        self.bids.lot = self.asks.lot = lot
        back = [o for o in bound if o.place is not _BOOK and not o.inactive and o.open >= lot]
        for side, book_side in self.sides.items():
            book_side.readmit([order for order in back if order.side == side])
        for order in back:
            order.place = _BOOK

    def park(self, order: Order) -> None:
        """Set a phase-bound order aside. The next `arrange` that admits it gives its place back."""
        if order.place is _BOOK:
            self.sides[order.side].remove(order)
            order.place = Place.PARKED

    # Reducing and ending

    def resize(self, order: Order, open_quantity: int, peak: int | None) -> None:
        """Reduce an order without costing it its place."""
        if order.place is not _BOOK:
            order.open, order.peak = open_quantity, peak
            return
        side = self.sides[order.side]
        side.resize(order, open_quantity, peak)
        if open_quantity % self.instrument.round_lot:
            self.phase_bound[order.id] = order
            if open_quantity < side.lot:
                self.park(order)

    def reduce(self, order: Order, by: int, reason: Restatement) -> None:
        previous = copy_order(order)
        order.quantity -= by
        self.resize(order, order.open - by, order.peak)
        self.touch()
        self.ledger.report(OrderRestated, order, reason, previous)

    def withdraw(self, order: Order) -> None:
        """Take a live order out of wherever it is."""
        if order.place is _BOOK:
            self.sides[order.side].remove(order)
        if self.phase_bound:
            self.phase_bound.pop(order.id, None)
        if self.filed and (take_out := self.filed.pop(order.id, None)):
            take_out(order)
        order.place = _NOWHERE

    def end(self, order: Order, reason: CancelReason | None) -> None:
        """End a live order without a report. No reason means that it is filled."""
        if order.place:
            self.withdraw(order)
        ledger = self.ledger
        del self.orders[order.id], ledger.orders[order.id]
        if not order.terms.persistent:
            del ledger.non_persistent[order.session][order.id]
        if reason:
            order.cancelled, order.pending_cancels, order.pending_replaces = reason, 0, 0
        order.open, order.ended = 0, ledger.counters.now
        ledger.changed_orders[order.id] = order

    def cancel(
        self,
        order: Order,
        reason: CancelReason,
        request: CancelOrder | None = None,
        was_pending: bool = False,
    ) -> None:
        self.end(order, reason)
        self.ledger.touched[self.key] = None
        self.ledger.report(OrderCancelled, order, request, was_pending)

    def delete_quote(self, member: str, reason: CancelReason, actor: Actor | None = None) -> None:
        ledger, quote = self.ledger, self.quotes.pop(member)
        for order_id in (quote.bid_order, quote.ask_order):
            if order_id in self.orders:
                self.end(self.orders[order_id], reason)
        self.touch()
        ledger.timers.cancel(f"quote/{self.key}/{member}")
        ledger.save("quote", f"{self.key}/{member}", None)
        ledger.events.append(QuoteDeleted(ledger.now, quote, reason, actor))

    # Trading

    def trade(
        self,
        first: Order,
        second: Order,
        quantity: int,
        price: Price,
        kind: TradeType,
        aggressor: Side | None = None,
        match_id: int = 0,
    ) -> int:
        """Returns the match ID for the further trades of this match at this price."""
        ledger, state, instrument = self.ledger, self.state, self.instrument
        counters = ledger.counters
        now = counters.now
        counters.trade_id = trade_id = counters.trade_id + 1
        buy = first if first.side is BUY else second
        sell = second if buy is first else first
        trade = Trade(
            trade_id,
            self.key,
            now,
            price,
            quantity,
            kind,
            buy.member,
            sell.member,
            buy.id,
            sell.id,
            aggressor,
            instrument.depository,
            self.settlement,
            state.call is not None and state.call.eurex_settlement,
            _forfeited(buy, sell) if buy.confirmed or sell.confirmed else (),
            False,
            match_id,
        )
        ledger.changed_trades.append(trade)
        ledger.events.append(Traded(now, trade))
        turnover = quantity * price
        state.volume += quantity
        state.turnover += turnover // 100 if instrument.percent_quoted else turnover
        state.trades += 1
        for order in (first, second):
            order.filled += quantity
            order.turnover += turnover
            refilled = False
            if quantity == order.open:
                self.end(order, None)
            else:
                ledger.changed_orders[order.id] = order
                if order.peak:
                    refilled = self._fill_iceberg(order, quantity, kind)
                elif order.place:
                    self.resize(order, order.open - quantity, order.peak)
                else:
                    order.open -= quantity
            counters.exec_id = exec_id = counters.exec_id + 1
            ledger.events.append(OrderFilled(now, exec_id, copy_order(order), trade, refilled))
        return match_id or trade_id

    def _fill_iceberg(self, order: Order, quantity: int, kind: TradeType) -> bool:
        """Says whether a new peak went to the back of the queue."""
        left = cast(int, order.peak)
        refilled = kind is TradeType.CONTINUOUS and quantity >= left
        if refilled:
            peak = self._next_peak(order)
            left = peak - (quantity - left) % peak
            order.priority = self.ledger.next_priority()
            if order.place is _BOOK:
                self.sides[order.side].requeue(order)
        elif kind is TradeType.CONTINUOUS:
            left -= quantity
        elif kind is not TradeType.VOLUME_DISCOVERY:
            left = self._next_peak(order)  # An auction takes from the whole.
        self.resize(order, order.open - quantity, left)
        return refilled

    def _next_peak(self, order: Order) -> int:
        low, high, lot = order.terms.peak_low, order.terms.peak_high, self.instrument.round_lot
        if low and high:
            return lot * self.ledger.draw(f"{order.id}/{order.filled}", low // lot, high // lot)
        return cast(int, order.terms.peak)

    def is_confirmed(self, order: Order) -> bool:
        """Whether its trader confirmed or changed it for this extended interruption (§ 98(1))."""
        call, advance = self.state.call, self.ledger.advance_confirmations.values()
        if call is None or call.extended_since is None:
            return False
        return order.id in call.confirmed or any(period.covers(order) for period in advance)


def _forfeited(*orders: Order) -> tuple[str, ...]:
    return tuple(order.member for order in orders if order.confirmed)
