"""The scheduled auctions and their interruptions, shared by three models (§§ 32, 67(4), 98).

A call ends in this order: volatility interruption, its extension, market order interruption (after
which the bound is checked again), price, balancing, Trade-at-Close. Each interruption comes once.
"""

from typing import Final

from engine.basics.calendar import Duration
from engine.basics.phases import (
    AUCTION_CALLS,
    IDLE,
    INTERRUPTIONS,
    SCHEDULED_CALLS,
    STOPPED,
    Phase,
)
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.schedule import TRADING_STEPS
from engine.commands import EnterOrder, ReplaceOrder
from engine.events import OrderRestated, Restatement
from engine.matching.backlog import Backlog
from engine.matching.book import Book
from engine.matching.pricing import Outcome, auction_price, outcome_at
from engine.matching.safeguards import Prices
from engine.matching.self_match import separate_crossed
from engine.models.base import AUCTION_TYPES, Disclosure, TradingModel
from engine.models.fixed_price import FixedPrice
from engine.models.transitions import UNSCHEDULED
from engine.orders import (
    BUY,
    SELL,
    UNFILLED,
    CancelReason,
    Condition,
    Order,
    OrderType,
    TradeType,
    copy_order,
)
from engine.state import Call, Surplus

CALL_PHASES: Final = IDLE | SCHEDULED_CALLS | INTERRUPTIONS | {Phase.BALANCING}

_FIXED_PRICE: Final = frozenset({Phase.BALANCING, Phase.TRADE_AT_CLOSE})
_TRADE_TYPES: Final = AUCTION_TYPES | {Phase.MINI_CALL: TradeType.MINI_AUCTION}
_IMMEDIATE: Final = Condition.IMMEDIATE_OR_CANCEL, Condition.FILL_OR_KILL


class CallModel(TradingModel):
    def __init__(self, book: Book, prices: Prices, backlog: Backlog) -> None:
        super().__init__(book, prices, backlog)
        self._fixed_price = FixedPrice(book)
        self._last_price: tuple[object, Outcome | None] = None, None  # And what it was found for.

    @property
    def phases(self) -> frozenset[Phase]:
        return self.own_phases | _FIXED_PRICE if self.instrument.trade_at_close else self.own_phases

    # Orders

    def check(self, request: EnterOrder | ReplaceOrder) -> None:
        if self.state.surplus:
            self._fixed_price.check(self.state.surplus, request)

    def receive(self, order: Order) -> None:
        if self.state.surplus:
            self._fixed_price.receive(self.state.surplus, order)
        else:
            self.book.rest(order)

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
                self._conclude(call, None)

    def _watch_calm(self, call: Call, price: Price) -> None:
        reference = self.state.reference_price or price
        if 10 * abs(price - reference) >= reference:
            call.calm_since = None
        elif call.calm_since is None:
            call.calm_since = self.ledger.now

    # Beginning a phase

    def phase_for(self, scheduled: Phase) -> Phase:
        return self.trading_phase if scheduled in TRADING_STEPS else scheduled

    def enter(self, phase: Phase) -> None:
        state = self.state
        if phase in AUCTION_CALLS:
            self.open_call(phase)
            self.set_phase(phase)
        elif phase in _FIXED_PRICE:
            self._fix_price(phase, outcome_at(self.book, state.reference_price or 0), None)
        else:
            self._delete(*_IMMEDIATE)
            state.call = state.surplus = None
            if phase is not self.trading_phase or self._ready_to_trade():
                self.set_phase(phase)

    def _ready_to_trade(self) -> bool:
        """Trading never starts on a crossed book: an auction comes first, in full after a halt."""
        state = self.state
        self.book.arrange(self.trading_phase)
        if self._price() is None:
            self._limit_market_to_limit_orders(None)
            for side in self.book.sides.values():
                side.rest_cursor()
            return True
        state.next_phase = self.trading_phase
        if state.phase in STOPPED:
            self.interrupt()
        else:
            opening = state.last_price is None and not state.after_close
            self.enter(Phase.OPENING_CALL if opening else Phase.INTRADAY_CALL)
            self.hurry()
        return False

    def hold(self, phase: Phase) -> None:
        state = self.state
        running = None if state.surplus else state.call
        if phase in _FIXED_PRICE:
            self._check_fixed_price(phase, running)
        closed_today = self.instrument.schedule and state.closing_day == self.ledger.today
        if phase not in IDLE and not closed_today:
            state.after_close = False
        if phase in _FIXED_PRICE and running:
            state.owed, state.next_phase = [], phase
            self.hurry()
        elif phase in INTERRUPTIONS:
            if running is None:
                super().hold(phase)
            assert state.call is not None
            state.call.held = True
            state.call.interrupted |= phase is not Phase.MARKET_ORDER_CALL
            state.call.market_orders_awaited |= phase is Phase.MARKET_ORDER_CALL
            if phase is Phase.EXTENDED_VOLATILITY_CALL:
                state.call.extended_since = self.ledger.now
            self.set_phase(phase)
        else:
            super().hold(phase)

    def _check_fixed_price(self, phase: Phase, running: Call | None) -> None:
        outcome = self.expected() if running else None
        if running and outcome and self.prices.interruption(running, outcome.price):
            allowed = "the expected price is outside the price ranges, so uncross the call first"
        elif outcome is None and self.state.reference_price is None:
            allowed = "there is no price yet at which to trade"
        elif running is None and phase is Phase.TRADE_AT_CLOSE and self.book.crossed:
            allowed = "the book is crossed, so an auction must come first"
        else:
            return
        raise Refusal(Reason.NOT_IN_THIS_BOOK_SITUATION, "§ 32(2)", Field.PHASE, phase, allowed)

    def open_call(self, phase: Phase) -> Call:
        state = self.state
        kind = _TRADE_TYPES.get(phase, TradeType.VOLATILITY_AUCTION)
        eurex = state.eurex_settlement and kind not in UNSCHEDULED
        started_by = state.call.started_by if state.call else 0  # A merged call keeps its orders.
        state.call = Call(kind, self.ledger.now, eurex_settlement=eurex, started_by=started_by)
        state.surplus = None
        state.after_close &= phase not in (Phase.OPENING_CALL, Phase.CLOSING_CALL)
        self._delete(Condition.BOOK_OR_CANCEL)
        return state.call

    def interrupt(self) -> None:
        """Begin a volatility interruption, or its next corridor."""
        call, instrument = self.state.call or self.open_call(Phase.VOLATILITY_CALL), self.instrument
        call.corridor += call.interrupted
        call.interrupted = True
        corridor = instrument.corridors[call.corridor] if instrument.corridors else None
        duration = corridor.duration if corridor else instrument.volatility_interruption
        self._delete(Condition.BOOK_OR_CANCEL)
        self._extend(Phase.VOLATILITY_CALL, duration)

    def _extend(self, phase: Phase, duration: Duration) -> None:
        delay = self.ledger.random_delay(self.book.key, self.instrument.interruption_random_end)
        self.set_phase(phase, self.ledger.now + duration + delay)

    def _fix_price(self, phase: Phase, outcome: Outcome, duration: Duration | None) -> None:
        """The call stays on record meanwhile, so that its restricted orders stay in the book."""
        now, balancing = self.ledger.now, self.instrument.balancing
        sponsors_until = now + (balancing.sponsor_period if balancing else 0)
        side = BUY if outcome.surplus > 0 else SELL
        self.state.surplus = Surplus(outcome.price, side, sponsors_until, {})
        self._delete(*Condition)
        self.set_phase(phase, None if duration is None else now + duration)
        if phase is Phase.TRADE_AT_CLOSE:
            self._fixed_price.announce(self.state.surplus)

    # Ending a call

    def hurry(self) -> None:
        if self.state.call:
            self.state.call.hurried = True
        self.time_up()

    def force_release(self, hurried: bool) -> None:
        assert self.state.call is not None
        self.state.call.hurried |= hurried
        outcome = self.expected()
        beyond = outcome is not None and self.prices.beyond_bound(outcome.price)
        self.release(priced=not (beyond and self.instrument.one_auction_a_day))

    def release(self, priced: bool) -> None:
        """The operator ends an extended interruption, or the day's price with it (§ 98(3))."""
        assert self.state.call is not None
        if self.state.execution:
            return  # It was released before, and its trades are being made.
        self.state.call.released = True
        self.state.no_price_today = not priced
        self.time_up()

    def time_up(self) -> None:
        state, call = self.state, self.state.call
        if call is None or state.surplus:
            self._move_on()
            return
        call.held = False
        if separate_crossed(self.book, sliced=True) and self.ledger.exhausted:
            self.set_deadline(self.ledger.now)
            return
        outcome = self.expected()
        needed = outcome and self.prices.interruption(call, outcome.price)
        if needed is Phase.VOLATILITY_CALL:
            self.interrupt()
        elif needed and state.next_phase is Phase.CLOSED:
            self.close()
        elif needed:
            call.extended_since, call.calm_since = self.ledger.now, None
            self.set_phase(Phase.EXTENDED_VOLATILITY_CALL)
        elif self._awaits_market_orders(call) and self._market_order_unfilled(outcome):
            call.market_orders_awaited, call.released = True, False
            self._extend(Phase.MARKET_ORDER_CALL, self.instrument.market_order_interruption)
        else:
            self._conclude(call, outcome)

    def _awaits_market_orders(self, call: Call) -> bool:
        return (
            self.instrument.market_order_interruption > 0
            and call.type not in UNSCHEDULED
            and not (call.market_orders_awaited or call.hurried or self.state.no_price_today)
            and self.state.reference_price is not None
        )

    def _market_order_unfilled(self, outcome: Outcome | None) -> bool:
        volume = outcome.volume if outcome else 0
        return max(self.book.bids.market_quantity, self.book.asks.market_quantity) > volume

    def _conclude(self, call: Call, outcome: Outcome | None) -> None:
        book = self.book
        if outcome and call.extended_since is not None:
            for order in (
                o for side in book.sides.values() for o in side.executable(outcome.price)
            ):
                if not order.confirmed and book.is_confirmed(order):
                    order.confirmed, self.ledger.changed_orders[order.id] = True, order
        self.set_deadline(None)
        self.leave_out_unfillable()
        self.determine(outcome, call.type)

    def leave_out_unfillable(self) -> None:
        """Delete the fill-or-kill orders that `expected` has left out."""
        return

    def determined(self, outcome: Outcome | None) -> None:
        state, call, balancing = self.state, self.state.call, self.instrument.balancing
        assert call is not None
        call.price = outcome.price if outcome else None
        self._delete(*_IMMEDIATE)
        self._limit_market_to_limit_orders(call.price)
        if call.type is TradeType.CLOSING_AUCTION:
            state.closing_price, state.closing_day = state.reference_price, self.ledger.today
            state.closed_by_auction = outcome is not None
        balances = not call.hurried and call.type not in UNSCHEDULED
        if balances and balancing and outcome and outcome.surplus:
            self._fix_price(Phase.BALANCING, outcome, balancing.duration)
        else:
            self._move_on()

    def _move_on(self) -> None:
        state, call, duration = self.state, self.state.call, self.instrument.trade_at_close
        if call and call.type is TradeType.CLOSING_AUCTION:
            if (
                duration
                and call.price
                and not (call.hurried or state.phase is Phase.TRADE_AT_CLOSE)
            ):
                self._fix_price(Phase.TRADE_AT_CLOSE, Outcome(call.price, 0, 0), duration)
                return
            state.after_close = not call.hurried or self.instrument.schedule is not None
            if not state.owed:
                state.next_phase = state.next_phase or Phase.POST_TRADING
        self.proceed()

    def _delete(self, *conditions: Condition) -> None:
        for _, order in sorted(self.book.phase_bound.items()):
            if order.terms.condition in conditions:
                self.book.cancel(order, UNFILLED[order.terms.condition])

    def _limit_market_to_limit_orders(self, price: Price | None) -> None:
        """They rest at the auction price with their time priority, or go if there is none."""
        for _, order in sorted(self.book.phase_bound.items()):
            if order.price is not None or order.terms.type is not OrderType.MARKET_TO_LIMIT:
                continue
            if price is None:
                self.book.cancel(order, CancelReason.NO_AUCTION_PRICE)
            else:
                self.book.park(order)
                previous, order.price = copy_order(order), price
                self.ledger.report(OrderRestated, order, Restatement.LIMIT_SET, previous)

    # Market data

    def _price(self) -> Outcome | None:
        book, reference, instrument = self.book, self.state.reference_price, self.instrument
        if self.state.no_price_today:
            return None
        key = book.bids.version(), book.asks.version(), reference, instrument.tie_break
        if key != self._last_price[0]:
            self._last_price = key, auction_price(book, instrument.ticks, reference, key[-1])
        return self._last_price[1]

    def expected(self) -> Outcome | None:
        state = self.state
        if state.execution or (state.surplus and state.phase is Phase.TRADE_AT_CLOSE):
            return None
        if surplus := state.surplus:
            left = self.book.sides[surplus.side].depth(surplus.price)
            return Outcome(surplus.price, 0, surplus.side * left)
        return self._price() if state.call else None

    def disclosure(self, member: str | None) -> Disclosure:
        if self.state.phase is Phase.TRADE_AT_CLOSE:
            return Disclosure.AT_CLOSE
        if (self.state.call or self.state.surplus) and not self.instrument.open_auction_book:
            return Disclosure.NOTHING if self.state.execution else Disclosure.BEST
        return super().disclosure(member)
