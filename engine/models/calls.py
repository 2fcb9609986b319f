"""The scheduled auctions and their safeguards, shared by three models (§§ 32, 67(4), 98).

A call ends in this order: volatility interruption, its extension, market order interruption
(after which the bounds are checked again), price, balancing. Each interruption comes once.
"""

from typing import Final

from engine.basics.calendar import Duration
from engine.basics.phases import AUCTION_CALLS, IDLE, INTERRUPTIONS, SCHEDULED_CALLS, Phase
from engine.basics.prices import Price
from engine.basics.schedule import TRADING_STEPS
from engine.commands import EnterOrder, ReplaceOrder
from engine.events import OrderRestated, Restatement
from engine.market import Market
from engine.matching.allocation import execute_auction
from engine.matching.pricing import Outcome, auction_price, outcome_at
from engine.matching.ranges import extended_bound
from engine.models.balancing import SurplusQueue
from engine.models.base import Disclosure, TradingModel
from engine.orders import BUY, SELL, CancelReason, Condition, Order, OrderType, TradeType
from engine.state import Call, Surplus

CALL_PHASES: Final = IDLE | SCHEDULED_CALLS | INTERRUPTIONS | {Phase.BALANCING}
UNFILLED: Final = {
    Condition.IMMEDIATE_OR_CANCEL: CancelReason.IMMEDIATE_OR_CANCEL,
    Condition.FILL_OR_KILL: CancelReason.FILL_OR_KILL,
    Condition.BOOK_OR_CANCEL: CancelReason.BOOK_OR_CANCEL,
}
_TRADE_TYPES: Final = {
    Phase.OPENING_CALL: TradeType.OPENING_AUCTION,
    Phase.INTRADAY_CALL: TradeType.INTRADAY_AUCTION,
    Phase.CLOSING_CALL: TradeType.CLOSING_AUCTION,
    Phase.MINI_CALL: TradeType.MINI_AUCTION,
}
_UNSCHEDULED: Final = frozenset({TradeType.VOLATILITY_AUCTION, TradeType.MINI_AUCTION})


class CallModel(TradingModel):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._surplus = SurplusQueue(market)

    # Orders

    def check(self, request: EnterOrder | ReplaceOrder) -> None:
        if self.state.surplus:
            self._surplus.check(self.state.surplus, request)

    def receive(self, order: Order) -> None:
        if self.state.surplus is None or order.terms.condition is None:
            self.market.rest(order)
            return
        self._surplus.accept(self.state.surplus, order)
        if order.open:
            self.market.cancel(order, UNFILLED[order.terms.condition])

    def settle(self) -> None:
        call = self.state.call
        if call is None or call.held:
            return
        if self.state.phase is Phase.MARKET_ORDER_CALL:
            if not self._market_order_unfilled(self.expected()):
                self.time_up()
        elif self.state.phase is Phase.EXTENDED_VOLATILITY_CALL:
            if outcome := self.expected():
                self._watch_calm(call, outcome.price)
            else:
                self._finish(None)

    # Moving between phases

    def phase_for(self, scheduled: Phase) -> Phase:
        return self.trading_phase if scheduled in TRADING_STEPS else scheduled

    def step(self, phase: Phase) -> None:
        state, call, now = self.state, self.state.call, self.ledger.now
        extended = state.phase is Phase.EXTENDED_VOLATILITY_CALL
        merges = call and call.type in _UNSCHEDULED and phase in SCHEDULED_CALLS and not extended
        if phase is Phase.CLOSED or merges or not (call or state.surplus):
            self.go(phase)
            return
        state.next_phase = phase
        if call and extended:
            call.held = False
        elif state.deadline is None:
            longest = self.instrument.random_end if state.phase in SCHEDULED_CALLS else 0
            self.market.set_deadline(now + self.ledger.random_delay(self.market.key, longest))

    def hold(self, phase: Phase) -> None:
        state = self.state
        if self.instrument.schedule is None and phase not in IDLE:
            state.after_close = False
        running = None if state.surplus else state.call
        if phase in INTERRUPTIONS:
            call = running or self.open_call(phase)
            call.interrupted |= phase is not Phase.MARKET_ORDER_CALL
            call.market_orders_awaited |= phase is Phase.MARKET_ORDER_CALL
            if phase is Phase.EXTENDED_VOLATILITY_CALL:
                call.extended_since = self.ledger.now
            self.market.set_phase(phase)
        elif phase is Phase.BALANCING:
            outcome = self.expected()
            if running:
                self._determine(outcome)
            self._balance(outcome or outcome_at(self.market.book, state.reference_price or 0), None)
        else:
            if running and phase is self.trading_phase and phase not in AUCTION_CALLS:
                self._determine(self.expected())
            self.go(phase)
        if state.call:
            state.call.held = True

    def go(self, phase: Phase) -> None:
        if phase in AUCTION_CALLS:
            self.state.next_phase = None
            self.open_call(phase)
            self.market.set_phase(phase)
            return
        self._delete_conditions(Condition.IMMEDIATE_OR_CANCEL, Condition.FILL_OR_KILL)
        if phase is self.trading_phase:
            self.state.call = self.state.surplus = None
            self.market.arrange(phase)
            self.clear_book()
        super().go(phase)

    def clear_book(self) -> None:
        """Trading never starts on a crossed book, even where no call went before."""
        opening = self.state.last_price is None
        kind = TradeType.OPENING_AUCTION if opening else TradeType.INTRADAY_AUCTION
        if outcome := self._price():
            execute_auction(self.market, outcome, kind, static=True)
        self._limit_market_to_limit_orders(outcome)

    def open_call(self, phase: Phase) -> Call:
        state = self.state
        kind = _TRADE_TYPES.get(phase, TradeType.VOLATILITY_AUCTION)
        eurex = state.eurex_settlement and kind not in _UNSCHEDULED
        started_by = state.call.started_by if state.call else 0  # A merged call keeps its orders.
        state.call = Call(kind, self.ledger.now, eurex_settlement=eurex, started_by=started_by)
        state.surplus = None
        state.after_close &= phase is not Phase.OPENING_CALL
        self._delete_conditions(Condition.BOOK_OR_CANCEL)
        return state.call

    def interrupt(self) -> None:
        call = self.state.call or self.open_call(Phase.VOLATILITY_CALL)
        call.interrupted = True
        self._extend(Phase.VOLATILITY_CALL, self.instrument.volatility_interruption)

    def _extend(self, phase: Phase, duration: Duration) -> None:
        delay = self.ledger.random_delay(self.market.key, self.instrument.interruption_random_end)
        self.market.set_phase(phase, self.ledger.now + duration + delay)

    # Ending a call

    def uncross(self) -> None:
        if self.state.phase is Phase.EXTENDED_VOLATILITY_CALL:
            outcome = self.expected()
            beyond = outcome is not None and self._beyond_bound(outcome.price)
            self.release(priced=not (beyond and self.instrument.one_auction_a_day))
        else:
            super().uncross()

    def release(self, priced: bool) -> None:
        """The operator ends an extended interruption, or the day's price with it (§ 98(3))."""
        assert self.state.call is not None
        self.state.call.released = True
        self.state.no_price_today = not priced
        self.time_up()

    def time_up(self) -> None:
        call, market = self.state.call, self.market
        if call is None or self.state.surplus:
            self._move_on()
            return
        call.held = False
        outcome = self.expected()
        if outcome and not call.interrupted and not market.low <= outcome.price <= market.high:
            self.interrupt()
        elif (
            outcome and call.interrupted and not call.released and self._beyond_bound(outcome.price)
        ):
            call.extended_since, call.calm_since = self.ledger.now, None
            market.set_phase(Phase.EXTENDED_VOLATILITY_CALL)
        elif self._awaits_market_orders(call) and self._market_order_unfilled(outcome):
            call.market_orders_awaited, call.released = True, False
            self._extend(Phase.MARKET_ORDER_CALL, self.instrument.market_order_interruption)
        else:
            self._finish(outcome)

    def _beyond_bound(self, price: Price) -> bool:
        reference = self.state.reference_price
        bound = None if reference is None else extended_bound(self.instrument, reference)
        return reference is not None and bound is not None and abs(price - reference) > bound

    def _watch_calm(self, call: Call, price: Price) -> None:
        reference = self.state.reference_price or price
        if 10 * abs(price - reference) >= reference:
            call.calm_since = None
        elif call.calm_since is None:
            call.calm_since = self.ledger.now

    def _awaits_market_orders(self, call: Call) -> bool:
        return (
            self.instrument.market_order_interruption > 0
            and call.type not in _UNSCHEDULED
            and not call.market_orders_awaited
            and not self.state.no_price_today
            and self.state.reference_price is not None
        )

    def _market_order_unfilled(self, outcome: Outcome | None) -> bool:
        book = self.market.book
        volume = outcome.volume if outcome else 0
        return max(book.bids.market_quantity, book.asks.market_quantity) > volume

    def _finish(self, outcome: Outcome | None) -> None:
        assert self.state.call is not None
        balancing = None if self.state.call.type in _UNSCHEDULED else self.instrument.balancing
        self._determine(outcome)
        if balancing and outcome and outcome.surplus:
            self._balance(outcome, balancing.duration)
        else:
            self._move_on()

    def _determine(self, outcome: Outcome | None) -> None:
        state, call = self.state, self.state.call
        assert call is not None
        self.leave_out_unfillable()
        if outcome:
            static = call.type is not TradeType.MINI_AUCTION
            execute_auction(self.market, outcome, call.type, static)
        self._delete_conditions(Condition.IMMEDIATE_OR_CANCEL, Condition.FILL_OR_KILL)
        self._limit_market_to_limit_orders(outcome)
        if call.type is TradeType.CLOSING_AUCTION:
            state.closing_price, state.closing_day = state.reference_price, self.ledger.today
            state.next_phase = state.next_phase or Phase.POST_TRADING

    def leave_out_unfillable(self) -> None:
        """Delete the fill-or-kill orders that `expected` has left out."""
        return

    def _balance(self, outcome: Outcome, duration: Duration | None) -> None:
        """The call stays on record meanwhile, so that its restricted orders stay in the book."""
        now, balancing = self.ledger.now, self.instrument.balancing
        sponsors_until = now + (balancing.sponsor_period if balancing else 0)
        self.state.surplus = Surplus(
            outcome.price, BUY if outcome.surplus > 0 else SELL, sponsors_until, {}
        )
        self._delete_conditions(*Condition)
        self.market.set_phase(Phase.BALANCING, None if duration is None else now + duration)

    def _move_on(self) -> None:
        state = self.state
        if state.call and state.call.type is TradeType.CLOSING_AUCTION:
            state.after_close = True
        self.go(state.next_phase or self.phase_for(Phase.CONTINUOUS))

    def _delete_conditions(self, *conditions: Condition) -> None:
        for order in self.market.phase_bound_orders():
            if order.terms.condition in conditions:
                self.market.cancel(order, UNFILLED[order.terms.condition])

    def _limit_market_to_limit_orders(self, outcome: Outcome | None) -> None:
        """They rest at the auction price with their time priority, or go if there is none."""
        market = self.market
        for order in market.phase_bound_orders():
            if order.terms.type is not OrderType.MARKET_TO_LIMIT or order.price is not None:
                continue
            if outcome is None:
                market.cancel(order, CancelReason.NO_AUCTION_PRICE)
                continue
            market.park(order)
            order.price = outcome.price
            self.ledger.report(OrderRestated, order, Restatement.LIMIT_SET)

    # Market data

    def _price(self) -> Outcome | None:
        instrument, state = self.instrument, self.state
        if state.no_price_today:
            return None
        book = self.market.book
        return auction_price(book, instrument.ticks, state.reference_price, instrument.tie_break)

    def expected(self) -> Outcome | None:
        if surplus := self.state.surplus:
            left = self.market.book.sides[surplus.side].depth(surplus.price)
            return Outcome(surplus.price, 0, surplus.side * left)
        return self._price() if self.state.call else None

    def disclosure(self, member: str | None) -> Disclosure:
        if (self.state.call or self.state.surplus) and not self.instrument.open_auction_book:
            return Disclosure.BEST
        return super().disclosure(member)
