"""Executing at one price: who trades with whom."""

from collections.abc import Iterable

from engine.basics.prices import Price
from engine.events import PriceDetermined
from engine.matching.book import Book
from engine.matching.pricing import Outcome
from engine.orders import Order, Side, TradeType
from engine.state import AuctionPrice, Execution


def announce(book: Book, outcome: Outcome, kind: TradeType) -> Execution:
    ledger, price, volume = book.ledger, outcome.price, outcome.volume
    ledger.events.append(
        PriceDetermined(ledger.now, book.key, price, volume, outcome.surplus, kind)
    )
    first_trade, indications = ledger.counters.trade_id + 1, book.state.indications
    ledger.archive(
        "price", book.key, AuctionPrice(ledger.now, price, volume, first_trade, indications)
    )
    return Execution(price, volume, outcome.surplus, kind)


def execute(book: Book, execution: Execution) -> bool:
    """Fill both sides in the book's priority, icebergs in full. False: the slice ran out first."""
    price, kind = execution.price, execution.type
    while execution.left and book.bids.best and book.asks.best:
        if book.ledger.exhausted:
            return False
        buy, sell = next(iter(book.bids.best)), next(iter(book.asks.best))
        if not (buy.allows(price) and sell.allows(price)):
            break  # A quote was deleted between two slices.
        quantity = min(execution.left, book.bids.booked(buy), book.asks.booked(sell))
        execution.match_id = book.trade(buy, sell, quantity, price, kind, None, execution.match_id)
        execution.left -= quantity
    return True


def pair_off(
    book: Book,
    buys: Iterable[tuple[Order, int]],
    sells: Iterable[tuple[Order, int]],
    price: Price,
    kind: TradeType,
    aggressor: Side | None = None,
) -> None:
    """Trade the quantities allotted to each side against each other, until one side has no more."""
    sellers, offered, match_id = iter(sells), 0, 0
    for buy, wanted in buys:
        while wanted:
            if not offered:
                if (allotment := next(sellers, None)) is None:
                    return
                sell, offered = allotment
            quantity = min(wanted, offered)
            match_id = book.trade(buy, sell, quantity, price, kind, aggressor, match_id)
            wanted, offered = wanted - quantity, offered - quantity
