"""Finding the prices and quotes that went before a disputed trade."""

from collections.abc import Iterator
from functools import partial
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
_PAGE: Final = 25  # Each trade may lie in another run, which has to be unpacked.


def evidence_for(journal: Journal, trade: Trade) -> Evidence:
    """An auction is one price, however many trades it made. Cancelled trades do not count."""
    auctions = (price for price in _auctions(journal, trade) if price.first_trade <= trade.id)
    own = next(auctions, None) if trade.type in _AT_AUCTION_PRICE else None
    while own and not own.volume:
        own = next(auctions, None)
    before = own.first_trade if own else trade.id
    earlier = islice(_trades_before(journal, trade.instrument, before), _TRADES_SEARCHED)
    continuous = (t for t in earlier if t.type is TradeType.CONTINUOUS and not t.cancelled)
    standing = (a for a in auctions if not a.volume or not _is_cancelled(journal, a.first_trade))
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


def _is_cancelled(journal: Journal, trade_id: int) -> bool:
    trade = journal.trade(trade_id)
    return trade is not None and trade.cancelled


def _trades_before(journal: Journal, instrument: str, before: int) -> Iterator[Trade]:
    while page := journal.trades(instrument, before=before, limit=_PAGE, newest_first=True):
        yield from page
        before = page[-1].id


def _auctions(journal: Journal, trade: Trade) -> Iterator[AuctionPrice]:
    read = partial(journal.history, "price", AuctionPrice, trade.instrument, newest_first=True)
    page = read(limit=_PAGE)
    while page:
        yield from (price for _, price in page)
        page = read(before=page[-1][0], limit=20 * _PAGE)
