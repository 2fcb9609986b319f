"""What every trading model answers, and the phases that all of them share."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import ClassVar

from engine.basics.phases import IDLE, STOPPED, Phase
from engine.basics.prices import Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.schedule import Step
from engine.commands import EnterOrder, QuoteEntry, ReplaceOrder
from engine.market import Market
from engine.matching.pricing import Outcome
from engine.orders import CancelReason, Order, Quote, QuoteType, Side


class Disclosure(Enum):
    """How much of the book is published."""

    NOTHING = auto()
    BEST = auto()  # The best visible limits, and only while there is no indicative price.
    QUOTE = auto()
    DEPTH = auto()
    DEPTH_AND_QUOTE = auto()  # An indicative quote is not in the book.


class TradingModel(ABC):
    trading_phase: ClassVar[Phase]  # Where an instrument without a schedule stays.
    phases: ClassVar[frozenset[Phase]]
    stops_follow_prices: ClassVar[bool] = True  # Else they follow the quote.

    def __init__(self, market: Market) -> None:
        self.market = market
        self.state = market.state
        self.instrument = market.instrument
        self.ledger = market.ledger

    # Orders and quotes

    def check(self, request: EnterOrder | ReplaceOrder) -> None:
        """Refuse an order that the state of the book does not allow."""
        return

    def receive(self, order: Order) -> None:
        """An incoming order: new, changed, triggered, or the side of a quote."""
        self.market.rest(order)

    def check_quote(self, entry: QuoteEntry, bid: Price, ask: Price) -> None:
        """A Designated Sponsor's quote is binding and two-sided."""
        if entry.type is not QuoteType.STANDARD:
            allowed = "a Designated Sponsor's quote is a standard quote"
            raise Refusal(
                Reason.NOT_IN_THIS_MODEL, "§ 29(2)", Field.QUOTE_TYPE, entry.type, allowed
            )
        if not entry.bid_size or not entry.ask_size:
            field = Field.ASK_SIZE if entry.bid_size else Field.BID_SIZE
            allowed = "a Designated Sponsor quotes a size above 0 on both sides"
            raise Refusal(Reason.INVALID_QUANTITY, "§ 29(2)", field, 0, allowed)
        if bid >= ask:
            allowed = f"the ask must be above the bid, {format_price(bid)}"
            raise Refusal(Reason.INVALID_PRICE, "§ 29(2)", Field.ASK, format_price(ask), allowed)

    def binds(self, quote_type: QuoteType) -> bool:
        return True

    def receive_quote(self, quote: Quote, incoming: list[Order]) -> None:
        """A new quote, with those of its sides that are not in the book yet."""
        for order in incoming:
            self.receive(order)

    def quote_deleted(self) -> None:
        return

    def trailing_reference(self, side: Side) -> Price | None:
        return self.state.reference_price

    def settle(self) -> None:
        """Draw the consequences of whatever has changed."""
        return

    # Phases

    def follow(self, step: Step) -> None:
        """The schedule's next step. A halt or suspension outlasts it."""
        self.state.eurex_settlement = step.eurex_settlement
        if self.state.phase not in STOPPED:
            self.step(self.phase_for(step.phase))
        elif step.phase is Phase.CLOSED:
            self.market.end_day()

    def force(self, phase: Phase) -> None:
        if phase not in self.phases:
            names = ", ".join(known for known in Phase if known in self.phases)
            allowed = f"the {self.instrument.model} model has {names}"
            raise Refusal(Reason.NOT_IN_THIS_MODEL, "", Field.PHASE, phase, allowed)
        self.hold(phase)

    def go(self, phase: Phase) -> None:
        """Enter a phase that is not a call, dropping any call that runs."""
        market, state = self.market, self.state
        previous = state.phase
        state.call = state.surplus = state.next_phase = None
        market.set_phase(phase)
        if phase is Phase.CLOSED and previous is not Phase.CLOSED:
            market.end_day()
        elif phase is Phase.SUSPENDED:
            market.delete_all(CancelReason.SUSPENSION, lambda _: True)
        elif phase is Phase.HALTED:
            market.delete_all(
                CancelReason.HALT, lambda item: isinstance(item, Quote) or not item.terms.persistent
            )

    def uncross(self) -> None:
        if self.state.call is None and self.state.surplus is None:
            allowed = "only a call, balancing or a freeze can be ended"
            raise Refusal(Reason.NOT_IN_THIS_PHASE, "", Field.PHASE, self.state.phase, allowed)
        self.market.set_deadline(None)
        self.time_up()

    @abstractmethod
    def phase_for(self, scheduled: Phase) -> Phase:
        """What a step of the schedule means in this model."""

    @abstractmethod
    def step(self, phase: Phase) -> None: ...

    @abstractmethod
    def hold(self, phase: Phase) -> None:
        """Go to a phase and stay there."""

    @abstractmethod
    def time_up(self) -> None: ...

    # Market data

    @abstractmethod
    def expected(self) -> Outcome | None:
        """The indicative price."""

    def disclosure(self, member: str | None) -> Disclosure:
        return Disclosure.NOTHING if self.state.phase in IDLE else Disclosure.DEPTH
