"""What the Management Board determines: instruments, members and the exchange's limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time
from enum import StrEnum, auto
from functools import cached_property
from typing import Final

from engine.basics.calendar import SECOND, Duration
from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, Model
from engine.basics.prices import MAX_QUANTITY, SCALE, Money, Percent, Price
from engine.basics.schedule import Schedule
from engine.basics.ticks import TickTable

_CENT_TICKS = TickTable.flat(SCALE // 100)


class SecurityType(StrEnum):
    SHARE = auto()
    SHARE_CERTIFICATE = auto()
    ETF = auto()
    ETP = auto()
    FUND = auto()
    BOND = auto()
    FEDERAL_BOND = auto()
    PARTICIPATION_CERTIFICATE = auto()
    STRUCTURED_PRODUCT = auto()
    OTHER = auto()


class FundType(StrEnum):
    """The classes of § 33(2) of the Conditions for Transactions."""

    EUROPEAN_SHARES = auto()
    OTHER = auto()
    BONDS = auto()
    MONEY_MARKET = auto()


class TieBreak(StrEnum):
    """How an auction chooses among limits that volume and surplus leave equal."""

    NEAREST_LIMIT = auto()
    REFERENCE_PRICE = auto()


@dataclass(frozen=True, slots=True)
class PriceRange:
    """A corridor around a reference price. With both widths given, the wider counts."""

    percent: Percent = 0
    absolute: Price = 0


@dataclass(frozen=True, slots=True)
class Corridor:
    """One stage of an Automated Corridor Expansion: a call, and the range that ends it."""

    range: PriceRange
    duration: Duration


@dataclass(frozen=True, slots=True)
class Balancing:
    duration: Duration
    sponsor_period: Duration = 0  # The first part of `duration`, for Designated Sponsors alone.
    sponsor_multiple: int = 1  # Of the minimum quote size, per sponsor.


@dataclass(frozen=True, slots=True)
class BlockTrading:
    minimum_quantity: int = 1
    lot: int = 1
    crossing_times: tuple[time, ...] = ()


@dataclass(frozen=True, slots=True)
class QuoteObligation:
    maximum_spread: Percent = 25 * SCALE // 10
    minimum_value: Money = 20_000 * SCALE  # Applies where there is no minimum quote size.
    quoted_share: Percent = 90 * SCALE
    auction_share: Percent = 90 * SCALE
    interruption_share: Percent = 80 * SCALE
    response_time: Duration = 60 * SECOND
    period: tuple[time, time] | None = None  # § 46(3). None: whenever the instrument trades.


@dataclass(frozen=True, slots=True)
class StructuredProduct:
    """With the Quote Provider, what makes a series (§ 169c)."""

    product_type: str
    underlying: str
    direction: str = ""
    settlement_type: str = ""
    exercise_style: str = ""


@dataclass(frozen=True, slots=True)
class SeriesLimit:
    period: Duration
    orders: int | None = None
    volume: int | None = None


@dataclass(frozen=True, kw_only=True)
class Instrument:
    isin: str
    currency: str = "EUR"
    symbol: str = ""
    name: str = ""
    wkn: str = ""
    group: str = ""  # Xetra's product assignment group, such as DAX1.
    product_id: int | None = None
    instrument_id: int | None = None
    security_type: SecurityType = SecurityType.SHARE
    model: Model = Model.CONTINUOUS
    schedule: Schedule | None = None
    suspended: bool = False  # At a fresh start.
    reference_price: Price | None = None  # None: its next price is its first ever.
    ticks: TickTable = _CENT_TICKS
    percent_quoted: bool = False
    depository: str = "Clearstream"
    settlement_days: int = 2

    round_lot: int = 1
    minimum_quantity: int = 1
    maximum_quantity: int = MAX_QUANTITY
    maximum_value: Money | None = None
    iceberg_minimum_quantity: int = 0
    iceberg_minimum_peak: int = 0
    iceberg_minimum_value: Money = 0
    iceberg_minimum_peak_value: Money = 0
    hidden_orders: bool = True
    hidden_minimum_value: Money = 0

    dynamic_range: PriceRange | None = None
    static_range: PriceRange | None = None
    extended_range: PriceRange | None = None  # Replaces the bound of § 98(1) or (3).
    reasonability_range: PriceRange | None = None  # T7's check on request. None: the dynamic one.
    extended_reasonability_range: PriceRange | None = None  # T7's check of every order.
    volatility_interruption: Duration = 120 * SECOND
    market_order_interruption: Duration = 60 * SECOND  # 0: none.
    random_end: Duration = 30 * SECOND  # Of scheduled calls.
    interruption_random_end: Duration = 0
    open_auction_book: bool = False
    publish_surplus: bool = True
    tie_break: TieBreak = TieBreak.NEAREST_LIMIT
    balancing: Balancing | None = None
    mini_call: Duration = 30 * SECOND
    maximum_call: Duration = 30 * SECOND  # Market-maker model.
    maximum_freeze: Duration = 60 * SECOND
    corridors: tuple[Corridor, ...] = ()  # Replace the one volatility call and its bound.
    trade_at_close: Duration = 0  # 0: none.
    self_match_reduction: bool = False
    non_persistent_day_only: bool = False
    matching_quote_stays: bool = True  # Market-maker model: what is left of it.

    designated_sponsors: tuple[str, ...] = ()
    quote_provider: str | None = None
    specialist: str | None = None
    minimum_quote_size: int = 0
    obligation: QuoteObligation = field(default_factory=QuoteObligation)
    structured_product: StructuredProduct | None = None

    midpoint: bool = True
    block_trading: BlockTrading = field(default_factory=BlockTrading)
    best_executors: tuple[str, ...] = ()
    best_execution_maximum: int = MAX_QUANTITY

    fund_type: FundType = FundType.OTHER
    maturity: date | None = None
    mistrade_threshold: PriceRange | None = None  # Replaces the rulebook's threshold.

    @cached_property
    def key(self) -> str:
        """What commands, events and the store call this instrument."""
        return f"{self.isin}.{self.currency}"

    @cached_property
    def providers(self) -> tuple[str, ...]:
        """The members licensed to quote it."""
        if self.model not in CONTINUOUS_AUCTION_MODELS:
            return self.designated_sponsors
        member = self.specialist if self.model is Model.SPECIALIST else self.quote_provider
        return (member,) if member else ()

    @property
    def one_auction_a_day(self) -> bool:
        return self.model is Model.AUCTION and (not self.schedule or self.schedule.auctions == 1)

    def least_quote(self, price: Price) -> int:
        """The minimum quote size, or what makes the minimum quote value at a price."""
        worth = self.obligation.minimum_value * (100 if self.percent_quoted else 1)
        return self.minimum_quote_size or -(-worth // price)

    def value(self, quantity: int, price: Price) -> Money:
        return quantity * price // 100 if self.percent_quoted else quantity * price


class Rulebook(StrEnum):
    FWB = auto()  # The Exchange Rules of 2008 to 2016.
    T7 = auto()  # Today's Xetra.


# What each rulebook sets, unless an instrument says otherwise.
RULEBOOKS: Final[dict[Rulebook, dict[str, object]]] = {
    Rulebook.FWB: {},
    Rulebook.T7: {
        "tie_break": TieBreak.REFERENCE_PRICE,
        "self_match_reduction": True,
        "trade_at_close": 300 * SECOND,
        "non_persistent_day_only": True,
        "open_auction_book": True,
        "matching_quote_stays": False,
    },
}


@dataclass(frozen=True, kw_only=True, slots=True)
class Member:
    id: str
    name: str = ""
    users: tuple[str, ...] = ()
    pin: str | None = None  # Set where the member has opted for the PIN procedure (§ 44(4)).
    best_executor: str | None = None
    clearing_member: str | None = None  # The member that clears for this one.
    passwords: Mapping[str, str] = field(default_factory=dict, repr=False)  # By user ID, for T7.
    maximum_order_quantity: int | None = None  # T7's value checks on request.
    maximum_order_value: Money | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class ExchangeSettings:
    instruments: tuple[Instrument, ...] = ()
    members: tuple[Member, ...] = ()
    indices: tuple[str, ...] = ()  # References for orders-on-event; setting a value adds one too.
    seed: int = 1
    maximum_validity_days: int = 90
    maximum_live_orders: int = 2_000_000
    series_limit: SeriesLimit | None = None
