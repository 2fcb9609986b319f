"""Prices, quantities and the parameters of each order type (§§ 29, 30, 67)."""

from collections.abc import Callable, Container
from typing import Final

from engine.basics.prices import HUNDRED_PERCENT, Money, Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument, SecurityType
from engine.commands import EnterOrder, ReplaceOrder
from engine.market import Market
from engine.orders import BUY, BookType, OrderType

MAX_PEAKS: Final = 10_000  # Bounds the trades that one iceberg can cause.

Request = EnterOrder | ReplaceOrder

_PART: Final = "for an order of this quantity it"
_UNLIMITED: Final = frozenset(
    {OrderType.MARKET, OrderType.MARKET_TO_LIMIT, OrderType.STOP_MARKET, OrderType.TRAILING_STOP}
)
_MAY_HIDE: Final = frozenset(
    {SecurityType.SHARE, SecurityType.SHARE_CERTIFICATE, SecurityType.ETF, SecurityType.ETP}
)


def check_price(instrument: Instrument, field: Field, price: Price | None) -> Price:
    ticks = instrument.ticks
    if price is None:
        raise Refusal(Reason.MISSING_VALUE, "§ 29(3)", field, None, "this needs a price")
    if ticks.admits(price):
        return price
    if ticks.lowest <= price <= ticks.highest:
        below, above = format_price(ticks.round_down(price)), format_price(ticks.round_up(price))
        allowed = f"the tick here is {format_price(ticks.tick_at(price))}, so {below} or {above}"
    else:
        allowed = f"prices run from {format_price(ticks.lowest)} to {format_price(ticks.highest)}"
    raise Refusal(Reason.INVALID_PRICE, "§ 29(3)", field, format_price(price), allowed)


def check_quantity(
    field: Field, quantity: int, least: int, most: int, rule: str, subject: str = "it"
) -> None:
    if not least <= quantity <= most:
        bound = f"must be at least {least}" if quantity < least else f"may be at most {most}"
        allowed = f"{subject} {bound}"
        raise Refusal(Reason.INVALID_QUANTITY, rule, field, quantity, allowed)


def check_lot(field: Field, quantity: int, lot: int) -> None:
    if quantity % lot:
        allowed = f"it must be a multiple of the lot, {lot}"
        raise Refusal(Reason.INVALID_QUANTITY, "§ 29(4)", field, quantity, allowed)


def check_limit_order(instrument: Instrument, quantity: int, price: Price | None) -> None:
    """All that a plain limit order needs."""
    if price is None or not instrument.ticks.admits(price):
        price = check_price(instrument, Field.PRICE, price)
    if (
        not instrument.minimum_quantity <= quantity <= instrument.maximum_quantity
        or instrument.maximum_value
    ):
        _check_size(instrument, quantity, price)


def check_order(market: Market, request: Request, references: Container[str]) -> None:
    instrument, terms, price = market.instrument, request.terms, request.price
    if terms.type in _UNLIMITED and price is not None:
        allowed = f"a {terms.type} order has no limit"
        raise Refusal(Reason.INVALID_PRICE, "§ 29(1)", Field.PRICE, format_price(price), allowed)
    if price is not None or terms.type not in _UNLIMITED | {OrderType.ORDER_ON_EVENT}:
        check_price(instrument, Field.PRICE, price)
    _check_size(instrument, request.quantity, price or market.state.reference_price or 0)
    if terms.minimum_quantity:
        _check_minimum_quantity(request)
    if terms.type is OrderType.ORDER_ON_EVENT:
        _check_event(request, references)
    elif check := _CHECKS.get(terms.type):
        check(market, request)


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
    if terms.stop_price is not None or market.model.trailing_reference(request.side) is None:
        _check_stop(market, request)


def _check_event(request: Request, references: Container[str]) -> None:
    name, level = request.terms.event_reference, request.terms.event_level
    if name is None or name not in references:
        allowed = (
            "the reference is an instrument of this venue or an index that the operator has set"
        )
        raise Refusal(Reason.UNKNOWN_REFERENCE, "§ 67(5)", Field.EVENT_REFERENCE, name, allowed)
    if level is None or level <= 0:
        value = None if level is None else format_price(level)
        raise Refusal(
            Reason.INVALID_PRICE, "§ 67(5)", Field.EVENT_LEVEL, value, "it must be above 0"
        )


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
    check_quantity(Field.PEAK, peak, least, most, "§ 30(1)", _PART)
    check_lot(Field.PEAK, peak, instrument.round_lot)
    _check_value(market, request, Field.QUANTITY, quantity, instrument.iceberg_minimum_value)
    _check_value(market, request, Field.PEAK, peak, instrument.iceberg_minimum_peak_value)


def _check_volume_discovery(market: Market, request: Request) -> None:
    _check_iceberg(market, request)
    check_price(market.instrument, Field.DISCOVERY_LIMIT, request.terms.discovery_limit)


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
