"""Self-match prevention: one member's orders with the same ID never trade with each other."""

from collections import defaultdict, deque
from collections.abc import Iterable

from engine.basics.prices import MAX_PRICE
from engine.events import Restatement
from engine.matching.book import Book
from engine.orders import CancelReason, Order, SelfMatch


def is_self_match(first: Order, second: Order) -> bool:
    mark = first.terms.self_match_id
    return bool(mark) and mark == second.terms.self_match_id and first.member == second.member


def prevent(book: Book, incoming: Order, resting: Order) -> None:
    """The incoming order says what happens."""
    mode, smaller = incoming.terms.self_match, min(incoming.open, resting.open)
    for order, spared in (
        (resting, SelfMatch.CANCEL_INCOMING),
        (incoming, SelfMatch.CANCEL_RESTING),
    ):
        if mode is SelfMatch.REDUCE_BOTH and order.open > smaller:
            book.reduce(order, smaller, Restatement.SELF_MATCH)
        elif mode is not spared:
            book.cancel(order, CancelReason.SELF_MATCH)


def prevent_pair(book: Book, first: Order, second: Order) -> None:
    """Of two resting orders the newer counts as incoming (assumed)."""
    older, newer = sorted((first, second), key=lambda order: (order.entered, order.priority))
    prevent(book, newer, older)


def separate(
    book: Book, buys: Iterable[Order], sells: Iterable[Order], sliced: bool = False
) -> bool:
    """Before a crossing: treat each own pair whose limits meet. Says whether there was one.

    Each side comes in the order in which it would trade.
    """
    if not book.self_match_ids:
        return False
    owners: dict[tuple[str, str], tuple[deque[Order], deque[Order]]] = defaultdict(
        lambda: (deque(), deque())
    )
    for index, orders in enumerate((buys, sells)):
        for number, order in enumerate(orders, 1):
            book.ledger.allowance -= not number % 32
            if order.terms.self_match_id:
                owners[order.member, order.terms.self_match_id][index].append(order)
    found = False
    for own in owners.values():
        while all(own) and own[1][0].allows(own[0][0].price or MAX_PRICE):
            if found and sliced and book.ledger.exhausted:
                return True
            found = True
            prevent_pair(book, own[0][0], own[1][0])
            for queue in own:
                if not queue[0].open:
                    queue.popleft()
    return found


def separate_crossed(book: Book, sliced: bool = False) -> bool:
    """The same for the visible book, before a price is determined."""
    bid, ask = book.bids.best, book.asks.best
    if not (book.self_match_ids and bid and ask and book.crossed):
        return False
    buys, sells = book.bids.executable(ask.price or 0), book.asks.executable(bid.price or MAX_PRICE)
    return separate(book, buys, sells, sliced)
