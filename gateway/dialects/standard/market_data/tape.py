"""What market data knows beyond the books: last trades, the day's figures, outside prices."""

from collections import defaultdict
from typing import Final

from msgspec import Struct

from engine.basics.calendar import Instant
from engine.basics.prices import Price
from engine.events import PriceDetermined
from engine.orders import Trade
from gateway.dialects.standard.market_data.statistics import Statistics
from gateway.venue import Venue

_LAST_TRADE: Final = "last_trade"
_STATISTICS: Final = "statistics"


class Revision(Struct, frozen=True, gc=False):
    """A trade that was cancelled or corrected, as it now stands."""

    trade: Trade


Print = Trade | Revision | PriceDetermined
"""The last is a price without turnover."""


class Tape:
    """Each by instrument. Outside prices are not stored."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        ledger = venue.exchange.ledger
        self.last_trades = ledger.load(_LAST_TRADE, Trade)
        self.statistics = defaultdict(Statistics, ledger.load(_STATISTICS, Statistics))
        self.outside_prices: dict[str, tuple[Price, Instant]] = {}

    def add(self, key: str, trades: list[Trade]) -> None:
        self.statistics[key].add(trades)
        self.last_trades[key] = trades[-1]
        self._save(key)

    def revise(self, trade: Trade) -> None:
        key, journal = trade.instrument, self._venue.journal
        self.statistics[key].revise(
            trade, lambda first, count: journal.trades(key, after=first - 1, limit=count)
        )
        if key in self.last_trades and self.last_trades[key].id == trade.id:
            self.last_trades[key] = trade
            if trade.cancelled:
                del self.last_trades[key]
        self._save(key)

    def start_day(self) -> None:
        for key in self.statistics:
            self._venue.exchange.ledger.save(_STATISTICS, key, None)
        self.statistics.clear()

    def forget(self) -> None:
        self.last_trades.clear()
        self.statistics.clear()
        self.outside_prices.clear()

    def _save(self, key: str) -> None:
        ledger = self._venue.exchange.ledger
        ledger.save(_LAST_TRADE, key, self.last_trades.get(key))
        ledger.save(_STATISTICS, key, self.statistics[key])
