"""Finding the prices and quotes that went before a disputed trade."""

from collections.abc import Iterator
from heapq import merge
from itertools import islice
from typing import Final

from engine.basics.calendar import Instant
from engine.basics.prices import Price
from engine.orders import Trade, TradeType
from engine.state import AuctionPrice
from engine.supervision.market_price import Evidence
from gateway.journal.journal import Journal

_PRICES: Final = 3
_TRADES_SEARCHED: Final = 5_000


def evidence_for(journal: Journal, trade: Trade) -> Evidence:
    """An auction is one price, however many trades it made. Cancelled trades do not count."""
    auctions = (price for price in _auctions(journal, trade) if price.first_trade <= trade.id)
    own = next(auctions, None) if trade.type in _AT_AUCTION_PRICE else None
    while own and not own.volume:
        own = next(auctions, None)
    before = own.first_trade if own else trade.id
    trades = journal.trades(
        trade.instrument, before=before, limit=_TRADES_SEARCHED, newest_first=True
    )
    cancelled = {earlier.id for earlier in trades if earlier.cancelled}
    continuous = (t for t in trades if t.type is TradeType.CONTINUOUS and not t.cancelled)
    standing = (a for a in auctions if not a.volume or a.first_trade not in cancelled)
    newest_first: Iterator[tuple[int, Instant, Price]] = merge(
        ((t.id, t.time, t.price) for t in continuous),
        ((a.first_trade, a.time, a.price) for a in standing),
        key=lambda found: -found[0],
    )
    prices = [(time, price) for _, time, price in islice(newest_first, _PRICES)]
    return Evidence(prices[::-1], own.indications if own else ())


_AT_AUCTION_PRICE: Final = frozenset(TradeType) - {
    TradeType.CONTINUOUS,
    TradeType.MIDPOINT,
    TradeType.VOLUME_DISCOVERY,
    TradeType.BLOCK,
    TradeType.BEST_EXECUTION,
}


def _auctions(journal: Journal, trade: Trade) -> Iterator[AuctionPrice]:
    page = journal.history("price", AuctionPrice, trade.instrument, newest_first=True)
    while page:
        yield from (price for _, price in page)
        last = page[-1][0]
        page = journal.history(
            "price", AuctionPrice, trade.instrument, before=last, newest_first=True
        )
