"""All that anyone can ask of the exchange. An instrument is named by its key."""

from msgspec import Struct

from engine.basics.phases import Phase
from engine.basics.prices import Price
from engine.orders import CancelReason, QuoteType, Side, Terms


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
    price: Price | None = None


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


class SuspendMember(Command, frozen=True):
    """A suspended member's orders and quotes are deleted, and new ones refused."""

    member: str
    suspended: bool


class SetUserActive(Command, frozen=True):
    member: str
    user: str
    active: bool
