"""All that anyone can ask of the exchange. An instrument is named by its key."""

from msgspec import Struct

from engine.basics.calendar import Instant
from engine.basics.phases import Phase
from engine.basics.prices import Money, Percent, Price
from engine.orders import CancelReason, QuoteType, SelfMatch, Side, Terms


class Actor(Struct, frozen=True, gc=False):
    """Who acts, and for which member."""

    member: str = ""
    session: str = ""
    user: str = ""
    operator: bool = False


OPERATOR = Actor(operator=True)


class Command(Struct, frozen=True, tag=True, gc=False):
    actor: Actor


class EnterOrder(Command, frozen=True):
    instrument: str
    client_id: bytes
    side: Side
    quantity: int
    price: Price | None
    terms: Terms
    echo: bytes = b""


class ReplaceOrder(Command, frozen=True):
    """States the whole order anew. `quantity` includes what is filled.

    The replacing session gets the order's reports from then on.
    """

    order_id: int
    client_id: bytes
    side: Side
    quantity: int
    price: Price | None
    terms: Terms
    echo: bytes = b""


class CancelOrder(Command, frozen=True):
    order_id: int
    client_id: bytes = b""  # Of the request.
    reason: CancelReason = CancelReason.REQUESTED


class CancelOrders(Command, frozen=True):
    """Mass cancel of the member's orders, not its quotes. A filter left out matches all."""

    client_id: bytes = b""
    instruments: tuple[str, ...] | None = None
    side: Side | None = None
    session: str | None = None
    user: str | None = None
    reason: CancelReason = CancelReason.MASS_CANCEL
    boundary: Price | None = None  # Only limit orders at this price or a more aggressive one.


class DoneForDay(Command, frozen=True):
    """The operator takes an order out of today's trading. One that is valid only today ends."""

    order_id: int


class ReduceOrder(Command, frozen=True):
    """The operator lowers an order's quantity, what is filled included. It keeps its priority."""

    order_id: int
    quantity: int


class SessionLost(Command, frozen=True):
    """Deletes the session's quotes and non-persistent orders, or with `everything` all orders."""

    everything: bool = False


class QuoteEntry(Struct, frozen=True, gc=False):
    instrument: str
    quote_id: bytes  # The client ID of its fills.
    bid: Price | None
    bid_size: int
    ask: Price | None
    ask_size: int
    type: QuoteType = QuoteType.STANDARD
    echo: bytes = b""
    self_match_id: str = ""
    self_match: SelfMatch = SelfMatch.CANCEL_RESTING
    expires: Instant | None = None  # None: it lasts the day.


class EnterQuotes(Command, frozen=True):
    """Each entry replaces the member's quote in its instrument, or is refused on its own."""

    entries: list[QuoteEntry]


class CancelQuotes(Command, frozen=True):
    instruments: tuple[str, ...] | None = None  # None: all.
    reason: CancelReason = CancelReason.REQUESTED


class RequestQuote(Command, frozen=True):
    instrument: str
    request_id: bytes
    side: Side | None = None
    quantity: int | None = None


class RequestCross(Command, frozen=True):
    """A member announces that it will trade with itself, or as arranged with another."""

    instrument: str
    request_id: bytes
    quantity: int


class Freeze(Command, frozen=True):
    """The Specialist freezes or unfreezes the book."""

    instrument: str
    frozen: bool


class BestTerms(Struct, frozen=True, gc=False):
    """One side of a Best Executor's parameters (§ 37(2))."""

    improvement: Price
    maximum_size: int
    reserve: int
    boundary: Price | None = None


class FileBestExecution(Command, frozen=True):
    """Replaces the member's parameters. A side that is None is withdrawn."""

    instrument: str
    quote_id: bytes
    bid: BestTerms | None
    ask: BestTerms | None


class SetPhase(Command, frozen=True):
    """The phase lasts until another is set or the schedule moves on."""

    instrument: str
    phase: Phase


class Resume(Command, frozen=True):
    """Ends a halt or suspension and returns to the schedule."""

    instrument: str


class Uncross(Command, frozen=True):
    """Ends the running call, balancing or freeze as if its time were up."""

    instrument: str


class CrossBlocks(Command, frozen=True):
    instrument: str


class SetIndex(Command, frozen=True):
    name: str
    value: Price


class SetReferencePrice(Command, frozen=True):
    """Moves both ranges. It is no traded price, so it triggers nothing."""

    instrument: str
    price: Price


class WidenRanges(Command, frozen=True):
    """Lasts until midnight. None is the configured range."""

    instrument: str
    dynamic_percent: Percent | None
    static_percent: Percent | None


class RestateDay(Command, frozen=True):
    """Sets the day's published figures, after a trade was cancelled or corrected."""

    instrument: str
    open: Price | None
    high: Price | None
    low: Price | None
    last: Price | None
    volume: int
    turnover: Money
    trades: int


class PublishNotice(Command, frozen=True):
    headline: str
    text: str
    instrument: str | None = None
    members: tuple[str, ...] | None = None  # None: all.


class SuspendMember(Command, frozen=True):
    """A suspended member's orders and quotes are deleted, and new ones refused."""

    member: str
    suspended: bool


class SetUserActive(Command, frozen=True):
    member: str
    user: str
    active: bool
