"""Continuous trading with intraday auctions (§ 33, § 67)."""

from typing import Final

from engine.basics.phases import Phase
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import EnterOrder, ReplaceOrder
from engine.matching.continuous import fills_completely, match, stays_passive
from engine.models.calls import CALL_PHASES, UNFILLED, CallModel
from engine.orders import Condition, Order, OrderType

_CONTINUOUS: Final = Phase.CONTINUOUS
_MARKET_TO_LIMIT: Final = OrderType.MARKET_TO_LIMIT


class ContinuousModel(CallModel):
    trading_phase = Phase.CONTINUOUS
    phases = CALL_PHASES | {Phase.CONTINUOUS}

    def check(self, request: EnterOrder | ReplaceOrder) -> None:
        super().check(request)
        new = isinstance(request, EnterOrder)
        if new and request.terms.type is _MARKET_TO_LIMIT and self.state.phase is _CONTINUOUS:
            best = self.market.book.sides[-request.side].best
            if best is None or best.price is None:
                found = "is empty" if best is None else "has a market order"
                allowed = f"the other side must have limit orders and no market order; it {found}"
                reason = Reason.NOT_IN_THIS_BOOK_SITUATION
                raise Refusal(reason, "§ 30(1)", Field.TYPE, _MARKET_TO_LIMIT, allowed)

    def receive(self, order: Order) -> None:
        market, terms, state = self.market, order.terms, self.state
        if state.phase is not _CONTINUOUS or (terms.restriction and not market.takes_part(order)):
            super().receive(order)
            return
        if order.price is None and terms.type is _MARKET_TO_LIMIT:
            order.price = market.book.sides[-order.side].best_limit()
        condition = terms.condition
        if condition and not self._may_trade(order, condition):
            market.cancel(order, UNFILLED[condition])
            return
        first_price = state.reference_price is None
        out_of_range = match(market, order)
        if order.open and not order.place:
            if condition and condition is not Condition.BOOK_OR_CANCEL:
                market.cancel(order, UNFILLED[condition])
            else:
                market.rest(order)
        if out_of_range:
            self.interrupt()
        elif first_price and market.book.crossed:
            self.clear_book()  # Market orders on both sides were waiting for a reference price.

    def _may_trade(self, order: Order, condition: Condition) -> bool:
        if condition is Condition.FILL_OR_KILL:
            return fills_completely(self.market, order)
        return condition is not Condition.BOOK_OR_CANCEL or stays_passive(self.market, order)
