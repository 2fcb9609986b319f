"""The Mini Auction with intraday auctions (§ 68a)."""

from engine.basics.phases import Phase
from engine.matching.pricing import Outcome
from engine.models.calls import CALL_PHASES, CallModel
from engine.orders import BUY, UNFILLED, CancelReason, Condition, Order, Place, Quote


class MiniAuctionModel(CallModel):
    trading_phase = Phase.PRE_AUCTION
    own_phases = CALL_PHASES | {Phase.PRE_AUCTION, Phase.MINI_CALL}

    def receive(self, order: Order) -> None:
        """In pre-auction nothing trades on entry; an order that could starts the call."""
        if self.state.phase is not Phase.PRE_AUCTION:
            super().receive(order)
            return
        self.book.rest(order)
        if self.book.crossed and order.place is Place.BOOK:
            call = self.open_call(Phase.MINI_CALL)
            call.started_by, call.sponsor = order.id, self._best_sponsor_opposite(order)
            self.set_phase(Phase.MINI_CALL, self.ledger.now + self.instrument.mini_call)
        elif order.terms.condition:
            self.book.cancel(order, UNFILLED[order.terms.condition])

    def receive_quote(self, quote: Quote, incoming: list[Order]) -> None:
        call = self.state.call if self.state.phase is Phase.MINI_CALL else None
        super().receive_quote(quote, incoming)
        if call and call.sponsor == quote.member:
            self.time_up()

    def _best_sponsor_opposite(self, order: Order) -> str | None:
        side = self.book.sides[-order.side]
        ids = (q.ask_order if order.side is BUY else q.bid_order for q in self.book.quotes.values())
        sides = [o for id_ in ids if (o := self.book.orders.get(id_)) and o.place is Place.BOOK]
        best = min(sides, key=lambda o: (side.rank(o.price), o.priority), default=None)
        return best.member if best else None

    def expected(self) -> Outcome | None:
        """A fill-or-kill order that the price would not fill is left out (assumed)."""
        order = self._unfillable()
        if order is None:
            return super().expected()
        side = self.book.sides[order.side]
        side.remove(order)
        outcome = super().expected()
        side.readmit([order])
        return outcome

    def leave_out_unfillable(self) -> None:
        if order := self._unfillable():
            self.book.cancel(order, CancelReason.FILL_OR_KILL)

    def _unfillable(self) -> Order | None:
        """A call has at most one fill-or-kill order: the one that started it."""
        call = self.state.call
        order = self.book.orders.get(call.started_by) if call else None
        if order is None or order.terms.condition is not Condition.FILL_OR_KILL:
            return None
        if self.state.execution:
            return None
        outcome = super().expected()
        left = outcome.volume if outcome else 0
        for ahead in (o for level in self.book.sides[order.side] for o in level):
            left -= ahead.open
            if ahead is order or left < 0:
                break
        return order if left < 0 else None
