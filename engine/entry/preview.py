"""What a market or limit order for the visible book would do, were it entered now."""

from msgspec import Struct

from engine.basics.phases import Phase
from engine.basics.prices import Price
from engine.commands import EnterOrder
from engine.market import Market
from engine.matching.continuous import fills
from engine.matching.pricing import Outcome, quoted_price


class Preview(Struct, frozen=True):
    """It leaves out what the order's own trades would trigger."""

    fills: list[tuple[Price, int]]  # At once, by price.
    rests: int
    interruption: Price | None = None  # The price that would start one, now or at the call's end.
    expected: Outcome | None = (
        None  # Of the call or the binding quote, with this order in the book.
    )


def preview(market: Market, command: EnterOrder, best_executor: str | None) -> Preview:
    book, prices, order = market.book, market.prices, market.book.probe(command)
    if market.state.phase is not Phase.CONTINUOUS:
        return _in_book(market, command)
    if market.best_execution and (price := market.best_execution.price(order, best_executor)):
        return Preview([(price, order.open)], 0)
    traded: dict[Price, int] = {}
    interruption = None
    for fill in fills(book, prices, order, order.open):
        if not fill.inside:
            interruption = fill.price
            break
        if fill.quantity:
            traded[fill.price] = traded.get(fill.price, 0) + fill.quantity
    return Preview(list(traded.items()), order.open - sum(traded.values()), interruption)


def _in_book(market: Market, command: EnterOrder) -> Preview:
    book, order, call = market.book, market.book.probe(command), market.state.call
    side, interruption = book.sides[order.side], None
    side.add(order)
    expected = market.model.expected()
    if expected and call and market.prices.interruption(call, expected.price):
        interruption = expected.price
    for quote in () if market.prices.move_stops else book.quotes.values():
        if quote.binding:
            expected = quoted_price(book, market.instrument.ticks, quote.bid, quote.ask)
    side.remove(order)
    return Preview([], order.open, interruption, expected)
