"""An instrument as a bot knows it: reference data, the market, and the bot's own stake."""

from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import datetime
from decimal import ROUND_CEILING, Decimal
from operator import itemgetter
from typing import Literal

Side = Literal["buy", "sell"]


@dataclass(frozen=True)
class Quote:
    bid: Decimal
    bid_size: int
    ask: Decimal
    ask_size: int

    def __post_init__(self) -> None:
        if isinstance(self.bid, float) or isinstance(self.ask, float):
            raise TypeError(f"{self} has a float; give prices as Decimal, to be exact")

    def __str__(self) -> str:
        return f"{self.bid_size} at {self.bid} / {self.ask_size} at {self.ask}"


@dataclass(frozen=True)
class Level:
    price: Decimal | None
    """None for market orders."""
    quantity: int


@dataclass(frozen=True)
class Fill:
    side: Side
    quantity: int
    price: Decimal
    client_id: str
    """The order's ClOrdID, or the quote's QuoteID."""
    time: datetime | None = field(default=None, compare=False)
    """By the venue's clock, in Frankfurt time."""
    trade_id: str = field(default="", compare=False)


@dataclass(frozen=True)
class Obligation:
    maximum_spread_percent: Decimal
    minimum_size: int
    minimum_value: Decimal
    """Applies where `minimum_size` is 0."""


@dataclass(eq=False, kw_only=True)
class Instrument:
    isin: str
    currency: str = "EUR"
    symbol: str = ""
    model: str = "continuous"
    ticks: tuple[tuple[Decimal, Decimal], ...] = ((Decimal(0), Decimal("0.01")),)
    """Rows of lowest price and tick."""
    round_lot: int = 1
    minimum_quantity: int = 1
    percent_quoted: bool = False
    obligation: Obligation | None = None
    """None unless the bot's member is licensed to quote it."""
    product_type: str = ""
    direction: str = ""
    underlying_name: str = ""
    underlying: "Instrument | None" = None
    """That of a warrant or certificate, if the venue lists it. The bot watches it unasked."""

    phase: str = "closed"
    last_price: Decimal | None = None
    """The reference price: the last one in the visible book, or before that the configured one."""
    indicative_price: Decimal | None = None
    outside_price: Decimal | None = None
    """The fair value as the bot's own feed shows it, a little late. None without a feed."""
    bids: list[Level] = field(default_factory=list)
    """The best first, the bot's own quote included."""
    asks: list[Level] = field(default_factory=list)

    position: int = 0
    """Bought less sold, as far as this process has heard."""

    def tick_at(self, price: Decimal) -> Decimal:
        return self.ticks[self._row(price)][1]

    def round_down(self, price: Decimal) -> Decimal:
        """The highest valid price at or below this one, or 0."""
        start, tick = self.ticks[row := self._row(price)]
        rounded = max(price, Decimal(0)) // tick * tick
        if rounded >= start:
            return rounded
        return self.round_down(start - self.ticks[row - 1][1] / 1_000_000)

    def round_up(self, price: Decimal) -> Decimal:
        """The lowest valid price at or above this one."""
        row = self._row(price)
        tick = self.ticks[row][1]
        rounded = max(_ceiling(price / tick), 1) * tick
        if row + 1 < len(self.ticks) and rounded >= self.ticks[row + 1][0]:
            return self.round_up(self.ticks[row + 1][0])
        return rounded

    def quantity_for(self, value: Decimal | int, price: Decimal) -> int:
        """The smallest valid quantity that is worth this much at a price."""
        unit = price / 100 if self.percent_quoted else price
        return self._in_lots(max(_ceiling(value / unit), self.minimum_quantity))

    def obliged_size(self, bid: Decimal) -> int:
        """The smallest size with which a quote at this bid meets the obligation."""
        if self.obligation and self.obligation.minimum_size:
            return self._in_lots(self.obligation.minimum_size)
        return self.quantity_for(self.obligation.minimum_value if self.obligation else 0, bid)

    def _in_lots(self, quantity: int) -> int:
        return quantity + -quantity % self.round_lot

    def _row(self, price: Decimal) -> int:
        return max(bisect_right(self.ticks, price, key=itemgetter(0)) - 1, 0)


def sign_of(product_type: str, direction: str) -> int:
    """-1 for a product that falls as its underlying rises, else 1."""
    words = f"{product_type} {direction}".lower()
    return -1 if any(word in words for word in ("put", "short", "bear", "reverse")) else 1


def _ceiling(number: Decimal) -> int:
    return int(number.to_integral_value(ROUND_CEILING))
