"""What market data knows beyond the books: last trades and outside prices."""

from typing import Final

from msgspec import Struct

from engine.basics.calendar import Instant
from engine.basics.prices import Price
from engine.events import PriceDetermined
from engine.orders import Trade
from gateway.venue import Venue

_LAST_TRADE: Final = "last_trade"


class Revision(Struct, frozen=True, gc=False):
    """A trade that was cancelled or corrected, as it now stands."""

    trade: Trade


Print = Trade | Revision | PriceDetermined
"""The last is a price without turnover."""


class Tape:
    """Each by instrument. Outside prices are not stored."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.last_trades = venue.exchange.ledger.load(_LAST_TRADE, Trade)
        self.outside_prices: dict[str, tuple[Price, Instant]] = {}

    def add(self, trade: Trade) -> None:
        self.last_trades[trade.instrument] = trade
        self._venue.exchange.ledger.save(_LAST_TRADE, trade.instrument, trade)

    def revise(self, trade: Trade) -> None:
        last = self.last_trades.get(trade.instrument)
        if last and last.id == trade.id and trade.cancelled:
            del self.last_trades[trade.instrument]
            self._venue.exchange.ledger.save(_LAST_TRADE, trade.instrument, None)
        elif last and last.id == trade.id:
            self.add(trade)

    def forget(self) -> None:
        self.last_trades.clear()
        self.outside_prices.clear()
