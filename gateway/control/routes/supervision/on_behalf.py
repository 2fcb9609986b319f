"""Trading on Behalf (§ 44(4))."""

from typing import Final

from fastapi import APIRouter
from pydantic import Field, StrictBool

from engine.basics.refusals import Reason
from engine.commands import Actor
from engine.events import OrderEvent
from engine.orders import Capacity, Order, Quote
from engine.supervision.on_behalf import (
    PIN,
    RULE,
    DeleteOnBehalf,
    DeleteQuoteOnBehalf,
    EnterOnBehalf,
    MassDelete,
)
from gateway.control import words
from gateway.control.audit import ActDep
from gateway.control.control import Control, ControlDep
from gateway.control.errors import ApiError
from gateway.control.reading import key_of
from gateway.control.routes.supervision.pins import PinAttempts, Pins
from gateway.control.types import (
    Body,
    Digits,
    Id,
    Name,
    PriceIn,
    Quantity,
    SideIn,
    View,
    side_name,
)
from gateway.control.views import OrderView, QuoteView

router = APIRouter(prefix="/api", tags=["Trading on Behalf"])

MAX_LISTED: Final = 200


class OnBehalfRequest(Body):
    member: Name
    user: Digits | None = None
    """An active user ID of the member"""
    pin: Digits | None = Field(default=None, repr=False)
    """In place of the user ID, for mass deletion alone"""


class OrderOnBehalf(OnBehalfRequest):
    isin: Name
    currency: Name | None = None
    side: SideIn
    quantity: Quantity
    price: PriceIn | None = None
    """Left out: a market order"""
    capacity: Capacity = Capacity.CUSTOMER


class QuoteDeletion(OnBehalfRequest):
    isin: Name
    currency: Name | None = None


class MassDeletionScope(OnBehalfRequest):
    isin: Name | None = None
    """Left out: every instrument"""
    currency: Name | None = None
    side: SideIn | None = None
    """Only orders of this side, and no quotes"""
    orders: bool = True
    quotes: bool = True


class MassDeletionRequest(MassDeletionScope):
    confirm: StrictBool = False
    """Must be true"""


class MassDeletion(View):
    order_count: int
    quote_count: int
    orders: list[OrderView]
    """The first 200"""
    quotes: list[QuoteView]
    """The first 200"""


@router.post("/on-behalf/orders")
async def enter_on_behalf(control: ControlDep, act: ActDep, body: OrderOnBehalf) -> OrderView:
    """Enter a market or limit order for a member. 403 without an active user ID."""
    venue = control.venue
    if (earlier := act.done_before()) and (order := venue.order(earlier.order_id or 0)):
        act.intend(f"Send the request for order {order.id} again", caller(body))
        act.result = "It was entered before, and is not entered again"
        return OrderView.of(order)
    actor, market = legitimated(control, body), control.market(body.isin, body.currency)
    ticket = words.ticket(market.instrument, body.side, body.quantity, body.price)
    with act(f"Enter an order on behalf: {ticket}", caller(body)):
        events = act.submit(
            EnterOnBehalf(actor, market.key, body.side, body.quantity, body.price, body.capacity)
        )
        order = act.concerns(next(e.order.id for e in events if isinstance(e, OrderEvent)))
    await act.finished()
    return OrderView.of(order)


@router.post("/on-behalf/orders/{order_id}/delete")
async def delete_on_behalf(
    control: ControlDep, act: ActDep, order_id: Id, body: OnBehalfRequest
) -> OrderView:
    """Delete one of a member's orders. In a freeze it stays open until that ends."""
    with act(f"Delete order {order_id} on behalf", caller(body)):
        act.submit(DeleteOnBehalf(legitimated(control, body), order_id))
        order = act.concerns(order_id)
    return OrderView.of(order)


@router.post("/on-behalf/quotes/delete")
async def delete_quote_on_behalf(
    control: ControlDep, act: ActDep, body: QuoteDeletion
) -> QuoteView:
    """Delete a Designated Sponsor's or Quote Provider's quote; never a Specialist's."""
    actor, market = legitimated(control, body), control.market(body.isin, body.currency)
    quotes, what = dict(market.quotes), f"Delete the quote in {words.symbol(market.instrument)}"
    act.execute(DeleteQuoteOnBehalf(actor, market.key), f"{what} on behalf", member=caller(body))
    return QuoteView.of(quotes[actor.member])


@router.post("/on-behalf/mass-deletion/preview")
async def preview_mass_deletion(
    control: ControlDep, act: ActDep, pins: Pins, body: MassDeletionScope
) -> MassDeletion:
    """Show what a mass deletion would delete, by user ID or PIN."""
    with act(f"Preview the deletion of {_scope(body)}", caller(body)):
        orders, quotes = _selection(control, pins, _mass_delete(control, body))
        act.result = f"It would delete {_amount(orders, quotes)}"
    return _summary(orders, quotes)


@router.post("/on-behalf/mass-deletion")
async def mass_delete(
    control: ControlDep, act: ActDep, pins: Pins, body: MassDeletionRequest
) -> MassDeletion:
    """Delete a member's orders and quotes, by user ID or PIN."""
    with act(f"Delete {_scope(body)} on behalf", caller(body)):
        command = _mass_delete(control, body)
        orders, quotes = _selection(control, pins, command)
        if not body.confirm:
            allowed = f"set it to true to delete {len(orders)} orders and {len(quotes)} quotes"
            raise ApiError.about(422, Reason.MISSING_VALUE, "confirm", None, allowed, RULE)
        act.submit(command)
        act.result = f"{_amount(orders, quotes)} deleted"
    return _summary(orders, quotes)


def caller(body: OnBehalfRequest) -> str:
    proof = f"user {body.user}" if body.user else "by PIN" if body.pin else "no user ID"
    return f"{body.member} ({proof})"


def _scope(body: MassDeletionScope) -> str:
    side = f"{side_name(body.side)} " if body.side else ""
    kinds = [f"{side}orders"] * body.orders + ["quotes"] * (body.quotes and not side)
    return f"all {' and '.join(kinds)} in {body.isin or 'every instrument'}" if kinds else "nothing"


def _amount(orders: list[Order], quotes: list[Quote]) -> str:
    return f"{words.counted(len(orders), 'order')} and {words.counted(len(quotes), 'quote')}"


def legitimated(control: Control, body: OnBehalfRequest) -> Actor:
    """Legitimation comes before all else that may be wrong with a request."""
    if body.pin is not None:
        allowed = "a PIN serves for mass deletion alone; name an active user ID instead"
        raise ApiError.about(403, Reason.NOT_AUTHORISED, PIN, "***", allowed, RULE)
    actor = _actor(body)
    control.venue.supervision.on_behalf.legitimate(actor)
    return actor


def _actor(body: OnBehalfRequest) -> Actor:
    return Actor(body.member, user=body.user or "", operator=True)


def _mass_delete(control: Control, body: MassDeletionScope) -> MassDelete:
    if body.user and body.pin is not None:
        allowed = "name either a user ID or the PIN"
        raise ApiError.about(422, Reason.INVALID_COMBINATION, PIN, "***", allowed, RULE)
    key = key_of(control, body.isin, body.currency)
    return MassDelete(_actor(body), body.pin, key, body.side, body.orders, body.quotes)


def _selection(
    control: Control, pins: PinAttempts, command: MassDelete
) -> tuple[list[Order], list[Quote]]:
    preview = control.venue.supervision.on_behalf.preview
    if command.pin is None:
        return preview(command)
    with pins.attempt(command.actor.member):
        return preview(command)


def _summary(orders: list[Order], quotes: list[Quote]) -> MassDeletion:
    return MassDeletion(
        order_count=len(orders),
        quote_count=len(quotes),
        orders=[OrderView.of(order) for order in orders[:MAX_LISTED]],
        quotes=[QuoteView.of(quote) for quote in quotes[:MAX_LISTED]],
    )
