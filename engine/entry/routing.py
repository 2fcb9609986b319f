"""Where an order goes: a side book, the waiting orders, or the trading model."""

from typing import Final

from engine.commands import EnterOrder, ReplaceOrder
from engine.dark.block import BlockBook
from engine.dark.midpoint import MidpointBook
from engine.dark.volume_discovery import VolumeDiscovery
from engine.market import Market
from engine.matching.triggers import trailing_anchor, trailing_stop
from engine.orders import BookType, Order, OrderType, Place

_SIDE_BOOKS: Final[dict[BookType, type[MidpointBook | BlockBook]]] = {
    BookType.MIDPOINT: MidpointBook,
    BookType.BLOCK: BlockBook,
}
_STOPS: Final = frozenset(
    {OrderType.STOP_MARKET, OrderType.STOP_LIMIT, OrderType.ONE_CANCELS_OTHER}
)
_ICEBERGS: Final = frozenset({OrderType.ICEBERG, OrderType.VOLUME_DISCOVERY})


def _side_book(market: Market, book: BookType) -> MidpointBook | BlockBook:
    found = market.companion(_SIDE_BOOKS[book])
    assert isinstance(found, MidpointBook | BlockBook)
    return found


def check_destination(market: Market, request: EnterOrder | ReplaceOrder) -> None:
    terms = request.terms
    if terms.book is not BookType.VISIBLE:
        _SIDE_BOOKS[terms.book].check(market.instrument, request)
        return
    if terms.sweep:
        MidpointBook.check(market.instrument, request)
    market.model.check(request)
    if terms.type is OrderType.VOLUME_DISCOVERY and isinstance(request, EnterOrder):
        market.companion(VolumeDiscovery).check_room(request.side)


def prepare(market: Market, order: Order) -> None:
    """Derive an order's peak and stop from its terms."""
    terms = order.terms
    order.first_quantity = order.quantity
    order.peak = (
        terms.peak if terms.type in _ICEBERGS else 0 if terms.type is OrderType.HIDDEN else None
    )
    if order.triggered:
        return
    if terms.type in _STOPS:
        order.stop = terms.stop_price
    elif terms.type is OrderType.ORDER_ON_EVENT:
        order.stop = terms.event_level
    elif terms.type is OrderType.TRAILING_STOP:
        reference = market.model.trailing_reference(order.side) or 0
        order.stop = (
            order.stop
            or terms.stop_price
            or trailing_stop(order.side, terms, market.instrument.ticks, reference)
        )
        order.anchor = trailing_anchor(order.side, terms, order.stop)


def route(market: Market, order: Order) -> None:
    """Send an order that is nowhere to where it belongs, and let it trade."""
    terms = order.terms
    if terms.book is not BookType.VISIBLE:
        _side_book(market, terms.book).receive(order)
        return
    if terms.sweep:
        market.companion(MidpointBook).sweep(order)
        if not order.open:
            return
    if order.stop is None or order.triggered:
        market.model.receive(order)
        if terms.type is OrderType.VOLUME_DISCOVERY and order.open:
            market.companion(VolumeDiscovery).add(order)
        return
    if terms.type is OrderType.ONE_CANCELS_OTHER:
        market.model.receive(order)
    else:
        order.place = Place.WAITING
    if order.open:
        market.triggers.add(order)
        last = market.state.last_price
        if last is not None and market.model.stops_follow_prices:
            market.triggers.fire_reached(order.side, last)


def put_back(market: Market, order: Order) -> None:
    """Return a stored order to its place, without trading. Call it in the order of priority."""
    if order.place is Place.SIDE_BOOK:
        _side_book(market, order.terms.book).add(order)
    elif order.place is Place.TRIGGERED:
        market.triggers.fired[order.id] = order
    elif order.place is not Place.PENDING:
        if order.place is not Place.WAITING:
            market.rest(order)
        if order.stop is not None and not order.triggered:
            market.triggers.add(order)
        if order.terms.type is OrderType.VOLUME_DISCOVERY:
            market.companion(VolumeDiscovery).add(order)
