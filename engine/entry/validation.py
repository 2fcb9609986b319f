"""Prices, quantities and the parameters of each order type (§§ 29, 30, 67)."""

from collections.abc import Callable, Container
from typing import Final

from engine.basics.checks import check_lot, check_positive, check_price, check_quantity
from engine.basics.prices import HUNDRED_PERCENT, Money, Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument, SecurityType
from engine.commands import EnterOrder, ReplaceOrder
from engine.dark.midpoint import MidpointBook
from engine.dark.volume_discovery import VolumeDiscovery
from engine.market import Market
from engine.orders import BUY, BookType, Condition, OrderType, Restriction

MAX_PEAKS: Final = 10_000  # Bounds the trades that one iceberg can cause.
MAX_PHASE_BOUND: Final = 10_000  # An instrument.
MAX_QUOTE_STOPS: Final = 5_000  # An instrument: one quote may trigger or move them all.

Request = EnterOrder | ReplaceOrder

_PART: Final = "for an order of this quantity it"
_UNLIMITED: Final = frozenset(
    {OrderType.MARKET, OrderType.MARKET_TO_LIMIT, OrderType.STOP_MARKET, OrderType.TRAILING_STOP}
)
_LIMIT: Final = OrderType.LIMIT
_VISIBLE: Final = BookType.VISIBLE
_SIMPLE: Final = frozenset({OrderType.MARKET, OrderType.LIMIT})
_ICEBERGS: Final = frozenset({OrderType.ICEBERG, OrderType.VOLUME_DISCOVERY})
_STOPS: Final = frozenset(
    {
        OrderType.STOP_MARKET,
        OrderType.STOP_LIMIT,
        OrderType.TRAILING_STOP,
        OrderType.ONE_CANCELS_OTHER,
    }
)
# The order types on which each of the terms has an effect.
_PARAMETERS: Final[dict[str, tuple[Field, Container[OrderType]]]] = {
    "stop_price": (Field.STOP_PRICE, _STOPS),
    "stop_limit": (Field.STOP_LIMIT, {OrderType.ONE_CANCELS_OTHER}),
    "trail": (Field.TRAIL, {OrderType.TRAILING_STOP}),
    "trail_percent": (Field.TRAIL, {OrderType.TRAILING_STOP}),
    "event_reference": (Field.EVENT_REFERENCE, {OrderType.ORDER_ON_EVENT}),
    "event_level": (Field.EVENT_LEVEL, {OrderType.ORDER_ON_EVENT}),
    "peak": (Field.PEAK, _ICEBERGS),
    "peak_low": (Field.PEAK_LOW, _ICEBERGS),
    "peak_high": (Field.PEAK_HIGH, _ICEBERGS),
    "discovery_limit": (Field.DISCOVERY_LIMIT, {OrderType.VOLUME_DISCOVERY}),
}
_MAY_HIDE: Final = frozenset(
    {SecurityType.SHARE, SecurityType.SHARE_CERTIFICATE, SecurityType.ETF, SecurityType.ETP}
)


def check_limit_order(instrument: Instrument, quantity: int, price: Price | None) -> None:
    """All that a plain limit order needs, whatever the state of the market."""
    _check_size(instrument, quantity, check_price(instrument, Field.PRICE, price))


def check_order(market: Market, request: Request, references: Container[str]) -> None:
    """Its price, size and parameters; then whether the book that it goes to can take it."""
    instrument, terms, price = market.instrument, request.terms, request.price
    if terms.type is not _LIMIT or price is None or not instrument.ticks.admits(price):
        _check_limit(instrument, terms.type, price)
    if (
        not instrument.minimum_quantity <= request.quantity <= instrument.maximum_quantity
        or instrument.maximum_value
    ):
        _check_size(instrument, request.quantity, price or market.state.reference_price or 0)
    if (
        terms.type not in _SIMPLE
        or terms.stop_price
        or terms.stop_limit
        or terms.trail
        or terms.trail_percent
        or terms.event_reference
        or terms.event_level
        or terms.peak
        or terms.peak_low
        or terms.peak_high
        or terms.discovery_limit
        or terms.minimum_quantity
    ):
        _check_parameters(market, request, references)
    if terms.book is not _VISIBLE:
        market.side_book(terms.book).check(request)
        return
    if terms.sweep:
        market.dark(MidpointBook).check(request)
    if len(market.book.phase_bound) >= MAX_PHASE_BOUND:
        _check_unbound(market, request)
    market.model.check(request)


def _check_limit(instrument: Instrument, kind: OrderType, price: Price | None) -> None:
    if kind in _UNLIMITED and price is not None:
        allowed = f"a {kind} order has no limit"
        raise Refusal(Reason.INVALID_PRICE, "§ 29(1)", Field.PRICE, format_price(price), allowed)
    if price is not None or not (kind in _UNLIMITED or kind is OrderType.ORDER_ON_EVENT):
        check_price(instrument, Field.PRICE, price)


def _check_parameters(market: Market, request: Request, references: Container[str]) -> None:
    terms = request.terms
    if terms.type is OrderType.QUOTE:
        raise Refusal(Reason.INVALID_VALUE, "§ 29(2)", Field.TYPE, terms.type, "enter a quote")
    for name, (field, types) in _PARAMETERS.items():
        if (value := getattr(terms, name)) and terms.type not in types:
            takers = ", ".join(kind for kind in OrderType if kind in types)
            allowed = f"it would have no effect on a {terms.type} order, and is for {takers}"
            shown = value if name.startswith(("peak", "event_r")) else format_price(value)
            raise Refusal(Reason.INVALID_COMBINATION, "§ 30(1)", field, shown, allowed)
    if terms.minimum_quantity:
        _check_minimum_quantity(request)
    if terms.type is OrderType.ORDER_ON_EVENT:
        _check_event(request, references)
    elif check := _CHECKS.get(terms.type):
        check(market, request)
    crowded = not market.prices.move_stops and len(market.triggers.waiting) >= MAX_QUOTE_STOPS
    if crowded and terms.type not in _SIMPLE and isinstance(request, EnterOrder):
        allowed = f"in the Continuous Auction at most {MAX_QUOTE_STOPS} orders wait for a trigger"
        raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.TYPE, terms.type, allowed)


def _check_unbound(market: Market, request: Request) -> None:
    """Each change of phase goes through all such orders, so their number is limited."""
    terms, bound = request.terms, market.book.phase_bound
    if isinstance(request, ReplaceOrder) and request.order_id in bound:
        return
    if (
        terms.restriction not in (None, Restriction.ACCEPT_SURPLUS)
        or terms.condition is Condition.BOOK_OR_CANCEL
        or terms.type is OrderType.MARKET_TO_LIMIT
        or request.quantity % market.instrument.round_lot
    ):
        allowed = f"it holds {MAX_PHASE_BOUND} restricted, book-or-cancel, market-to-limit and "
        allowed += "odd-lot orders, its limit"
        raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.INSTRUMENT, market.instrument.isin, allowed)


def _check_size(instrument: Instrument, quantity: int, price: Price) -> None:
    least, most = instrument.minimum_quantity, instrument.maximum_quantity
    check_quantity(Field.QUANTITY, quantity, least, most, "§ 29(4)")
    value = instrument.value(quantity, price)
    if instrument.maximum_value and value > instrument.maximum_value:
        allowed = f"that is {_worth(instrument, value)}, and the maximum order value is "
        allowed += _worth(instrument, instrument.maximum_value)
        raise Refusal(Reason.INVALID_QUANTITY, "§ 29(3)", Field.QUANTITY, quantity, allowed)


def _worth(instrument: Instrument, value: Money) -> str:
    return f"{instrument.currency} {format_price(value)}"


def _check_value(
    market: Market, request: Request, field: Field, quantity: int, least: Money
) -> None:
    instrument = market.instrument
    value = instrument.value(quantity, request.price or 0)
    if value < least:
        allowed = f"that is {_worth(instrument, value)}, and the minimum for {request.terms.type} "
        allowed += f"orders is {_worth(instrument, least)}"
        raise Refusal(Reason.INVALID_QUANTITY, "§ 30(1)", field, quantity, allowed)


def _check_minimum_quantity(request: Request) -> None:
    terms, field = request.terms, Field.MINIMUM_QUANTITY
    if terms.book is not BookType.MIDPOINT and terms.type is not OrderType.VOLUME_DISCOVERY:
        allowed = "only midpoint and volume discovery orders have a minimum quantity"
        raise Refusal(
            Reason.INVALID_COMBINATION, "§ 143(5)", field, terms.minimum_quantity, allowed
        )
    check_quantity(field, terms.minimum_quantity, 1, request.quantity, "§ 143(5)", _PART)


def _check_stop(market: Market, request: Request) -> None:
    check_price(market.instrument, Field.STOP_PRICE, request.terms.stop_price)


def _check_one_cancels_other(market: Market, request: Request) -> None:
    terms, limit = request.terms, request.price or 0
    stop = check_price(market.instrument, Field.STOP_PRICE, terms.stop_price)
    if terms.stop_limit is not None:
        check_price(market.instrument, Field.STOP_LIMIT, terms.stop_limit)
    if request.side * (stop - limit) <= 0:
        where = "a buy's stop lies above" if request.side is BUY else "a sell's stop lies below"
        allowed = f"{where} its limit, {format_price(limit)}"
        raise Refusal(
            Reason.INVALID_PRICE, "§ 67(5)", Field.STOP_PRICE, format_price(stop), allowed
        )


def _check_trailing_stop(market: Market, request: Request) -> None:
    terms = request.terms
    distance = terms.trail if terms.trail is not None else terms.trail_percent
    if distance is None or distance <= 0 or (terms.trail_percent or 0) >= HUNDRED_PERCENT:
        allowed = "a trailing stop has a distance above 0, and under 100 if that is a percentage"
        value = None if distance is None else format_price(distance)
        raise Refusal(Reason.INVALID_PRICE, "§ 67(5)", Field.TRAIL, value, allowed)
    if terms.trail and terms.trail_percent:
        allowed = "a trailing stop has an absolute distance or a percentage, not both"
        raise Refusal(
            Reason.INVALID_COMBINATION, "§ 67(5)", Field.TRAIL, format_price(distance), allowed
        )
    if terms.stop_price is not None or market.model.trailing_reference(request.side) is None:
        _check_stop(market, request)


def _check_event(request: Request, references: Container[str]) -> None:
    name, level = request.terms.event_reference, request.terms.event_level
    if name is None or name not in references:
        allowed = (
            "the reference is an instrument of this venue or an index that the operator has set"
        )
        raise Refusal(Reason.UNKNOWN_REFERENCE, "§ 67(5)", Field.EVENT_REFERENCE, name, allowed)
    check_positive(Field.EVENT_LEVEL, level, "§ 67(5)")


def _check_iceberg(market: Market, request: Request) -> None:
    instrument, quantity, peak = market.instrument, request.quantity, request.terms.peak
    if peak is None:
        raise Refusal(Reason.MISSING_VALUE, "§ 30(1)", Field.PEAK, None, "an iceberg has a peak")
    least = instrument.iceberg_minimum_quantity
    check_quantity(
        Field.QUANTITY, quantity, least, instrument.maximum_quantity, "§ 30(1)", "an iceberg"
    )
    least = max(instrument.iceberg_minimum_peak, -(-quantity // MAX_PEAKS))
    most = quantity if isinstance(request, EnterOrder) else instrument.maximum_quantity
    _check_value(market, request, Field.QUANTITY, quantity, instrument.iceberg_minimum_value)
    low, high = request.terms.peak_low, request.terms.peak_high
    if (low is None) != (high is None):
        field = Field.PEAK_LOW if low is None else Field.PEAK_HIGH
        raise Refusal(Reason.MISSING_VALUE, "", field, None, "a random peak has both bounds")
    for field, size, smallest, largest in (
        (Field.PEAK, peak, least, most),
        (Field.PEAK_LOW, low, least, most),
        (Field.PEAK_HIGH, high, low or least, instrument.maximum_quantity),
    ):
        if size is not None:
            check_quantity(field, size, max(smallest, 1), largest, "§ 30(1)", _PART)
            check_lot(field, size, instrument.round_lot)
            _check_value(market, request, field, size, instrument.iceberg_minimum_peak_value)


def _check_volume_discovery(market: Market, request: Request) -> None:
    _check_iceberg(market, request)
    check_price(market.instrument, Field.DISCOVERY_LIMIT, request.terms.discovery_limit)
    if isinstance(request, EnterOrder):
        market.dark(VolumeDiscovery).check_room(request.side)


def _check_hidden(market: Market, request: Request) -> None:
    instrument, hidden = market.instrument, OrderType.HIDDEN
    if instrument.security_type not in _MAY_HIDE:
        allowed = "it is for shares, certificates on shares, ETFs and ETPs, and this instrument is "
        allowed += instrument.security_type
        raise Refusal(Reason.NOT_IN_THIS_MODEL, "§ 67(1)", Field.TYPE, hidden, allowed)
    if not instrument.hidden_orders:
        allowed = "hidden orders are switched off for this instrument"
        raise Refusal(Reason.NOT_IN_THIS_MODEL, "§ 67(2)", Field.TYPE, hidden, allowed)
    _check_value(market, request, Field.QUANTITY, request.quantity, instrument.hidden_minimum_value)


_CHECKS: Final[dict[OrderType, Callable[[Market, Request], None]]] = {
    OrderType.STOP_MARKET: _check_stop,
    OrderType.STOP_LIMIT: _check_stop,
    OrderType.ONE_CANCELS_OTHER: _check_one_cancels_other,
    OrderType.TRAILING_STOP: _check_trailing_stop,
    OrderType.ICEBERG: _check_iceberg,
    OrderType.VOLUME_DISCOVERY: _check_volume_discovery,
    OrderType.HIDDEN: _check_hidden,
}
