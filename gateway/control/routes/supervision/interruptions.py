"""Extended volatility interruptions (§ 98)."""

from contextlib import suppress
from typing import Final, Self

from fastapi import APIRouter, Response

from engine.basics.calendar import to_frankfurt
from engine.basics.refusals import Refusal
from engine.commands import OPERATOR, Actor
from engine.supervision.interruptions import (
    AskTraders,
    ConfirmInAdvance,
    ConfirmOrders,
    DeleteOrders,
    FindMarketDriven,
    Release,
    Review,
    SetOutsidePrice,
)
from gateway.control import words
from gateway.control.audit import ActDep
from gateway.control.control import ControlDep, MarketDep
from gateway.control.pacing import pause
from gateway.control.reading import VenueNow, answer, encoded
from gateway.control.types import Body, Id, Name, PriceIn, PriceOut, TimeIn, TimeOut, View
from gateway.control.views import IndicativeView, InstrumentView, OrderView, named
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Extended interruptions"])

MAX_LISTED: Final = 200


class OutsidePriceRequest(Body):
    price: PriceIn
    """From another venue, or an expert"""


class FindingRequest(Body):
    price: PriceIn | None = None
    """The expected price that was judged. If it has moved since, the finding is refused"""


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
    market_driven: bool | None
    """By that test or by a finding; null until there is either"""
    grounds: str | None
    """The factual criteria on which the expected price was found market-driven"""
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


@router.get("/interruptions", response_model=list[InterruptionView])
async def interruptions(venue: VenueNow) -> Response:
    """List the extended interruptions, the longest waiting first."""
    views = []
    for key in venue.supervision.interruptions.waiting():
        with suppress(Refusal):  # It may end while the sessions have their turn.
            views.append(InterruptionView.of(venue.supervision.interruptions.review(key), 0))
        await pause()
    return answer(await encoded(views, lambda view: view))


@router.get("/interruptions/{isin}")
async def interruption(venue: VenueNow, market: MarketDep) -> InterruptionView:
    """Show an extended interruption with the orders concerned."""
    return _review(venue, market.key)


@router.post("/interruptions/{isin}/outside-price")
async def outside_price(
    act: ActDep, control: ControlDep, market: MarketDep, body: OutsidePriceRequest
) -> InterruptionView:
    """Test the expected price. If it is not market-driven, the traders concerned are asked."""
    what = f"Test {words.symbol(market.instrument)} against {words.figure(body.price)} elsewhere"
    with act(what):
        act.submit(SetOutsidePrice(OPERATOR, market.key, body.price))
        view = _review(control.venue, market.key)
        act.result = f"The expected price is {'' if view.market_driven else 'not '}market-driven"
    return view


@router.post("/interruptions/{isin}/market-driven")
async def find_market_driven(
    act: ActDep, control: ControlDep, market: MarketDep, body: FindingRequest | None = None
) -> InterruptionView:
    """Find the expected price market-driven. The reason names the factual criteria (§ 98(4))."""
    with act(f"Find the price of {words.symbol(market.instrument)} market-driven"):
        act.submit(FindMarketDriven(OPERATOR, market.key, act.reason, body.price if body else None))
        view = _review(control.venue, market.key)
        assert view.expected is not None
        act.result = f"{words.figure(view.expected.price)} is market-driven on factual criteria"
    return view


@router.post("/interruptions/{isin}/ask")
async def ask_traders(act: ActDep, control: ControlDep, market: MarketDep) -> InterruptionView:
    """Ask the traders concerned to confirm, change or delete their orders."""
    what = f"Ask the traders in {words.symbol(market.instrument)} to confirm their orders"
    act.execute(AskTraders(OPERATOR, market.key), what, "They are asked")
    return _review(control.venue, market.key)


@router.post("/interruptions/{isin}/confirm")
async def confirm_orders(
    act: ActDep, control: ControlDep, market: MarketDep, body: ConfirmationRequest
) -> InterruptionView:
    """Record a trader's confirmation, which forfeits a mistrade application."""
    command = ConfirmOrders(Actor(body.member, operator=True), market.key, body.order_id)
    what = f"Confirm {_orders(body)} in {words.symbol(market.instrument)}"
    act.execute(command, what, "Confirmed; a mistrade application is forfeited")
    return _review(control.venue, market.key)


@router.post("/interruptions/{isin}/delete")
async def delete_unconfirmed(
    act: ActDep, market: MarketDep, body: ConfirmationRequest
) -> InstrumentView:
    """Delete the orders of a trader who was asked, and cannot be reached or does not answer."""
    what = f"Delete {_orders(body)} in {words.symbol(market.instrument)} by § 98(1)"
    act.intend(what, body.member)
    act.need_reason()
    command = DeleteOrders(OPERATOR, market.key, body.member, body.order_id)
    act.execute(command, what, lambda: words.phase_of(market), body.member)
    return InstrumentView.of(market)


@router.post("/interruptions/{isin}/release")
async def release(
    act: ActDep, market: MarketDep, body: ReleaseRequest | None = None
) -> InstrumentView:
    """End an extended interruption."""
    force = bool(body and body.force)
    what = f"Release {words.symbol(market.instrument)}{' by override' if force else ''}"
    act.execute(Release(OPERATOR, market.key, force), what, lambda: words.phase_of(market))
    await act.finished()
    return InstrumentView.of(market)


@router.get("/advance-confirmations")
async def advance_confirmations(venue: VenueNow) -> list[AdvanceConfirmationView]:
    """List today's confirmations in advance."""
    periods = venue.exchange.ledger.advance_confirmations.values()
    return [AdvanceConfirmationView.model_validate(p, from_attributes=True) for p in periods]


@router.post("/advance-confirmations")
async def confirm_in_advance(
    act: ActDep, body: AdvanceConfirmationRequest
) -> AdvanceConfirmationView:
    """Record that a member confirms whatever it enters in a period of today."""
    period = f"{to_frankfurt(body.start):%H:%M:%S} to {to_frankfurt(body.end):%H:%M:%S}"
    command = ConfirmInAdvance(Actor(body.member, operator=True), body.start, body.end)
    act.execute(command, f"Confirm in advance the orders from {period}", "Recorded")
    return AdvanceConfirmationView(member=body.member, start=body.start, end=body.end)


def _orders(body: ConfirmationRequest) -> str:
    return "the orders concerned" if body.order_id is None else f"order {body.order_id}"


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
