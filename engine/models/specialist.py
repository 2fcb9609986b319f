"""The Continuous Auction in the Specialist model (§ 35, § 143(4))."""

from typing import Final

from engine.basics.phases import IDLE, Phase
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import QuoteEntry
from engine.matching.pricing import Outcome
from engine.models.base import Disclosure
from engine.models.continuous_auction import PRICING_QUOTES, ContinuousAuctionModel
from engine.orders import CancelReason, Order, Quote, QuoteType
from engine.state import Indication

_INDICATIONS_KEPT: Final = 6  # § 33a(3) looks at five, after leaving out the last.


class SpecialistModel(ContinuousAuctionModel):
    own_phases = IDLE | {Phase.PRE_CALL, Phase.FREEZE}

    def binds(self, quote_type: QuoteType) -> bool:
        return quote_type in PRICING_QUOTES

    def check_quote(self, entry: QuoteEntry, bid: Price, ask: Price) -> None:
        super().check_quote(entry, bid, ask)
        if entry.type is QuoteType.MATCHING and self.state.phase is not Phase.FREEZE:
            allowed = "the Specialist freezes the book before a matching quote"
            raise Refusal(Reason.NOT_IN_THIS_PHASE, "§ 35", Field.QUOTE_TYPE, entry.type, allowed)

    def receive_quote(self, quote: Quote, incoming: list[Order]) -> None:
        super().receive_quote(quote, incoming)
        if not quote.binding:
            indication = Indication(quote.entered, quote.bid, quote.ask)
            self.state.indications = (*self.state.indications, indication)[-_INDICATIONS_KEPT:]

    def determined(self, outcome: Outcome | None) -> None:
        if quote := self.quote:
            self.book.delete_quote(quote.member, CancelReason.QUOTE_MATCHED)
        self.proceed()

    def freeze(self, frozen: bool) -> None:
        needed = Phase.PRE_CALL if frozen else Phase.FREEZE
        if self.state.phase is not needed:
            allowed = f"the book can be {'frozen' if frozen else 'unfrozen'} only in {needed}"
            raise Refusal(Reason.NOT_IN_THIS_PHASE, "§ 35", Field.PHASE, self.state.phase, allowed)
        if frozen:
            self.start_call(Phase.FREEZE, self.instrument.maximum_freeze)
        else:
            self.proceed()

    def time_up(self) -> None:
        self.proceed()

    def disclosure(self, member: str | None) -> Disclosure:
        if member is not None and member == self.instrument.specialist:
            return Disclosure.DEPTH
        return Disclosure.NOTHING if self.state.phase in IDLE else Disclosure.QUOTE
