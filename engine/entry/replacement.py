"""Changing an order (§ 31(2)). Afterwards all is as if it had been entered so, priority aside."""

from datetime import date
from operator import attrgetter
from typing import Final

from engine.basics.phases import Phase
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import ReplaceOrder
from engine.dark.volume_discovery import VolumeDiscovery
from engine.market import Market
from engine.orders import Order, OrderType, Place, Terms

_SIMPLE: Final = frozenset({OrderType.MARKET, OrderType.LIMIT})
_STOPS: Final = frozenset({OrderType.STOP_MARKET, OrderType.STOP_LIMIT})

_placing = attrgetter(
    "condition",
    "restriction",
    "discovery_limit",
    "minimum_quantity",
    "sweep",
    "peak_low",
    "peak_high",
)
_trigger = attrgetter("trail", "trail_percent", "event_reference", "event_level", "event_rising")


def check_change(market: Market, order: Order, change: ReplaceOrder) -> None:
    old, new = order.terms, change.terms
    if change.side is not order.side:
        allowed = f"the order stays a {order.side.name.lower()}"
        raise Refusal(
            Reason.CANNOT_BE_CHANGED, "§ 31", Field.SIDE, change.side.name.lower(), allowed
        )
    if market.state.surplus and market.state.phase is Phase.BALANCING:
        allowed = "no order is changed during balancing"
        raise Refusal(Reason.NOT_IN_THIS_PHASE, "§ 67(4)", Field.PHASE, Phase.BALANCING, allowed)
    if order.place is Place.DONE_FOR_DAY:
        allowed = "the order is done for the day, and until tomorrow it can only be deleted"
        raise Refusal(Reason.CANNOT_BE_CHANGED, "", Field.ORDER, order.id, allowed)
    if new.book is not old.book:
        allowed = f"the order stays in the {old.book} book"
        raise Refusal(Reason.CANNOT_BE_CHANGED, "§ 31", Field.BOOK, new.book, allowed)
    if new.type is not old.type and new.type not in (types := _may_become(order)):
        allowed = f"this order must stay {' or '.join(sorted({old.type, *types}))}, "
        allowed += "and a change states the whole order anew"
        raise Refusal(Reason.CANNOT_BE_CHANGED, "§ 31", Field.TYPE, new.type, allowed)


def kept_date(order: Order, new: Terms) -> date | None:
    """A change that leaves the validity alone does not lengthen the order's life."""
    same = new.validity is order.terms.validity and new.expire_date == order.terms.expire_date
    return order.valid_until if same else None


def _may_become(order: Order) -> frozenset[OrderType]:
    kind = order.terms.type
    plain = kind in _SIMPLE or order.triggered or kind is OrderType.MARKET_TO_LIMIT
    return (_SIMPLE if plain else frozenset()) | (_STOPS if kind in _STOPS else frozenset())


def _same_trigger(order: Order, change: ReplaceOrder) -> bool:
    """Whether the change restates what the order waits for, or was triggered by."""
    old, new = order.terms, change.terms
    if new.type in _SIMPLE or _trigger(new) != _trigger(old):
        return False
    if order.limit_leg and change.price not in (order.limit_leg, order.price):
        return False
    return new.stop_price in (None, old.stop_price, order.stop)


def _new_limit(order: Order, change: ReplaceOrder) -> Price | None:
    """An order that has become a market or limit order stays one if it is restated as entered."""
    kind = change.terms.type
    if kind is OrderType.MARKET_TO_LIMIT:
        return order.price
    if order.triggered and kind is OrderType.ONE_CANCELS_OTHER and _same_trigger(order, change):
        return change.terms.stop_limit
    return change.price


def keeps_priority(market: Market, order: Order, change: ReplaceOrder) -> bool:
    old, new = order.terms, change.terms
    if order.place is Place.WAITING:
        return False
    if order.stop is not None and new.type not in _SIMPLE and not _same_trigger(order, change):
        return False
    if new.trade_at_close > old.trade_at_close and market.state.phase is Phase.TRADE_AT_CLOSE:
        return False
    return (
        _new_limit(order, change) == order.price
        and change.quantity <= order.quantity
        and (new.peak or 0) <= (old.peak or 0)
        and _placing(new) == _placing(old)
    )


def apply_change(
    market: Market, order: Order, change: ReplaceOrder, valid_until: date, keeps: bool
) -> None:
    """Afterwards the order is where it was, or nowhere and due to be received, or filled."""
    book, old, new = market.book, order.terms, change.terms
    open_quantity, price = change.quantity - order.filled, _new_limit(order, change)
    disarmed = order.stop is not None and not _same_trigger(order, change)
    book.touch()
    if open_quantity <= 0:
        book.end(order, None)
        order.quantity, order.client_id, order.echo = order.filled, change.client_id, change.echo
        order.session = change.actor.session
        return
    if (call := market.state.call) and order.id in call.asked:
        call.confirmed.add(order.id)
        order.confirmed = True
    order.confirmed |= order.asked
    if keeps and order.place is not Place.SIDE_BOOK:
        smaller = order.peak and new.peak and new.peak != old.peak
        book.resize(
            order, open_quantity, min(order.peak or 0, new.peak or 0) if smaller else order.peak
        )
    else:
        book.withdraw(order)
        order.open, order.price = open_quantity, price
    if disarmed:
        order.stop = order.anchor = order.limit_leg = None
        order.triggered = False
    if not old.persistent:
        del market.ledger.non_persistent[order.session][order.id]
    order.quantity, order.terms, order.valid_until = change.quantity, new, valid_until
    order.client_id, order.echo = change.client_id, change.echo
    order.session, order.user = change.actor.session, change.actor.user or order.user
    book.adopt(order)
    if not keeps:
        order.first_quantity = 0
        book.renew(order)
        market.prepare(order)
    elif new.discovery_limit:
        market.dark(VolumeDiscovery).add(order)  # A smaller peak leaves a larger reserve.
