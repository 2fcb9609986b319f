"""What the two models of the Continuous Auction share: prices within one quote (§ 35)."""

from typing import Final

from engine.basics.calendar import Duration
from engine.basics.phases import IDLE, Phase
from engine.basics.prices import Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import QuoteEntry
from engine.matching.pricing import Outcome, quoted_price
from engine.matching.self_match import separate_crossed
from engine.models.base import TradingModel
from engine.orders import BUY, Order, Quote, QuoteType, Side, TradeType
from engine.state import Call

_SCHEDULED: Final = {Phase.OPENING_CALL: Phase.PRE_TRADING} | {phase: phase for phase in IDLE}
PRICING_QUOTES: Final = frozenset({QuoteType.MATCHING, QuoteType.PRICE_WITHOUT_TURNOVER})


def trigger_price(quote: Quote, side: Side) -> Price:
    """Buy stops look at the ask, sell stops at the bid (§ 143(4))."""
    return quote.ask if side is BUY else quote.bid


class ContinuousAuctionModel(TradingModel):
    trading_phase = Phase.PRE_CALL

    @property
    def quote(self) -> Quote | None:
        return next(iter(self.book.quotes.values()), None)

    def check_quote(self, entry: QuoteEntry, bid: Price, ask: Price) -> None:
        """Sizes may be 0. Bid and ask may be equal, if the quote cannot then trade with itself."""
        if bid > ask or (
            bid == ask and entry.bid_size and entry.ask_size and self.binds(entry.type)
        ):
            allowed = (
                f"the ask must be above the bid, {format_price(bid)}, or at it with one size 0"
            )
            raise Refusal(Reason.INVALID_PRICE, "§ 35", Field.ASK, format_price(ask), allowed)
        if entry.type in PRICING_QUOTES and self.state.phase in IDLE:
            allowed = f"no price is determined in {self.state.phase}"
            raise Refusal(Reason.NOT_IN_THIS_PHASE, "§ 35", Field.QUOTE_TYPE, entry.type, allowed)
        if entry.type is QuoteType.PRICE_WITHOUT_TURNOVER and self._orders_executable(bid, ask):
            allowed = "orders are executable within this quote, so it must be a matching quote"
            reason = Reason.NOT_IN_THIS_BOOK_SITUATION
            raise Refusal(reason, "§ 35", Field.QUOTE_TYPE, entry.type, allowed)

    def receive_quote(self, quote: Quote, incoming: list[Order]) -> None:
        super().receive_quote(quote, incoming)
        if quote.type in PRICING_QUOTES:
            self.enter_reached_stops(quote)
            self.determine(self.price_within(quote), TradeType.CONTINUOUS_AUCTION)
        elif quote.type is QuoteType.STANDARD and self.state.phase not in IDLE:
            for side in Side:
                self.prices.triggers.follow(side, trigger_price(quote, side))

    def trailing_reference(self, side: Side) -> Price | None:
        quote = self.quote
        return trigger_price(quote, side) if quote else self.state.reference_price

    def phase_for(self, scheduled: Phase) -> Phase:
        return _SCHEDULED.get(scheduled, Phase.PRE_CALL)

    def enter(self, phase: Phase) -> None:
        if phase is Phase.PRE_CALL or phase in IDLE:
            super().enter(phase)
        else:
            self.start_call(phase, None)

    def start_call(self, phase: Phase, longest: Duration | None) -> Call:
        self.state.call = Call(TradeType.CONTINUOUS_AUCTION, self.ledger.now)
        self.set_phase(phase, None if longest is None else self.ledger.now + longest)
        return self.state.call

    def enter_reached_stops(self, quote: Quote) -> bool:
        """Trigger the stops that a binding quote reaches. They join its price determination."""
        triggers = self.prices.triggers
        for side in Side:
            triggers.fire_reached(side, trigger_price(quote, side))
        reached = bool(triggers.fired)
        while triggers.fired:
            self.book.rest(triggers.next_fired())
        separate_crossed(self.book)
        return reached

    def price_within(self, quote: Quote) -> Outcome | None:
        outcome = quoted_price(self.book, self.instrument.ticks, quote.bid, quote.ask)
        if outcome is None and quote.type is QuoteType.PRICE_WITHOUT_TURNOVER:
            return Outcome(quote.bid, 0, 0)
        return outcome

    def ordered(self, side: Side, price: Price) -> int:
        """The quantity of orders that would trade at a price, the quote's own left out."""
        total, quote = self.book.sides[side].depth(price), self.quote
        own = quote and self.book.orders.get(quote.bid_order if side is BUY else quote.ask_order)
        return total - (own.open if own and own.allows(price) else 0)

    def _orders_executable(self, bid: Price, ask: Price) -> bool:
        """Whether orders could trade with each other between a bid and an ask."""
        quote, asks = self.quote, self.book.asks
        own = quote.ask_order if quote else 0
        best = next((order for level in asks for order in level if order.id != own), None)
        lowest = max(best.price or bid, bid) if best else None
        return lowest is not None and lowest <= ask and self.ordered(BUY, lowest) > 0
