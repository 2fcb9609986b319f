"""The Continuous Auction in the market-maker model (§ 35, § 143(4))."""

from engine.basics.phases import IDLE, Phase
from engine.basics.prices import MAX_PRICE
from engine.events import ProviderCalled
from engine.matching.backlog import Backlog
from engine.matching.book import Book
from engine.matching.pricing import Outcome
from engine.matching.safeguards import Prices
from engine.models.base import Disclosure
from engine.models.continuous_auction import PRICING_QUOTES, ContinuousAuctionModel, trigger_price
from engine.orders import BUY, SELL, CancelReason, Quote, QuoteType, Side, TradeType
from engine.state import Call


class MarketMakerModel(ContinuousAuctionModel):
    own_phases = IDLE | {Phase.PRE_CALL, Phase.CALL}

    def __init__(self, book: Book, prices: Prices, backlog: Backlog) -> None:
        super().__init__(book, prices, backlog)
        self.restless = True
        self._resting = False  # The phase just entered lasts at least until the next change.

    def binds(self, quote_type: QuoteType) -> bool:
        return quote_type is not QuoteType.INDICATIVE

    def determined(self, outcome: Outcome | None) -> None:
        quote = self.quote
        if quote and quote.type is QuoteType.MATCHING and not self.instrument.matching_quote_stays:
            self.book.delete_quote(quote.member, CancelReason.QUOTE_MATCHED)
        elif quote and quote.type in PRICING_QUOTES:
            quote.type = QuoteType.STANDARD
            self.ledger.save("quote", f"{quote.instrument}/{quote.member}", quote)
        self.proceed()

    def quote_deleted(self) -> None:
        if self.state.phase is Phase.CALL and not self.state.execution:
            self.proceed()
            self._resting = True

    def time_up(self) -> None:
        assert self.state.call is not None
        self.state.call.timed_out, self.state.call.held = True, False

    def settle(self) -> None:
        state, quote = self.state, self.quote
        resting, self._resting = self._resting, False
        if resting or state.phase in IDLE:
            return
        if (
            quote
            and quote.binding
            and self._may_price(quote)
            and (outcome := self.price_within(quote))
        ):
            self.determine(outcome, TradeType.CONTINUOUS_AUCTION)
        elif state.call and state.call.timed_out and state.next_phase:
            self.proceed()  # The schedule does not wait for a binding quote (assumed).
        if state.execution or state.phase in IDLE:
            return
        call, volumes = state.call, (self._executable(BUY), self._executable(SELL))
        if any(volumes):
            self._notify(call or self.start_call(Phase.CALL, self.instrument.maximum_call), volumes)
        elif call and not call.held:
            self.proceed()

    def disclosure(self, member: str | None) -> Disclosure:
        if self.quote and not self.quote.binding and self.state.phase not in IDLE:
            return Disclosure.DEPTH_AND_QUOTE
        return super().disclosure(member)

    def _may_price(self, quote: Quote) -> bool:
        """A stop reached in pre-call gives the Quote Provider a call first."""
        stop_reached, call = self.enter_reached_stops(quote), self.state.call
        if call is None:
            return not stop_reached and self._fills_in_full(quote)
        return call.timed_out or self._fills_in_full(quote)

    def _fills_in_full(self, quote: Quote) -> bool:
        book = self.book
        buys_filled = self.ordered(BUY, quote.ask) <= book.asks.depth(quote.ask)
        return buys_filled and self.ordered(SELL, quote.bid) <= book.bids.depth(quote.bid)

    def _executable(self, side: Side) -> int:
        """Market orders, limits that meet the quote or the other side, and stops reached."""
        quote, opposite = self.quote, self.book.sides[-side]
        easiest, hardest = (0, MAX_PRICE) if side is BUY else (MAX_PRICE, 0)
        price = hardest if opposite.best is None else opposite.best.price or easiest
        if quote is None:
            return self.ordered(side, price)
        stops = self.prices.triggers.stops[side].reached(trigger_price(quote, side))
        self.ledger.allowance -= len(self.prices.triggers.waiting) // 64
        within = min(max(price, quote.bid), quote.ask)
        return self.ordered(side, within) + sum(order.open for order in stops)

    def _notify(self, call: Call, volumes: tuple[int, int]) -> None:
        if volumes != call.notified:
            call.notified = volumes
            for member in self.instrument.providers:
                event = ProviderCalled(self.ledger.now, self.book.key, member, *volumes)
                self.ledger.events.append(event)
