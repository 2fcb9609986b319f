"""Executing at one price: who trades with whom."""

from collections.abc import Iterable

from engine.basics.prices import Price
from engine.events import PriceDetermined
from engine.market import Market
from engine.matching.pricing import Outcome
from engine.orders import Order, Side, TradeType
from engine.state import AuctionPrice


def execute_auction(market: Market, outcome: Outcome, kind: TradeType, static: bool) -> None:
    """Fill both sides in the book's priority. Icebergs count in full."""
    ledger, book = market.ledger, market.book
    price, left = outcome.price, outcome.volume
    ledger.events.append(
        PriceDetermined(ledger.now, market.key, price, left, outcome.surplus, kind)
    )
    first_trade, indications = ledger.counters.trade_id + 1, market.state.indications
    ledger.archive(
        "price", market.key, AuctionPrice(ledger.now, price, left, first_trade, indications)
    )
    while left and book.bids.best and book.asks.best:
        buy, sell = book.bids.best.first(), book.asks.best.first()
        quantity = min(left, book.bids.booked(buy), book.asks.booked(sell))
        market.trade(buy, sell, quantity, price, kind)
        left -= quantity
    market.set_price(price, static)


def pair_off(
    market: Market,
    buys: Iterable[tuple[Order, int]],
    sells: Iterable[tuple[Order, int]],
    price: Price,
    kind: TradeType,
    aggressor: Side | None = None,
) -> None:
    """Trade the quantities allotted to each side against each other, until one side has no more."""
    sellers, offered = iter(sells), 0
    for buy, wanted in buys:
        while wanted:
            if not offered:
                if (allotment := next(sellers, None)) is None:
                    return
                sell, offered = allotment
            quantity = min(wanted, offered)
            market.trade(buy, sell, quantity, price, kind, aggressor)
            wanted, offered = wanted - quantity, offered - quantity
