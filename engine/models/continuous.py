"""Continuous trading with intraday auctions (§ 33, § 67)."""

from itertools import takewhile
from typing import Final

from engine.basics.phases import Phase
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import EnterOrder, ReplaceOrder
from engine.events import OrderRestated, Restatement
from engine.matching.continuous import (
    check_fills,
    fills,
    fills_completely,
    match,
    stays_passive,
)
from engine.models.calls import CALL_PHASES, CallModel
from engine.orders import BUY, UNFILLED, Condition, Order, OrderType, copy_order

_CONTINUOUS: Final = Phase.CONTINUOUS
_MARKET_TO_LIMIT: Final = OrderType.MARKET_TO_LIMIT
_WAITING: Final = frozenset(
    {OrderType.STOP_MARKET, OrderType.STOP_LIMIT, OrderType.TRAILING_STOP, OrderType.ORDER_ON_EVENT}
)


class ContinuousModel(CallModel):
    trading_phase = Phase.CONTINUOUS
    own_phases = CALL_PHASES | {Phase.CONTINUOUS}

    def check(self, request: EnterOrder | ReplaceOrder) -> None:
        if self.state.phase is not _CONTINUOUS:
            super().check(request)
            return
        if request.terms.type is _MARKET_TO_LIMIT and isinstance(request, EnterOrder):
            best = self.book.sides[-request.side].best
            if best is None or best.price is None:
                found = "is empty" if best is None else "has a market order"
                allowed = f"the other side must have limit orders and no market order; it {found}"
                reason = Reason.NOT_IN_THIS_BOOK_SITUATION
                raise Refusal(reason, "§ 30(1)", Field.TYPE, _MARKET_TO_LIMIT, allowed)
        if request.quantity > self.ledger.most_fills:
            self._check_fills(self.book.probe(request))

    def _check_fills(self, order: Order) -> None:
        book, terms = self.book, order.terms
        passive = terms.condition is Condition.BOOK_OR_CANCEL
        if passive or terms.type in _WAITING or book.excludes(terms):
            return
        if terms.type is _MARKET_TO_LIMIT:
            order.price = book.sides[-order.side].best_limit()
        expected = takewhile(lambda fill: fill.inside, fills(book, self.prices, order, order.open))
        check_fills(expected, order.quantity, self.ledger.most_fills)

    def receive(self, order: Order) -> None:
        book, terms = self.book, order.terms
        if self.state.phase is not _CONTINUOUS or (terms.restriction and book.excludes(terms)):
            super().receive(order)
        elif terms.condition or terms.type is _MARKET_TO_LIMIT:
            self._receive_conditional(order)
        else:
            best, limit = (book.asks if order.side is BUY else book.bids).best, order.price
            if best is None or (limit is not None and best.rank > order.side * limit):
                book.rest(order)
            else:
                self._trade(order)

    def _receive_conditional(self, order: Order) -> None:
        book, condition, unlimited = self.book, order.terms.condition, None
        if order.price is None and order.terms.type is _MARKET_TO_LIMIT:
            unlimited, order.price = copy_order(order), book.sides[-order.side].best_limit()
        if condition and not self._may_trade(order, condition):
            book.cancel(order, UNFILLED[condition])
            return
        self._trade(order)
        if unlimited and order.open and not order.filled:  # No fill has told its limit.
            self.ledger.report(OrderRestated, order, Restatement.LIMIT_SET, unlimited)

    def _trade(self, order: Order) -> None:
        book, first_price = self.book, self.state.reference_price is None
        interrupts = match(book, self.prices, order)
        if order.open:
            condition = order.terms.condition
            if condition and condition is not Condition.BOOK_OR_CANCEL:
                book.cancel(order, UNFILLED[condition])
            else:
                book.rest(order)
        if interrupts:
            self.interrupt()
        elif first_price and self.state.reference_price and book.crossed:
            self.enter(_CONTINUOUS)  # Market orders on both sides were waiting for a price.

    def _may_trade(self, order: Order, condition: Condition) -> bool:
        if condition is Condition.FILL_OR_KILL:
            return fills_completely(self.book, self.prices, order)
        passive = condition is Condition.BOOK_OR_CANCEL
        return not passive or stays_passive(self.book, self.prices, order)
