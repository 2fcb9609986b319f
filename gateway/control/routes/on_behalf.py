"""Trading on Behalf (§ 44(4)), and the members and users that legitimate it."""

from collections import defaultdict
from typing import Annotated, Final

from fastapi import APIRouter, Depends, FastAPI, Request
from pydantic import BeforeValidator, Field, StrictBool

from engine.basics.refusals import Reason
from engine.commands import OPERATOR, Actor, SetUserActive, SuspendMember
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
from gateway.control.control import Control, ControlDep
from gateway.control.errors import ApiError
from gateway.control.pins import PinAttempts
from gateway.control.reading import key_of
from gateway.control.types import Body, Id, Name, PriceIn, Quantity, SideIn, Text, View
from gateway.control.views import OrderView, QuoteView

router = APIRouter(prefix="/api", tags=["Trading on Behalf"])

MAX_LISTED: Final = 200

Digits = Annotated[Text, BeforeValidator(lambda v: str(v) if type(v) is int else v)]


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


class UserRequest(Body):
    user: Digits
    active: bool


class MassDeletion(View):
    order_count: int
    quote_count: int
    orders: list[OrderView]
    """The first 200"""
    quotes: list[QuoteView]
    """The first 200"""


class UserView(View):
    id: str
    active: bool


class MemberView(View):
    id: str
    name: str
    suspended: bool
    users: list[UserView]
    pin_procedure: bool
    """Whether it has opted for mass deletion by PIN"""
    pin_locked_seconds: int
    sessions: list[str]
    clearing_member: str | None
    best_executor: str | None


def attach(app: FastAPI, control: Control) -> None:
    app.state.pins = PinAttempts()
    control.venue.after_reset.append(app.state.pins.clear)


async def _pins(request: Request) -> PinAttempts:
    pins: PinAttempts = request.app.state.pins
    return pins


Pins = Annotated[PinAttempts, Depends(_pins)]


@router.post("/on-behalf/orders")
async def enter_on_behalf(control: ControlDep, body: OrderOnBehalf) -> OrderView:
    """Enter a market or limit order for a member. 403 without an active user ID."""
    actor, key = _legitimated(control, body), control.market(body.isin, body.currency).key
    events = control.venue.execute(
        EnterOnBehalf(actor, key, body.side, body.quantity, body.price, body.capacity)
    )
    entered = next(event.order for event in events if isinstance(event, OrderEvent))
    return OrderView.of(control.venue.order(entered.id) or entered)


@router.post("/on-behalf/orders/{order_id}/delete")
async def delete_on_behalf(control: ControlDep, order_id: Id, body: OnBehalfRequest) -> OrderView:
    """Delete one of a member's orders. In a freeze it stays open until that ends."""
    control.venue.execute(DeleteOnBehalf(_legitimated(control, body), order_id))
    order = control.venue.order(order_id)
    assert order is not None
    return OrderView.of(order)


@router.post("/on-behalf/quotes/delete")
async def delete_quote_on_behalf(control: ControlDep, body: QuoteDeletion) -> QuoteView:
    """Delete a Designated Sponsor's or Quote Provider's quote; never a Specialist's."""
    actor, market = _legitimated(control, body), control.market(body.isin, body.currency)
    quotes = dict(market.quotes)
    control.venue.execute(DeleteQuoteOnBehalf(actor, market.key))
    return QuoteView.of(quotes[actor.member])


@router.post("/on-behalf/mass-deletion/preview")
async def preview_mass_deletion(
    control: ControlDep, pins: Pins, body: MassDeletionScope
) -> MassDeletion:
    """Show what a mass deletion would delete, by user ID or PIN."""
    return _summary(*_selection(control, pins, _mass_delete(control, body)))


@router.post("/on-behalf/mass-deletion")
async def mass_delete(control: ControlDep, pins: Pins, body: MassDeletionRequest) -> MassDeletion:
    """Delete a member's orders and quotes, by user ID or PIN."""
    command = _mass_delete(control, body)
    with control.acting():
        orders, quotes = _selection(control, pins, command)
        if not body.confirm:
            allowed = f"set it to true to delete {len(orders)} orders and {len(quotes)} quotes"
            raise ApiError.about(422, Reason.MISSING_VALUE, "confirm", None, allowed, RULE)
        control.venue.submit(command)
    return _summary(orders, quotes)


@router.get("/members")
async def members(control: ControlDep, pins: Pins) -> list[MemberView]:
    """List the members with their users and sessions."""
    return list(_members(control, pins).values())


@router.post("/members/{member:path}/suspend")
async def suspend_member(control: ControlDep, pins: Pins, member: str) -> MemberView:
    """Suspend a member. Its orders and quotes are deleted, and new ones refused."""
    control.venue.execute(SuspendMember(OPERATOR, member, True))
    return _members(control, pins)[member]


@router.post("/members/{member:path}/readmit")
async def readmit_member(control: ControlDep, pins: Pins, member: str) -> MemberView:
    """End a member's suspension."""
    control.venue.execute(SuspendMember(OPERATOR, member, False))
    return _members(control, pins)[member]


@router.post("/members/{member:path}/users")
async def set_user(control: ControlDep, pins: Pins, member: str, body: UserRequest) -> MemberView:
    """Deactivate a user ID, or activate it again."""
    control.venue.execute(SetUserActive(OPERATOR, member, body.user, body.active))
    return _members(control, pins)[member]


def _legitimated(control: Control, body: OnBehalfRequest) -> Actor:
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


def _members(control: Control, pins: PinAttempts) -> dict[str, MemberView]:
    known, sessions = control.venue.exchange.members, defaultdict(list)
    for comp_id, settings in control.trading.items():
        sessions[settings.member].append(comp_id)
    return {
        member.id: MemberView(
            id=member.id,
            name=member.name,
            suspended=known.standing[member.id].suspended,
            users=[UserView(id=u, active=known.is_active_user(member.id, u)) for u in member.users],
            pin_procedure=member.pin is not None,
            pin_locked_seconds=pins.locked_seconds(member.id),
            sessions=sessions[member.id],
            clearing_member=member.clearing_member,
            best_executor=member.best_executor,
        )
        for member in known.values()
    }
