"""Continuous trading: an incoming order against the resting ones (§ 33(2), (3))."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Final, NamedTuple

from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.ledger import MAX_FILLS
from engine.matching.book import Book
from engine.matching.levels import BookSide, Level
from engine.matching.safeguards import Prices
from engine.matching.self_match import is_self_match, prevent
from engine.orders import BUY, Order, SelfMatch, TradeType

_CONTINUOUS: Final = TradeType.CONTINUOUS


def match(book: Book, prices: Prices, incoming: Order) -> bool:
    """Trade as far as limit and ranges allow. True means that the rest needs an interruption."""
    side, limit, marked = incoming.side, incoming.price, incoming.terms.self_match_id
    opposite = book.asks if side is BUY else book.bids
    lot, low, high, most = opposite.lot, prices.low, prices.high, book.ledger.most_fills
    first = last = match_id = steps = 0
    interrupts = False
    while incoming.open >= lot and (level := opposite.best) is not None:
        price = level.price or _price_against_market_order(book, opposite, incoming)
        if price is None or (limit is not None and side * (limit - price) < 0):
            break
        resting = next(iter(level.visible.values() if level.visible else level))
        steps += 1
        if marked and steps <= most and is_self_match(incoming, resting):
            prevent(book, incoming, resting)
            continue
        if steps > most or not low <= price <= high:
            interrupts = True
            break
        quantity = incoming.open if incoming.open < resting.open else resting.open
        if resting.peak and resting.peak < quantity:
            quantity = resting.peak
        if price != last:
            match_id, last = 0, price
            if not first:
                first = price
                if book.state.reference_price is None:
                    low, high = prices.around(price, price)
        quantity -= quantity % lot
        match_id = book.trade(resting, incoming, quantity, price, _CONTINUOUS, side, match_id)
    if last:
        prices.move(first, last)
    return interrupts


class Fill(NamedTuple):
    resting: Order
    quantity: int  # 0: a self-match, which is prevented.
    price: Price
    inside: bool  # Both ranges admit it.


def fills(book: Book, prices: Prices, incoming: Order, quantity: int) -> Iterator[Fill]:
    """What `match` would do with this much of an order, were there no ranges. Changes nothing."""
    opposite, low, high = book.sides[-incoming.side], prices.low, prices.high
    unpriced = book.state.reference_price is None
    for resting, part, price in meet(
        incoming, quantity, _offers(book, opposite, incoming), opposite.lot
    ):
        yield Fill(resting, part, price, not part or low <= price <= high)
        if part and unpriced:
            unpriced, (low, high) = False, prices.around(price, price)


def meet(
    incoming: Order, left: int, offers: Iterable[tuple[Order, int, Price]], lot: int = 1
) -> Iterator[tuple[Order, int, Price]]:
    """What an order would take of each offer in turn; nothing of its own."""
    mode = incoming.terms.self_match
    for resting, offered, price in offers:
        if left < lot:
            return
        if not is_self_match(incoming, resting):
            taken = min(offered, left - left % lot)
            left -= taken
            yield resting, taken, price
        elif mode in (SelfMatch.CANCEL_INCOMING, SelfMatch.CANCEL_BOTH):
            return
        else:
            left -= resting.open if mode is SelfMatch.REDUCE_BOTH else 0
            yield resting, 0, price


def check_fills(expected: Iterable[object], quantity: int, most: int) -> None:
    if next(islice(expected, most, None), None):
        allowed = f"it would meet more than {most} orders and peaks at once, so split it"
        if most < MAX_FILLS:
            allowed += f" (the limit is below {MAX_FILLS} because of a member's drop copies)"
        raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.QUANTITY, quantity, allowed)


def fills_completely(book: Book, prices: Prices, incoming: Order) -> bool:
    bound = prices.high if incoming.side is BUY else prices.low
    furthest = incoming.price if incoming.price and not incoming.allows(bound) else bound
    if book.sides[-incoming.side].depth(furthest) < incoming.open:
        return False  # Known from the levels' totals, without a walk through every order.
    expected = islice(fills(book, prices, incoming, incoming.open), book.ledger.most_fills)
    return sum(fill.quantity for fill in expected if fill.inside) == incoming.open


def stays_passive(book: Book, prices: Prices, incoming: Order) -> bool:
    """Book-or-cancel: it would meet only hidden orders, and start no interruption (§ 143(1)(b))."""
    most = book.ledger.most_fills
    return all(
        steps < most and (not fill.quantity or (fill.resting.peak == 0 and fill.inside))
        for steps, fill in enumerate(fills(book, prices, incoming, incoming.open))
    )


def _offers(book: Book, opposite: BookSide, incoming: Order) -> Iterator[tuple[Order, int, Price]]:
    for level in opposite:
        price = level.price or _price_against_market_order(book, opposite, incoming)
        if price is None or not incoming.allows(price):
            return
        for resting, quantity in _queue(opposite, level, incoming):
            yield resting, quantity, price


def _queue(side: BookSide, level: Level, incoming: Order) -> Iterator[tuple[Order, int]]:
    """Visible orders, then the icebergs' further peaks in turn, then hidden orders."""
    reserves: deque[tuple[Order, int]] = deque()
    for order in level.visible.values():
        yield order, (shown := side.shown(order))
        if shown < side.booked(order) and not is_self_match(incoming, order):
            reserves.append((order, side.booked(order) - shown))
    while reserves:
        order, reserve = reserves.popleft()
        peak = min(order.terms.peak_low or order.terms.peak or reserve, reserve)
        yield order, peak
        if peak < reserve:
            reserves.append((order, reserve - peak))
    for order in level.hidden.values() if level.hidden else ():
        yield order, side.booked(order)


def _price_against_market_order(book: Book, resting: BookSide, incoming: Order) -> Price | None:
    """The reference price, unless a limit on either side lies beyond it."""
    prices = book.state.reference_price, resting.best_limit(), incoming.price
    return min((price for price in prices if price), key=resting.rank, default=None)
