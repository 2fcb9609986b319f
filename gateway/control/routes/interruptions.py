"""Extended volatility interruptions (§ 98)."""

from typing import Final, Self

from fastapi import APIRouter

from engine.commands import OPERATOR, Actor
from engine.supervision.interruptions import (
    AskTraders,
    ConfirmInAdvance,
    ConfirmOrders,
    Release,
    Review,
    SetOutsidePrice,
)
from gateway.control.control import ControlDep, MarketDep
from gateway.control.reading import VenueNow
from gateway.control.types import Body, Id, Name, PriceIn, PriceOut, TimeIn, TimeOut, View
from gateway.control.views import IndicativeView, InstrumentView, OrderView, named
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Extended interruptions"])

MAX_LISTED: Final = 200


class OutsidePriceRequest(Body):
    price: PriceIn
    """From another venue, or an expert"""


class ConfirmationRequest(Body):
    member: Name
    order_id: Id | None = None
    """Left out: all its orders concerned"""


class AdvanceConfirmationRequest(Body):
    member: Name
    start: TimeIn
    end: TimeIn
    """Both lie within today"""


class ReleaseRequest(Body):
    force: bool = False
    """Do not wait for a market-driven price or for confirmations"""


class AdvanceConfirmationView(View):
    member: str
    start: TimeOut
    end: TimeOut


class MarketDrivenTest(View):
    outside_price: PriceOut
    low: PriceOut
    high: PriceOut
    working: str
    """When a deviation is too large"""
    market_driven: bool | None
    """Null while there is no expected price"""


class TraderView(View):
    member: str
    orders: int
    quantity: int
    asked: int
    confirmed: int


class ConcernedOrder(View):
    order: OrderView
    asked: bool
    confirmed: bool


class InterruptionView(View):
    isin: str
    currency: str
    since: TimeOut
    expected: IndicativeView | None
    reference_price: PriceOut | None
    bound: PriceOut | None
    """The distance from the reference price beyond which an interruption is extended"""
    test: MarketDrivenTest | None
    """§ 98(4), once there is an outside price"""
    eurex_settlement: bool
    one_auction_a_day: bool
    traders: list[TraderView]
    """Those with orders executable at the expected price"""
    orders: list[ConcernedOrder]
    """The first 200 of those orders; none in the queue"""
    waiting_for: str | None
    """Null if it can be released"""
    priced: bool
    """False if a release means that there is no price today"""

    @classmethod
    def of(cls, review: Review, listed: int = MAX_LISTED) -> Self:
        fields = {name: getattr(review, name) for name in review.__struct_fields__}
        orders = [
            ConcernedOrder(
                order=OrderView.of(item.order), asked=item.asked, confirmed=item.confirmed
            )
            for item in review.concerned[:listed]
        ]
        derived = {"test": _test(review), "traders": _traders(review), "orders": orders}
        return cls.model_validate(
            {**fields, **named(review.instrument), **derived}, from_attributes=True
        )


@router.get("/interruptions")
async def interruptions(venue: VenueNow) -> list[InterruptionView]:
    """List the extended interruptions, the longest waiting first."""
    return [InterruptionView.of(review, 0) for review in venue.supervision.interruptions.queue()]


@router.get("/interruptions/{isin}")
async def interruption(venue: VenueNow, market: MarketDep) -> InterruptionView:
    """Show an extended interruption with the orders concerned."""
    return _review(venue, market.key)


@router.post("/interruptions/{isin}/outside-price")
async def outside_price(
    control: ControlDep, market: MarketDep, body: OutsidePriceRequest
) -> InterruptionView:
    """Test the expected price. If it is not market-driven, the traders concerned are asked."""
    control.venue.execute(SetOutsidePrice(OPERATOR, market.key, body.price))
    return _review(control.venue, market.key)


@router.post("/interruptions/{isin}/ask")
async def ask_traders(control: ControlDep, market: MarketDep) -> InterruptionView:
    """Ask the traders concerned to confirm, change or delete their orders."""
    control.venue.execute(AskTraders(OPERATOR, market.key))
    return _review(control.venue, market.key)


@router.post("/interruptions/{isin}/confirm")
async def confirm_orders(
    control: ControlDep, market: MarketDep, body: ConfirmationRequest
) -> InterruptionView:
    """Record a trader's confirmation, which forfeits a mistrade application."""
    actor = Actor(body.member, operator=True)
    control.venue.execute(ConfirmOrders(actor, market.key, body.order_id))
    return _review(control.venue, market.key)


@router.post("/interruptions/{isin}/release")
async def release(
    control: ControlDep, market: MarketDep, body: ReleaseRequest | None = None
) -> InstrumentView:
    """End an extended interruption."""
    control.venue.execute(Release(OPERATOR, market.key, bool(body and body.force)))
    return InstrumentView.of(market)


@router.get("/advance-confirmations")
async def advance_confirmations(venue: VenueNow) -> list[AdvanceConfirmationView]:
    """List today's confirmations in advance."""
    periods = venue.exchange.ledger.advance_confirmations.values()
    return [AdvanceConfirmationView.model_validate(p, from_attributes=True) for p in periods]


@router.post("/advance-confirmations")
async def confirm_in_advance(
    control: ControlDep, body: AdvanceConfirmationRequest
) -> AdvanceConfirmationView:
    """Record that a member confirms whatever it enters in a period of today."""
    control.venue.execute(ConfirmInAdvance(Actor(body.member, operator=True), body.start, body.end))
    return AdvanceConfirmationView(member=body.member, start=body.start, end=body.end)


def _review(venue: Venue, key: str) -> InterruptionView:
    return InterruptionView.of(venue.supervision.interruptions.review(key))


def _test(review: Review) -> MarketDrivenTest | None:
    if review.outside_price is None or review.band is None:
        return None
    return MarketDrivenTest(
        outside_price=review.outside_price,
        low=max(review.outside_price - review.band.distance, 0),
        high=review.outside_price + review.band.distance,
        working=review.band.working,
        market_driven=review.market_driven,
    )


def _traders(review: Review) -> list[TraderView]:
    totals: dict[str, list[int]] = {}
    for item in review.concerned:
        total = totals.setdefault(item.order.member, [0, 0, 0, 0])
        total[0] += 1
        total[1] += item.order.open
        total[2] += item.asked
        total[3] += item.confirmed
    return [
        TraderView(
            member=member, orders=orders, quantity=quantity, asked=asked, confirmed=confirmed
        )
        for member, (orders, quantity, asked, confirmed) in sorted(totals.items())
    ]
