"""What the two models of the Continuous Auction share: prices within one quote (§ 35)."""

from typing import Final

from engine.basics.phases import IDLE, Phase
from engine.basics.prices import Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import QuoteEntry
from engine.matching.allocation import execute_auction
from engine.matching.pricing import Outcome, quoted_price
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
    stops_follow_prices = False

    @property
    def quote(self) -> Quote | None:
        return next(iter(self.market.quotes.values()), None)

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
        if quote.type is QuoteType.STANDARD and self.state.phase not in IDLE:
            for side in Side:
                self.market.triggers.follow(side, trigger_price(quote, side))

    def trailing_reference(self, side: Side) -> Price | None:
        quote = self.quote
        return trigger_price(quote, side) if quote else self.state.reference_price

    def phase_for(self, scheduled: Phase) -> Phase:
        return _SCHEDULED.get(scheduled, Phase.PRE_CALL)

    def step(self, phase: Phase) -> None:
        call = self.state.call
        if phase is not Phase.PRE_CALL or call is None or call.held:
            self.go(phase)

    def hold(self, phase: Phase) -> None:
        if phase is Phase.PRE_CALL or phase in IDLE:
            self.go(phase)
        else:
            self.state.call = Call(TradeType.CONTINUOUS_AUCTION, self.ledger.now, held=True)
            self.market.set_phase(phase)

    def start_call(self, phase: Phase, longest: int) -> Call:
        self.state.call = Call(TradeType.CONTINUOUS_AUCTION, self.ledger.now)
        self.market.set_phase(phase, self.ledger.now + longest)
        return self.state.call

    def enter_reached_stops(self, quote: Quote) -> bool:
        """Trigger the stops that a binding quote reaches. They join its price determination."""
        triggers = self.market.triggers
        for side in Side:
            triggers.fire_reached(side, trigger_price(quote, side))
        reached = bool(triggers.fired)
        self.market.enter_triggered(even_if_frozen=True)
        return reached

    def determine(self, quote: Quote) -> bool:
        """Fix a price if the quote allows one."""
        outcome = quoted_price(self.market.book, self.instrument.ticks, quote.bid, quote.ask)
        if outcome is None and quote.type is QuoteType.PRICE_WITHOUT_TURNOVER:
            outcome = Outcome(quote.bid, 0, 0)
        if outcome:
            execute_auction(self.market, outcome, TradeType.CONTINUOUS_AUCTION, static=True)
        return outcome is not None

    def ordered(self, side: Side, price: Price) -> int:
        """The quantity of orders that would trade at a price, the quote's own left out."""
        total, quote = self.market.book.sides[side].depth(price), self.quote
        own = quote and self.market.orders.get(quote.bid_order if side is BUY else quote.ask_order)
        return total - (own.open if own and own.allows(price) else 0)

    def _orders_executable(self, bid: Price, ask: Price) -> bool:
        """Whether orders could trade with each other between a bid and an ask."""
        quote, asks = self.quote, self.market.book.asks
        own = quote.ask_order if quote else 0
        best = next((order for level in asks for order in level if order.id != own), None)
        lowest = max(best.price or bid, bid) if best else None
        return lowest is not None and lowest <= ask and self.ordered(BUY, lowest) > 0

    def expected(self) -> Outcome | None:
        return None
