"""Orders, quotes and trades. These are stored: add a field only at the end, with a default."""

from collections.abc import Callable
from datetime import date
from enum import IntEnum, StrEnum, auto
from typing import Final

from msgspec import Struct

from engine.basics.calendar import Instant
from engine.basics.prices import Money, Percent, Price, divide


class Side(IntEnum):
    """Signed, so that `side * price` is larger the more aggressive a limit is."""

    BUY = 1
    SELL = -1

    @property
    def opposite(self) -> "Side":
        return SELL if self > 0 else BUY


BUY: Final = Side.BUY
SELL: Final = Side.SELL


class OrderType(StrEnum):
    MARKET = auto()
    LIMIT = auto()
    MARKET_TO_LIMIT = auto()
    STOP_MARKET = auto()
    STOP_LIMIT = auto()
    TRAILING_STOP = auto()
    ONE_CANCELS_OTHER = auto()
    ORDER_ON_EVENT = auto()
    ICEBERG = auto()
    HIDDEN = auto()
    VOLUME_DISCOVERY = auto()
    QUOTE = auto()  # One side of a binding quote.


class BookType(StrEnum):
    VISIBLE = auto()
    MIDPOINT = auto()
    BLOCK = auto()


class Validity(StrEnum):
    DAY = auto()
    GOOD_TILL_CANCELLED = auto()
    GOOD_TILL_DATE = auto()


class Condition(StrEnum):
    IMMEDIATE_OR_CANCEL = auto()
    FILL_OR_KILL = auto()
    BOOK_OR_CANCEL = auto()


class Restriction(StrEnum):
    OPENING_AUCTION_ONLY = auto()
    INTRADAY_AUCTION_ONLY = auto()
    CLOSING_AUCTION_ONLY = auto()
    AUCTION_ONLY = auto()
    MAIN_PHASE_ONLY = auto()
    MAIN_PHASE_AUCTIONS_ONLY = auto()
    ACCEPT_SURPLUS = auto()


class Capacity(StrEnum):
    CUSTOMER = auto()
    PROPRIETARY = auto()


class SelfMatch(StrEnum):
    CANCEL_INCOMING = auto()
    CANCEL_RESTING = auto()
    CANCEL_BOTH = auto()
    REDUCE_BOTH = auto()  # By the smaller quantity.


class Terms(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """All that an order says besides side, quantity and limit."""

    type: OrderType = OrderType.LIMIT
    book: BookType = BookType.VISIBLE
    validity: Validity = Validity.DAY
    expire_date: date | None = None
    condition: Condition | None = None
    restriction: Restriction | None = None
    capacity: Capacity = Capacity.CUSTOMER
    customer: str = ""
    persistent: bool = True
    stop_price: Price | None = None  # Stops, one-cancels-other; a trailing stop's first stop.
    stop_limit: Price | None = None  # The limit of a one-cancels-other's stop leg.
    trail: Price | None = None
    trail_percent: Percent | None = None
    event_reference: str | None = None  # An instrument's key or an index's name.
    event_level: Price | None = None
    event_rising: bool = True
    peak: int | None = None
    discovery_limit: Price | None = None
    minimum_quantity: int = 0  # Midpoint and volume discovery.
    self_match_id: str = ""
    self_match: SelfMatch = SelfMatch.CANCEL_RESTING
    sweep: bool = False  # It takes what the midpoint book offers before it enters the visible one.
    trade_at_close: bool = False  # It opts in to that phase.
    peak_low: int | None = None  # Each refilled peak is drawn between these two.
    peak_high: int | None = None


class Place(IntEnum):
    """Where an order is."""

    NOWHERE = 0  # Incoming, or ended.
    BOOK = 1
    PARKED = 2  # Until a phase admits its restriction or its odd lot.
    WAITING = 3  # For its stop or event.
    TRIGGERED = 4  # About to enter, once the phase allows it.
    SIDE_BOOK = 5  # Midpoint or block.
    PENDING = 6  # Entered during a freeze, or behind other work.
    DONE_FOR_DAY = 7  # Until the next trading day.


class CancelReason(StrEnum):
    """Why an order ended unfilled."""

    REQUESTED = auto()
    MASS_CANCEL = auto()
    ON_BEHALF = auto()
    IMMEDIATE_OR_CANCEL = auto()
    FILL_OR_KILL = auto()
    BOOK_OR_CANCEL = auto()
    SELF_MATCH = auto()
    NO_AUCTION_PRICE = auto()
    SESSION_LOST = auto()
    HALT = auto()
    SUSPENSION = auto()
    MEMBER_SUSPENDED = auto()
    QUOTE_REPLACED = auto()
    QUOTE_MATCHED = auto()
    TRADE_CANCELLED = auto()  # It was filled, and a trade of it was cancelled.
    EXPIRED = auto()
    MANAGEMENT_BOARD = auto()  # § 98(1).
    DONE_FOR_DAY = auto()


class Status(StrEnum):
    PENDING_CANCEL = auto()
    PENDING_REPLACE = auto()
    DONE_FOR_DAY = auto()
    PENDING_NEW = auto()
    NEW = auto()
    PARTIALLY_FILLED = auto()
    FILLED = auto()
    CANCELLED = auto()
    EXPIRED = auto()


# Looking a member up on its enum is slow before Python 3.12, so busy modules name those they need.
_NEW: Final = Status.NEW
_PARTIALLY_FILLED: Final = Status.PARTIALLY_FILLED
_CANCELLED: Final = Status.CANCELLED
_ASIDE: Final = {Place.DONE_FOR_DAY: Status.DONE_FOR_DAY, Place.PENDING: Status.PENDING_NEW}
_ENDED: Final = {
    None: Status.FILLED,
    CancelReason.EXPIRED: Status.EXPIRED,
    CancelReason.DONE_FOR_DAY: Status.DONE_FOR_DAY,
}
UNFILLED: Final = {
    Condition.IMMEDIATE_OR_CANCEL: CancelReason.IMMEDIATE_OR_CANCEL,
    Condition.FILL_OR_KILL: CancelReason.FILL_OR_KILL,
    Condition.BOOK_OR_CANCEL: CancelReason.BOOK_OR_CANCEL,
}


class Order(Struct, array_like=True, omit_defaults=True, gc=False):
    id: int
    instrument: str
    member: str
    session: str  # Who gets its reports; empty for the operator's and the venue's own orders.
    user: str
    client_id: bytes
    echo: bytes  # Opaque to the engine: what the dialect wants back in each report.
    side: Side
    quantity: int
    price: Price | None  # The limit in force; None is a market order.
    terms: Terms
    entered: Instant  # When it last got a new time priority by entry or change.
    valid_until: date
    priority: int  # Lower is older.
    open: int
    place: Place = Place.NOWHERE
    filled: int = 0
    turnover: Money = 0
    peak: int | None = None  # What is left of an iceberg's peak; 0 is hidden; None shows all.
    stop: Price | None = None  # The stop or event level; only a trailing stop moves it.
    anchor: Price | None = None  # A trailing stop moves only on a price beyond this.
    triggered: bool = False
    cancelled: CancelReason | None = None
    first_quantity: int = 0  # Ranks it in a side book.
    on_behalf: bool = False  # The operator entered it.
    generated: bool = False  # The venue entered it for a Best Executor.
    inactive: bool = False  # Its trading restriction keeps it out of the running phase.
    confirmed: bool = False  # Its member has forfeited a mistrade application for its trades.
    pending_cancels: int = 0  # Requests that a freeze holds back.
    pending_replaces: int = 0
    asked: bool = False  # Its trader was asked to confirm it, so a change does.
    ended: Instant = 0
    limit_leg: Price | None = None  # Of a one-cancels-other, once its stop has triggered.

    @property
    def status(self) -> Status:
        """Of the states that the order is in, the one with the highest precedence in FIX."""
        if self.pending_cancels:
            return Status.PENDING_CANCEL
        if self.pending_replaces:
            return Status.PENDING_REPLACE
        if not self.open:
            return _ENDED.get(self.cancelled, _CANCELLED)
        return _ASIDE.get(self.place) or (_PARTIALLY_FILLED if self.filled else _NEW)

    @property
    def average_price(self) -> Price:
        return divide(self.turnover, self.filled) if self.filled else 0

    def allows(self, price: Price) -> bool:
        return self.price is None or self.side * (self.price - price) >= 0


copy_order: Final[Callable[[Order], Order]] = Order.__copy__  # type: ignore[attr-defined]


class QuoteType(StrEnum):
    INDICATIVE = auto()
    STANDARD = auto()
    MATCHING = auto()
    PRICE_WITHOUT_TURNOVER = auto()


class Quote(Struct, array_like=True, gc=False):
    """A bid and an ask as entered. A binding side with a size is also an order in the book."""

    instrument: str
    member: str
    session: str
    quote_id: bytes
    type: QuoteType
    binding: bool
    bid: Price
    bid_size: int
    ask: Price
    ask_size: int
    entered: Instant
    valid_until: date
    bid_order: int = 0
    ask_order: int = 0
    expires: Instant | None = None


class TradeType(StrEnum):
    CONTINUOUS = auto()
    OPENING_AUCTION = auto()
    INTRADAY_AUCTION = auto()
    CLOSING_AUCTION = auto()
    VOLATILITY_AUCTION = auto()
    MINI_AUCTION = auto()
    BALANCING = auto()
    CONTINUOUS_AUCTION = auto()
    MIDPOINT = auto()
    VOLUME_DISCOVERY = auto()
    BLOCK = auto()
    BEST_EXECUTION = auto()
    TRADE_AT_CLOSE = auto()


class Trade(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    id: int
    instrument: str
    time: Instant
    price: Price
    quantity: int
    type: TradeType
    buyer: str
    seller: str
    buy_order: int
    sell_order: int
    aggressor: Side | None
    depository: str
    settlement_date: date
    eurex_settlement: bool = False
    confirmed_by: tuple[str, ...] = ()  # Parties that have forfeited a mistrade application.
    cancelled: bool = False
    match_id: int = 0  # The first trade of its match at this price; 0 if that is this one.
    corrections: int = 0
