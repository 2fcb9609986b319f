"""What the exchange answers. An order in an event is a copy, as it stood at that moment."""

from datetime import date
from enum import StrEnum, auto

from msgspec import Struct

from engine.basics.calendar import Instant
from engine.basics.phases import Phase
from engine.basics.prices import Price
from engine.basics.refusals import Refusal
from engine.commands import Actor, CancelOrder, Command, EnterQuotes, ReplaceOrder
from engine.orders import CancelReason, Order, Quote, Side, Trade, TradeType


class Event(Struct, frozen=True, gc=False):
    time: Instant


class Refused(Event, frozen=True, gc=True):
    """Nothing changed. After a freeze it can answer a command that was pending.

    A raised refusal leads back here through its traceback, so the collector must see this event.
    """

    command: Command
    refusal: Refusal
    order: Order | None = None  # For a request that was pending: the order, if it was then live.


class OrderEvent(Event, frozen=True):
    exec_id: int
    order: Order


class OrderAccepted(OrderEvent, frozen=True):
    """Comes before the order's fills. The sides of a quote have none."""

    was_pending: bool = False


class OrderPending(OrderEvent, frozen=True):
    """Held back by a freeze: the order's entry (`request` is None), change or deletion."""

    request: ReplaceOrder | CancelOrder | None


class OrderReplaced(OrderEvent, frozen=True):
    """A new quantity at or below what is filled leaves the order filled."""

    previous_client_id: bytes
    previous_session: str
    previous: Order | None = None
    was_pending: bool = False


class OrderCancelled(OrderEvent, frozen=True):
    """Also expiry; `order.cancelled` says why. The sides of a quote have QuoteDeleted instead."""

    request: CancelOrder | None  # None where the exchange did it unasked.
    was_pending: bool = False


class OrderDoneForDay(OrderEvent, frozen=True):
    """With an open quantity it returns on the next trading day."""


class OrderFilled(OrderEvent, frozen=True):
    trade: Trade
    refilled: bool = False  # The fill used up an iceberg's peak, and a new one shows.


class OrderActivation(OrderEvent, frozen=True):
    """A new phase admits a restricted order or, with `order.inactive`, sets it aside.

    In Trade-at-Close it also announces each resting order that takes part.
    """

    phase: Phase


class OrderTriggered(OrderEvent, frozen=True):
    """Its stop or event was reached; `order.price` is the limit with which it now enters."""

    previous: Order | None = None


class Restatement(StrEnum):
    START_OF_DAY = auto()
    TRAILING_STOP_MOVED = auto()
    LIMIT_SET = auto()  # A market-to-limit order now rests at the auction price, or the best limit.
    SELF_MATCH = auto()  # Its quantity was reduced to prevent a self-match.
    REDUCED = auto()  # By the operator.


class OrderRestated(OrderEvent, frozen=True):
    reason: Restatement
    previous: Order | None = None  # None at the start of the day.


class OrdersCancelled(Event, frozen=True):
    """Answers CancelOrders and SessionLost, ahead of each order's own event."""

    command: Command
    orders: list[Order]  # Not copies, which would take too long: they go on changing.


class Traded(Event, frozen=True):
    """Comes before the two OrderFilled."""

    trade: Trade


class TradeCancelled(Event, frozen=True):
    """A mistrade. `orders` are the buy and the sell order, each with its report's ExecID."""

    trade: Trade
    orders: list[tuple[int, Order]]
    text: str


class TradeCorrected(Event, frozen=True):
    """A new price or a smaller quantity. `orders` are as in TradeCancelled."""

    trade: Trade
    previous: Trade
    orders: list[tuple[int, Order]]
    text: str


class PriceDetermined(Event, frozen=True):
    """An auction price, ahead of its trades. The volume is 0 for a price without turnover."""

    instrument: str
    price: Price
    volume: int
    surplus: int  # Positive on the buy side.
    type: TradeType


class PhaseChanged(Event, frozen=True):
    instrument: str
    phase: Phase
    previous: Phase


class DayEnded(Event, frozen=True):
    """One instrument's day is over, and its orders have expired."""

    instrument: str
    day: date
    closing_price: Price | None


class DayStarted(Event, frozen=True):
    """A new trading date, at midnight in Frankfurt. The restatements follow."""

    day: date


class RestatementEnded(Event, frozen=True):
    day: date


class QuotesAnswered(Event, frozen=True, gc=True):
    """One item an entry: None where it was accepted. Comes before the fills."""

    command: EnterQuotes
    refusals: list[Refusal | None]


class QuoteDeleted(Event, frozen=True):
    """Not sent for a quote that a new one replaces."""

    quote: Quote
    reason: CancelReason
    actor: Actor | None


class QuoteRequested(Event, frozen=True):
    """The market learns that there is a request; only `providers` learn the rest."""

    instrument: str
    requester: Actor
    request_id: bytes
    side: Side | None
    quantity: int | None
    providers: tuple[str, ...]


class CrossRequested(Event, frozen=True):
    """The market learns instrument and quantity, but not who asked."""

    instrument: str
    requester: Actor
    request_id: bytes
    quantity: int


class ProviderCalled(Event, frozen=True):
    """Tells the Quote Provider the executable volume in a call, and again when that changes."""

    instrument: str
    member: str
    buy_volume: int
    sell_volume: int


class Notice(Event, frozen=True):
    """News for these members, or for all where `members` is None."""

    headline: str
    text: str
    instrument: str | None = None
    members: tuple[str, ...] | None = None
