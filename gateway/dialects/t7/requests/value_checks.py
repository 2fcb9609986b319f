"""The checks of price, value and quantity that an order asks for in group 1868 (ETI § 4.12)."""

from typing import Final

from engine.basics.phases import Phase
from engine.basics.prices import HUNDRED_PERCENT, SCALE, Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Member, PriceRange
from engine.commands import EnterOrder, ReplaceOrder
from engine.exchange import Exchange
from engine.market import Market
from engine.orders import BUY, BookType, OrderType, Side
from fix_specs import tags
from gateway.dialects.t7.refusals import FAILS_EXTENDED_CHECK, CodedRefusal
from gateway.wire import Message

_PRICE: Final = b"1"  # ValueCheckType.
_VALUE: Final = b"2"
_QUANTITY: Final = b"3"
_DO_NOT_CHECK: Final = b"0"  # ValueCheckAction.
_CHECK: Final = b"1"  # The third, best effort, lets pass what cannot be checked.
_WITHOUT_A_RANGE: Final = PriceRange(percent=10 * SCALE)


def check_values(
    request: Message, order: EnterOrder | ReplaceOrder, exchange: Exchange, key: str
) -> None:
    market, member = exchange.markets[key], exchange.members[order.actor.member]
    price_checked = False
    for entry in request.group(tags.NoValueChecks):
        kind, action = entry.fields[tags.ValueCheckType], entry.fields[tags.ValueCheckAction]
        if action == _DO_NOT_CHECK:
            continue
        if kind == _PRICE:
            price_checked = _check_price(order, market, action == _CHECK)
        elif kind == _VALUE and member.maximum_order_value is not None:
            _check_value(order, market, member, action == _CHECK)
        elif kind == _QUANTITY and order.quantity > (
            member.maximum_order_quantity or order.quantity
        ):
            allowed = f"it asks for the quantity check (1869=3), and {member.id}'s maximum is "
            allowed += str(member.maximum_order_quantity)
            raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.QUANTITY, order.quantity, allowed)
    width = market.instrument.extended_reasonability_range
    if width and not price_checked and (allowed := _unreasonable(order, market, width)):
        price, allowed = format_price(order.price or 0), f"by the extended price check, {allowed}"
        raise CodedRefusal(FAILS_EXTENDED_CHECK, Field.PRICE, price, allowed)


def _check_price(order: EnterOrder | ReplaceOrder, market: Market, mandatory: bool) -> bool:
    """Whether there was anything to check."""
    if order.price is None:
        return False
    instrument = market.instrument
    width = instrument.reasonability_range or instrument.dynamic_range or _WITHOUT_A_RANGE
    allowed = _unreasonable(order, market, width)
    if _reference(order, market) is None:
        if not mandatory:
            return False
        allowed = "there is no price yet to check it against"
    if allowed:
        allowed = f"it asks for the price reasonability check (1869=1, 1870), and {allowed}"
        price = format_price(order.price)
        raise Refusal(Reason.UNREASONABLE_PRICE, "ETI § 4.12.1", Field.PRICE, price, allowed)
    return True


def _unreasonable(order: EnterOrder | ReplaceOrder, market: Market, width: PriceRange) -> str:
    """Only a limit that reaches too far through the market is: a passive one harms nobody."""
    reference, side = _reference(order, market), order.side
    if order.price is None or reference is None:
        return ""
    bound = reference + side * max(width.absolute, reference * width.percent // HUNDRED_PERCENT)
    if side * (order.price - bound) <= 0:
        return ""
    limit = "a buy limit is at most" if side is BUY else "a sell limit is at least"
    return f"with the market at {format_price(reference)}, {limit} {format_price(bound)}"


def _reference(order: EnterOrder | ReplaceOrder, market: Market) -> Price | None:
    """A stop limit's stop, else the best limit opposite, else the last price."""
    if order.terms.type is OrderType.STOP_LIMIT:
        return order.terms.stop_price
    opposite = _best_limit(market, order.side) if order.terms.book is BookType.VISIBLE else None
    return opposite or market.state.reference_price


def _best_limit(market: Market, side: Side) -> Price | None:
    """Of the other side, while it is on offer: a call's book is crossed, and hidden is hidden."""
    if market.state.phase is not Phase.CONTINUOUS:
        return None
    level = market.book.sides[side.opposite].best_visible()
    return level.price if level else None


def _check_value(
    order: EnterOrder | ReplaceOrder, market: Market, member: Member, mandatory: bool
) -> None:
    price = order.price or order.terms.stop_price or market.state.reference_price
    value = market.instrument.value(order.quantity, price or 0)
    maximum = member.maximum_order_value or 0
    if value > maximum or (price is None and mandatory):
        worth = f"it is worth {format_price(value)}" if price else "it has no price to be valued at"
        allowed = f"it asks for the value check (1869=2), {worth}, and {member.id}'s maximum is "
        allowed += format_price(maximum)
        raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.QUANTITY, order.quantity, allowed)
