"""Continuous trading: an incoming order against the resting ones (§ 33(2), (3))."""

from collections.abc import Iterator
from typing import Final

from engine.basics.prices import Price
from engine.market import Market
from engine.matching.book import BookSide
from engine.orders import BUY, CancelReason, Order, SelfMatch, TradeType

_CONTINUOUS: Final = TradeType.CONTINUOUS


def match(market: Market, incoming: Order) -> bool:
    """Trade as far as limit and ranges allow. True means that a range stopped it."""
    side, limit = incoming.side, incoming.price
    opposite = market.book.asks if side is BUY else market.book.bids
    lot = opposite.lot
    last, out_of_range = None, False
    while (level := opposite.best) is not None and incoming.open >= lot:
        price = level.price or _price_against_market_order(market, opposite, incoming)
        if price is None or (limit is not None and side * (limit - price) < 0):
            break
        resting = level.first()
        if incoming.terms.self_match_id and _is_self_match(incoming, resting):
            _prevent_self_match(market, incoming, resting)
            continue
        if not market.low <= price <= market.high:
            out_of_range = True
            break
        quantity = incoming.open if incoming.open < resting.open else resting.open
        if resting.peak and resting.peak < quantity:
            quantity = resting.peak
        market.trade(resting, incoming, quantity - quantity % lot, price, _CONTINUOUS, side)
        last = price
    if last is not None:
        market.set_price(last)
    return out_of_range


def counterparties(market: Market, incoming: Order) -> Iterator[tuple[Order, int, Price]]:
    """What the order would meet if it were large enough, ranges aside. Changes nothing."""
    opposite = market.book.sides[-incoming.side]
    for level in opposite:
        price = level.price or _price_against_market_order(market, opposite, incoming)
        if price is None or not incoming.allows(price):
            return
        reserves = []
        for resting in level.visible.values():
            if _is_self_match(incoming, resting):
                if incoming.terms.self_match is not SelfMatch.CANCEL_RESTING:
                    return
                continue
            yield resting, opposite.shown(resting), price
            if reserve := opposite.booked(resting) - opposite.shown(resting):
                reserves.append((resting, reserve, price))
        yield from reserves
        for resting in level.hidden.values() if level.hidden else ():
            if not _is_self_match(incoming, resting):
                yield resting, opposite.booked(resting), price
            elif incoming.terms.self_match is not SelfMatch.CANCEL_RESTING:
                return


def fills(market: Market, incoming: Order) -> Iterator[tuple[Order, int, Price]]:
    """The fills that the order would get, ranges aside."""
    left = market.book.sides[incoming.side].booked(incoming)
    for resting, quantity, price in counterparties(market, incoming):
        if left <= 0:
            return
        yield resting, min(quantity, left), price
        left -= quantity


def fills_completely(market: Market, incoming: Order) -> bool:
    bound = market.high if incoming.side > 0 else market.low
    furthest = incoming.price if incoming.price and not incoming.allows(bound) else bound
    if market.book.sides[-incoming.side].depth(furthest) < incoming.open:
        return False  # Known from the levels' totals, without a walk through every order.
    expected = list(fills(market, incoming))
    return sum(quantity for _, quantity, _ in expected) == incoming.open and all(
        market.low <= price <= market.high for _, _, price in expected
    )


def stays_passive(market: Market, incoming: Order) -> bool:
    """Book-or-cancel: it would meet only hidden orders, and start no interruption (§ 143(1)(b))."""
    return all(
        resting.peak == 0 and market.low <= price <= market.high
        for resting, _, price in fills(market, incoming)
    )


def _price_against_market_order(market: Market, resting: BookSide, incoming: Order) -> Price | None:
    """The reference price, unless a limit on either side lies beyond it."""
    prices = market.state.reference_price, resting.best_limit(), incoming.price
    return min((price for price in prices if price), key=resting.rank, default=None)


def _is_self_match(incoming: Order, resting: Order) -> bool:
    mark = incoming.terms.self_match_id
    return bool(mark) and mark == resting.terms.self_match_id and incoming.member == resting.member


def _prevent_self_match(market: Market, incoming: Order, resting: Order) -> None:
    if incoming.terms.self_match is not SelfMatch.CANCEL_INCOMING:
        market.cancel(resting, CancelReason.SELF_MATCH)
    if incoming.terms.self_match is not SelfMatch.CANCEL_RESTING:
        market.cancel(incoming, CancelReason.SELF_MATCH)
