"""The Specialist's request to confirm an order (Mistrades § 31(5))."""

from typing import Self

from fastapi import APIRouter

from engine.commands import Actor
from engine.orders import Order
from engine.supervision.confirmations import AskToConfirm, ConfirmToSpecialist, Request
from gateway.control.audit import ActDep
from gateway.control.control import ControlDep
from gateway.control.reading import InstrumentFilter, VenueNow
from gateway.control.types import Body, Id, Limit, Name, TimeOut, View
from gateway.control.views import OrderView
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Mistrades"])


class SpecialistRequest(Body):
    order_id: Id
    specialist: Name
    """The member that asks"""


class SpecialistAnswer(Body):
    member: Name
    """The member of the order"""


class RequestView(View):
    order: OrderView
    specialist: str
    asked: TimeOut
    confirmed: bool
    """It was confirmed or changed, so its member may not apply for its trades from then on"""

    @classmethod
    def of(cls, request: Request, order: Order) -> Self:
        return cls(
            order=OrderView.of(order),
            specialist=request.specialist,
            asked=request.time,
            confirmed=order.confirmed,
        )


@router.get("/confirmation-requests")
async def confirmation_requests(
    venue: VenueNow, key: InstrumentFilter, limit: Limit = 200
) -> list[RequestView]:
    """List the Specialists' requests to confirm orders that are still live, newest first."""
    found = venue.supervision.confirmations.requests()
    wanted = [pair for pair in found if key in (None, pair[1].instrument)]
    return [RequestView.of(*pair) for pair in wanted[:limit]]


@router.post("/confirmation-requests")
async def request_confirmation(
    act: ActDep, control: ControlDep, body: SpecialistRequest
) -> RequestView:
    """Ask a member, for the Specialist, to confirm, change or delete an order."""
    with act(f"Ask for the confirmation of order {body.order_id}", body.specialist):
        act.submit(AskToConfirm(Actor(body.specialist, operator=True), body.order_id))
        act.result = f"{act.concerns(body.order_id).member} is asked"
    return _view(control.venue, body.order_id)


@router.post("/confirmation-requests/{order_id}/confirm")
async def confirm_to_specialist(
    act: ActDep, control: ControlDep, order_id: Id, body: SpecialistAnswer
) -> RequestView:
    """Record a member's confirmation to the Specialist, which forfeits a mistrade application."""
    with act(f"Confirm order {order_id} to the Specialist", body.member):
        act.submit(ConfirmToSpecialist(Actor(body.member, operator=True), order_id))
        act.concerns(order_id)
    return _view(control.venue, order_id)


def _view(venue: Venue, order_id: int) -> RequestView:
    found = venue.supervision.confirmations.requests()
    return RequestView.of(*next(pair for pair in found if pair[1].id == order_id))
