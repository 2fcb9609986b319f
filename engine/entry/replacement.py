"""What a change to an order may touch, and when it costs the time priority (§ 31(2))."""

from datetime import date
from typing import Final

from engine.basics.phases import Phase
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import ReplaceOrder
from engine.entry.routing import prepare
from engine.market import Market
from engine.orders import Order, OrderType, Place, Terms

_SIMPLE: Final = frozenset({OrderType.MARKET, OrderType.LIMIT})
_STOPS: Final = frozenset({OrderType.STOP_MARKET, OrderType.STOP_LIMIT})


def check_change(market: Market, order: Order, change: ReplaceOrder) -> None:
    old, new = order.terms, change.terms
    if change.side is not order.side:
        allowed = f"the order stays a {order.side.name.lower()}"
        raise Refusal(
            Reason.CANNOT_BE_CHANGED, "§ 31", Field.SIDE, change.side.name.lower(), allowed
        )
    if market.state.surplus:
        allowed = "no order is changed during balancing"
        raise Refusal(Reason.NOT_IN_THIS_PHASE, "§ 67(4)", Field.PHASE, Phase.BALANCING, allowed)
    if new.book is not old.book:
        allowed = f"the order stays in the {old.book} book"
        raise Refusal(Reason.CANNOT_BE_CHANGED, "§ 31", Field.BOOK, new.book, allowed)
    if new.type is not old.type and new.type not in (types := _may_become(order)):
        allowed = f"this order must stay {' or '.join(sorted({old.type, *types}))}, "
        allowed += "and a change states the whole order anew"
        raise Refusal(Reason.CANNOT_BE_CHANGED, "§ 31", Field.TYPE, new.type, allowed)


def _may_become(order: Order) -> frozenset[OrderType]:
    kind = order.terms.type
    if kind in _SIMPLE or order.triggered or kind is OrderType.MARKET_TO_LIMIT:
        return _SIMPLE
    return _STOPS if kind in _STOPS else frozenset()


def _new_limit(order: Order, change: ReplaceOrder) -> Price | None:
    """An order that has become a market or limit order stays one, even if restated as entered."""
    if change.terms.type is OrderType.MARKET_TO_LIMIT:
        return order.price
    if order.triggered and change.terms.type is OrderType.ONE_CANCELS_OTHER:
        return change.terms.stop_limit
    return change.price


def _placing(terms: Terms) -> tuple[object, ...]:
    return terms.condition, terms.restriction, terms.discovery_limit, terms.minimum_quantity


def keeps_priority(order: Order, change: ReplaceOrder) -> bool:
    old, new = order.terms, change.terms
    if order.place is Place.WAITING or (not order.triggered and new.stop_price != old.stop_price):
        return False
    return (
        _new_limit(order, change) == order.price
        and change.quantity <= order.quantity
        and (new is old or ((new.peak or 0) <= (old.peak or 0) and _placing(new) == _placing(old)))
    )


def apply_change(
    market: Market, order: Order, change: ReplaceOrder, last_day: date, keeps: bool
) -> None:
    """Afterwards the order is where it was, or nowhere and due to be routed, or filled."""
    old, new, ledger = order.terms, change.terms, market.ledger
    open_quantity, price = change.quantity - order.filled, _new_limit(order, change)
    if open_quantity <= 0:
        market.end(order, None)
        order.quantity, order.client_id = order.filled, change.client_id
        return
    if (call := market.state.call) and order.id in call.asked:
        call.confirmed.add(order.id)
    if keeps and order.place is not Place.SIDE_BOOK:
        peak = order.peak and min(order.peak, new.peak or 0)
        market.resize(order, open_quantity, peak)
    else:
        market.withdraw(order)
        order.open, order.price = open_quantity, price
    if not old.persistent:
        del ledger.non_persistent[order.session][order.id]
    order.quantity, order.terms = change.quantity, new
    order.client_id, order.echo = change.client_id, change.echo
    order.session, order.user = change.actor.session, change.actor.user or order.user
    market.adopt(order)
    if (new.validity, new.expire_date) != (old.validity, old.expire_date):
        order.valid_until = last_day
    if not keeps:
        if (new.trail, new.trail_percent) != (old.trail, old.trail_percent) or (
            new.stop_price not in (None, old.stop_price)
        ):
            order.stop = order.stop if order.triggered else None
        market.renew(order)
        prepare(market, order)
