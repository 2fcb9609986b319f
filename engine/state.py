"""What is stored of a market besides its orders. Add a field only with a default."""

from datetime import date

from msgspec import Struct, field

from engine.basics.calendar import Instant
from engine.basics.phases import Phase
from engine.basics.prices import Money, Percent, Price
from engine.orders import Order, Side, TradeType


class Due(Struct, frozen=True, array_like=True):
    """A scheduled auction that has yet to be held."""

    phase: Phase
    eurex_settlement: bool = False


class Execution(Struct):
    """An auction price whose trades are being made."""

    price: Price
    left: int
    surplus: int
    type: TradeType
    match_id: int = 0


class Call(Struct, omit_defaults=True):
    """A running call, through all its extensions."""

    type: TradeType
    started: Instant
    held: bool = False  # The operator set this phase, so it does not end by itself.
    eurex_settlement: bool = False
    interrupted: bool = False  # It has had its volatility interruption.
    market_orders_awaited: bool = False  # It has had its market order interruption.
    released: bool = False  # The operator has ended its extension.
    extended_since: Instant | None = None
    calm_since: Instant | None = None  # § 98(2): since when the price is within 10 %.
    outside_price: Price | None = None  # § 98(4), as the operator entered it.
    asked: set[int] = field(default_factory=set)  # § 98(1): orders whose traders were asked.
    confirmed: set[int] = field(default_factory=set)  # Those that were confirmed or changed.
    started_by: int = 0  # Mini Auction: the order that made the book executable.
    sponsor: str | None = None  # Mini Auction: whose new quote ends it.
    timed_out: bool = False  # Market-maker model: the next binding quote fixes the price.
    notified: tuple[int, int] | None = None  # The volumes that the Quote Provider was told.
    hurried: bool = False  # It has no market order interruption, balancing or Trade-at-Close.
    corridor: int = 0  # How often its volatility interruption was expanded.
    price: Price | None = None  # Once it is determined.


class AdvanceConfirmation(Struct, frozen=True):
    """A member confirms whatever it enters in a period (§ 98(1))."""

    member: str
    start: Instant
    end: Instant

    def covers(self, order: Order) -> bool:
        return order.member == self.member and self.start <= order.entered <= self.end


class Indication(Struct, frozen=True, array_like=True):
    """One of the Specialist's indicative quotes."""

    time: Instant
    bid: Price
    ask: Price


class AuctionPrice(Struct, frozen=True):
    """Archived for each price that is not a continuous trade."""

    time: Instant
    price: Price
    volume: int
    first_trade: int  # The ID of its first trade or, without turnover, of whichever comes next.
    indications: tuple[Indication, ...]  # Those before it, oldest first.


class Surplus(Struct, omit_defaults=True):
    """A running phase with a fixed price: balancing, or Trade-at-Close, which has no side."""

    price: Price
    side: Side
    sponsors_until: Instant
    taken: dict[str, int]  # By Designated Sponsor, in their own period.


class MarketState(Struct, omit_defaults=True, gc=False):
    phase: Phase
    reference_price: Price | None = None  # The last price ever: the dynamic range's centre.
    static_price: Price | None = None  # The day's last auction price, else the previous close.
    last_price: Price | None = None  # Today's.
    closing_price: Price | None = None  # Of the last day that ended, or today's closing auction.
    closing_day: date | None = None
    deadline: Instant | None = None
    next_phase: Phase | None = None  # What follows the running call and those that are owed.
    call: Call | None = None
    surplus: Surplus | None = None
    eurex_settlement: bool = False  # The schedule says so of its current step.
    after_close: bool = False  # It is outside the main trading phase.
    no_price_today: bool = False  # § 98(3).
    indications: tuple[Indication, ...] = ()  # The last few, for judging a mistrade.
    open_price: Price | None = None  # These three are of today's exchange prices.
    high_price: Price | None = None
    low_price: Price | None = None
    volume: int = 0  # These three are of all today's trades.
    turnover: Money = 0
    trades: int = 0
    dynamic_percent: Percent | None = None  # The ranges as the operator has widened them today.
    static_percent: Percent | None = None
    owed: list[Due] = field(default_factory=list)
    followed: Instant | None = None  # The time of the last step of its schedule that it took.
    execution: Execution | None = None
    # Prices that waiting orders have yet to be tested against: of a reference, or "" for its own.
    unheard: list[tuple[str, Price]] = field(default_factory=list)
    previous_close: Price | None = None  # The closing price as it stood when the day began.
    closed_by_auction: bool = False  # Today's closing price stands, whatever trades after it.
