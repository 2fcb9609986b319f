"""Mistrades: applications, the market-driven price, and decisions (§§ 31, 33, 33a)."""

from itertools import islice
from typing import Annotated, Self

from fastapi import APIRouter, Query, Response
from pydantic import StrictBool

from engine.basics.prices import HUNDRED_PERCENT, SCALE, format_price
from engine.basics.refusals import Reason, Refusal
from engine.commands import OPERATOR, Actor
from engine.orders import Trade
from engine.supervision.deadlines import application_deadline
from engine.supervision.market_price import Assessment, Method, assess
from engine.supervision.mistrades import (
    Application,
    ApplyForCancellation,
    CancelTrade,
    PutInWriting,
    RefuseApplication,
    Standing,
)
from gateway.control import words
from gateway.control.audit import Act, ActDep
from gateway.control.control import ControlDep
from gateway.control.errors import ApiError
from gateway.control.queries.trades import amending
from gateway.control.reading import VenueNow, answer, encoded
from gateway.control.types import (
    MAX_ID,
    Before,
    Body,
    Id,
    Limit,
    Name,
    PriceIn,
    PriceOut,
    Text,
    TimeOut,
    View,
)
from gateway.control.views import TradeView
from gateway.journal.evidence import evidence_for
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Mistrades"])


class ApplicationRequest(Body):
    trade_id: Id
    """The trade names the security, time, volume and price"""
    member: Name
    company: Text
    contact: Text
    market_price: PriceIn
    """The market-driven price, as the applicant sees it"""
    formula: Text = ""
    """Required for a structured product"""
    by_telephone: bool = False
    confirmed_to_specialist: bool = False
    """The applicant confirmed or changed its order when the Specialist asked"""


class CancellationRequest(Body):
    reason: Text = ""
    """Published with the notice"""


class DecisionRequest(CancellationRequest):
    grant: StrictBool
    method: Method | None = None
    """Left out: the entered price if there is one, else the first method available"""
    entered_price: PriceIn | None = None
    force: bool = False
    """Grant it although the price is not obviously off-market"""


class CalculationView(View):
    method: Method
    price: PriceOut
    working: list[str]


class ThresholdView(View):
    rule: str
    distance: PriceOut
    inclusive: bool
    """Whether a deviation of just this distance is off-market"""
    working: str


class AssessmentView(View):
    chosen: CalculationView
    available: list[CalculationView]
    deviation: PriceOut
    deviation_percent: PriceOut
    threshold: ThresholdView
    off_market: bool

    @classmethod
    def of(cls, assessment: Assessment) -> Self:
        fields = {name: getattr(assessment, name) for name in assessment.__struct_fields__}
        percent = assessment.deviation * HUNDRED_PERCENT // assessment.chosen.price
        fields["deviation_percent"] = percent - percent % (SCALE // 100)
        return cls.model_validate(fields, from_attributes=True)


class ApplicationView(View):
    id: int
    trade: TradeView
    applicant: str
    company: str
    contact: str
    market_price: PriceOut
    formula: str
    received: TimeOut
    deadline: TimeOut
    writing_due: TimeOut | None
    """While a telephone application waits to be put in writing"""
    standing: Standing
    decided: TimeOut | None
    reason: str
    assessment: AssessmentView | None
    """What the decision rested on"""

    @classmethod
    def of(cls, application: Application) -> Self:
        fields = {name: getattr(application, name) for name in application.__struct_fields__}
        basis = application.assessment and AssessmentView.of(application.assessment)
        trade = TradeView.of(application.trade)
        return cls.model_validate({**fields, "trade": trade, "assessment": basis})


class Admissibility(View):
    member: str
    refusal: str | None
    """Null if it may apply now"""


class TradeReview(View):
    trade: TradeView
    deadline: TimeOut
    applicants: list[Admissibility]
    assessment: AssessmentView | None
    """Null if nothing went before the trade and no price is entered"""
    applications: list[ApplicationView]


@router.get("/trades/{trade_id}/review")
async def review_trade(
    venue: VenueNow,
    trade_id: Id,
    method: Annotated[Method | None, Query(description="Left out: as in a decision")] = None,
    entered_price: PriceIn | None = None,
) -> TradeReview:
    """Show who may dispute a trade and until when, its market-driven price, and the verdict."""
    trade = stored_trade(venue, trade_id)
    instrument = venue.exchange.markets[trade.instrument].instrument
    members = trade.buyer, trade.seller, instrument.specialist, instrument.quote_provider
    assessment = _assessment(venue, trade, method, entered_price)
    applications = venue.supervision.mistrades.applications.values()
    return TradeReview(
        trade=TradeView.of(trade),
        deadline=application_deadline(instrument, trade),
        applicants=[_admissibility(venue, trade, m) for m in dict.fromkeys(members) if m],
        assessment=AssessmentView.of(assessment) if assessment else None,
        applications=[ApplicationView.of(a) for a in applications if a.trade.id == trade.id],
    )


@router.post("/trades/{trade_id}/cancel")
async def cancel_trade(
    control: ControlDep, act: ActDep, trade_id: Id, body: CancellationRequest | None = None
) -> TradeView:
    """Cancel a trade unasked. Open applications for it are granted."""
    venue = control.venue
    async with amending(control) as amended:
        trade = stored_trade(venue, trade_id)
        command = cancellation(venue, trade, act.reason, _assessment(venue, trade, None, None))
        act.execute(command, f"Cancel {_named(venue, trade)}", "Cancelled", _parties(trade))
        amended.add(trade.instrument)
    return TradeView.of(stored_trade(control.venue, trade_id))


@router.get("/mistrades", response_model=list[ApplicationView])
async def mistrades(
    venue: VenueNow, standing: Standing | None = None, before: Before = MAX_ID, limit: Limit = 200
) -> Response:
    """List mistrade applications, newest first."""
    applications = reversed(venue.supervision.mistrades.applications.values())
    found = (a for a in applications if a.id < before and standing in (None, a.standing))
    return answer(await encoded(list(islice(found, limit)), ApplicationView.of))


@router.post("/mistrades")
async def apply_for_cancellation(
    control: ControlDep, act: ActDep, body: ApplicationRequest
) -> ApplicationView:
    """Record a member's mistrade application, if it is admissible."""
    venue, stated = control.venue, body.model_dump(exclude={"trade_id", "member", "market_price"})
    actor, trade = Actor(body.member, operator=True), stored_trade(venue, body.trade_id)
    command = ApplyForCancellation(actor, trade, market_price=body.market_price, **stated)
    what = f"Record a mistrade application for {_named(venue, trade)}"
    act.execute(command, what, "Recorded and published")
    return ApplicationView.of(next(reversed(venue.supervision.mistrades.applications.values())))


@router.post("/mistrades/{application_id}/writing")
async def put_in_writing(control: ControlDep, act: ActDep, application_id: Id) -> ApplicationView:
    """Record that a telephone application has been put in writing."""
    what = f"Record that mistrade application {application_id} is in writing"
    act.execute(PutInWriting(OPERATOR, application_id), what)
    return ApplicationView.of(control.venue.supervision.mistrades.applications[application_id])


@router.post("/mistrades/{application_id}/decision")
async def decide_mistrade(
    control: ControlDep, venue: VenueNow, act: ActDep, application_id: Id, body: DecisionRequest
) -> ApplicationView:
    """Grant an application, which cancels the trade, or refuse it."""
    async with amending(control) as amended:
        application = _open_application(venue, application_id)
        _decide(venue, act, application, body)
        if body.grant:
            amended.add(application.trade.instrument)
    return ApplicationView.of(application)


def _decide(venue: Venue, act: Act, application: Application, body: DecisionRequest) -> None:
    trade = stored_trade(venue, application.trade.id)
    assessment = _assessment(venue, trade, body.method, body.entered_price)
    verb = ("Grant, by override," if body.force else "Grant") if body.grant else "Refuse"
    what = f"{verb} mistrade application {application.id} for {_named(venue, trade)}"
    with act(what, application.applicant):
        if body.grant:
            if not body.force:
                _check_off_market(assessment)
            act.submit(cancellation(venue, trade, act.reason, assessment))
        else:
            act.submit(RefuseApplication(OPERATOR, application.id, act.reason, assessment))
        act.result = "The trade is cancelled" if body.grant else "The trade stands"


def stored_trade(venue: Venue, trade_id: int) -> Trade:
    if trade := venue.journal.trade(trade_id):
        return trade
    last = venue.exchange.ledger.counters.trade_id
    allowed = f"the trades are numbered 1 to {last}" if last else "there has been no trade"
    raise ApiError.about(404, Reason.UNKNOWN_TRADE, "trade_id", trade_id, allowed)


def _open_application(venue: Venue, number: int) -> Application:
    application = venue.supervision.mistrades.applications.get(number)
    if application is None:
        raise Refusal(Reason.UNKNOWN_TRADE, "§ 31", "application", number, "there is none such")
    if application.standing is not Standing.OPEN:
        allowed = f"it is already {application.standing}"
        raise Refusal(Reason.TOO_LATE, "§ 31", "application", number, allowed)
    return application


def _admissibility(venue: Venue, trade: Trade, member: str) -> Admissibility:
    try:
        venue.supervision.mistrades.check_admissible(trade, member)
    except Refusal as refusal:
        return Admissibility(member=member, refusal=f"{refusal.rule}: {refusal.allowed}")
    return Admissibility(member=member, refusal=None)


def _assessment(
    venue: Venue, trade: Trade, method: Method | None, entered: int | None
) -> Assessment | None:
    """None where no method is available and none was asked for."""
    method = method or (None if entered is None else Method.ENTERED_PRICE)
    instrument = venue.exchange.markets[trade.instrument].instrument
    try:
        return assess(instrument, trade, evidence_for(venue.journal, trade), method, entered)
    except Refusal:
        if method:
            raise
        return None


def _check_off_market(assessment: Assessment | None) -> None:
    if assessment is None:
        allowed = "no price or quote went before this trade, so enter its market-driven price"
        raise Refusal(Reason.MISSING_VALUE, "§ 33(1)", "entered_price", None, allowed)
    if not assessment.off_market:
        deviation, price = map(format_price, (assessment.deviation, assessment.chosen.price))
        allowed = f"the trade lies {deviation} from the market-driven price of {price}, and is "
        allowed += f"off-market only by {assessment.threshold.working}; force overrides this"
        raise ApiError.about(
            409, "not_off_market", "grant", "true", allowed, assessment.threshold.rule
        )


def cancellation(
    venue: Venue, trade: Trade, reason: str, assessment: Assessment | None = None
) -> CancelTrade:
    buy, sell = venue.order(trade.buy_order), venue.order(trade.sell_order)
    assert buy is not None and sell is not None
    return CancelTrade(OPERATOR, trade, buy, sell, reason, assessment)


def _named(venue: Venue, trade: Trade) -> str:
    symbol = words.symbol(venue.exchange.markets[trade.instrument].instrument)
    return f"trade {trade.id}, {trade.quantity:,} {symbol} at {words.figure(trade.price)}"


def _parties(trade: Trade) -> str:
    return ", ".join(dict.fromkeys([trade.buyer, trade.seller]))
