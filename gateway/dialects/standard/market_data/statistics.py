"""What has traded today in one instrument. It is stored: add a field only with a default."""

from collections.abc import Callable, Iterable
from typing import Final

from msgspec import Struct, field

from engine.basics.prices import Money, Price
from engine.orders import Trade, TradeType

TRADES_A_RUN: Final = 20_000

# These take their price from the visible book, so they count for the volume alone.
_DERIVED: Final = frozenset(
    {TradeType.MIDPOINT, TradeType.VOLUME_DISCOVERY, TradeType.BLOCK, TradeType.BEST_EXECUTION}
)


class Run(Struct, array_like=True, gc=False):
    """Trades in a row. When one is cancelled or corrected, only its run is read again."""

    first_id: int
    count: int = 0
    volume: int = 0
    turnover: Money = 0
    open: Price = 0  # These three are 0 while no trade has made a price.
    high: Price = 0
    low: Price = 0

    def add(self, trades: Iterable[Trade]) -> None:
        for trade in trades:
            self.count += 1
            if trade.cancelled:
                continue
            price = trade.price
            self.volume += trade.quantity
            self.turnover += trade.quantity * price
            if not self.low <= price <= self.high and trade.type not in _DERIVED:
                self.open = self.open or price
                self.high, self.low = max(self.high, price), min(self.low or price, price)


class Statistics(Struct, array_like=True):
    runs: list[Run] = field(default_factory=list)

    def add(self, trades: list[Trade]) -> None:
        if not self.runs or self.runs[-1].count >= TRADES_A_RUN:
            self.runs.append(Run(trades[0].id))
        self.runs[-1].add(trades)

    def revise(self, trade: Trade, stored: Callable[[int, int], list[Trade]]) -> None:
        """`stored` gives so many of the instrument's trades, from an ID on."""
        earlier = [run for run in self.runs if run.first_id <= trade.id]
        if earlier:
            old, new = earlier[-1], Run(earlier[-1].first_id)
            new.add(trade if one.id == trade.id else one for one in stored(old.first_id, old.count))
            self.runs[len(earlier) - 1] = new

    @property
    def total(self) -> Run:
        if len(self.runs) == 1:
            return self.runs[0]
        total = Run(0)
        for run in self.runs:
            total.volume += run.volume
            total.turnover += run.turnover
            if run.open:
                total.open = total.open or run.open
                total.high, total.low = (
                    max(total.high, run.high),
                    min(total.low or run.low, run.low),
                )
        return total
