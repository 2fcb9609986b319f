"""Quote obligations: today's figures, and the report of a day that has ended (§ 46)."""

from collections.abc import Iterator
from datetime import date, time
from typing import Annotated, Final

from fastapi import APIRouter, Query
from msgspec import UNSET
from pydantic import PlainValidator, WithJsonSchema

from engine.basics.calendar import SECOND, instant_at
from engine.basics.prices import SCALE, Percent
from engine.basics.refusals import Reason
from engine.basics.settings import Instrument
from engine.commands import OPERATOR, Actor
from engine.supervision.obligations import DeclareCircumstances, SetQuotationPeriod
from engine.supervision.performance import WITH_QUOTE, Performance, Period, Presence, Verdict
from gateway import typed
from gateway.control import pacing, words
from gateway.control.audit import ActDep
from gateway.control.control import ControlDep, MarketDep
from gateway.control.errors import ApiError
from gateway.control.reading import InstrumentFilter, MemberFilter, VenueNow, key_of
from gateway.control.types import MAX_ID, Body, Limit, Name, PriceOut, Text, TimeOut, View
from gateway.control.views import named
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Quote obligations"])

MAX_PERIODS: Final = 10_000  # In one answer, shared among its rows.
_HUNDREDTH: Final = SCALE // 100

Periods = Annotated[
    int, Query(ge=0, le=MAX_PERIODS, description="How many of each provider's latest periods")
]


class ExcuseRequest(Body):
    member: Name
    isin: Name | None = None
    """Left out: wherever it is a provider"""
    reason: Text | None = None
    """The extraordinary circumstances; left out, they are over"""


def _time_of_day(value: object) -> time:
    try:
        return typed.time_of_day(str(value))
    except ValueError as error:
        raise ValueError(f"it {error}") from None


_TIME_OF_DAY: Final = {"type": "string", "examples": ["09:00:00"]}
TimeOfDay = Annotated[time, PlainValidator(_time_of_day), WithJsonSchema(_TIME_OF_DAY)]


class PeriodRequest(Body):
    start: TimeOfDay | None = None
    end: TimeOfDay | None = None
    """Frankfurt time. With both left out, it is the trading period again"""


class QuotationPeriodView(View):
    isin: str
    currency: str
    start: time | None
    end: time | None
    """Both null: the trading period"""


class Requirements(View):
    maximum_spread_percent: PriceOut
    minimum_size: int | None
    minimum_value: PriceOut | None
    """Where there is no minimum size"""
    quoted_percent: PriceOut
    auctions_percent: PriceOut
    interruptions_percent: PriceOut
    response_seconds: float
    period: tuple[time, time] | None
    """Null: whenever the instrument trades"""


class PresenceView(View):
    occasions: int
    met: int
    percent: PriceOut | None


class PeriodView(View):
    start: TimeOut
    end: TimeOut
    verdict: Verdict


class PerformanceView(View):
    isin: str
    currency: str
    member: str
    day: date
    met: bool | None
    """Null while nothing has been asked of it"""
    shortfalls: list[str]
    verdict: Verdict
    """On its quote at this moment"""
    since: TimeOut
    excuse: str | None
    spread_percent: PriceOut | None
    size: int | None
    quoted_percent: PriceOut | None
    """Of the time that it was obliged and not excused"""
    mean_spread_percent: PriceOut | None
    mean_size: int | None
    seconds: dict[Verdict, float]
    auctions: PresenceView
    interruptions: PresenceView
    requests: PresenceView
    slowest_answer_seconds: float
    required: Requirements
    periods: list[PeriodView]
    """Oldest first"""
    periods_complete: bool


class Report(View):
    day: date | None
    """Null before the first day's end"""
    providers: list[PerformanceView]


@router.get("/obligations")
async def obligations(
    venue: VenueNow,
    key: InstrumentFilter,
    member: MemberFilter = None,
    periods: Periods = 100,
    limit: Limit = 1000,
) -> list[PerformanceView]:
    """Show each provider's figures for today so far, those who fall short first."""
    today = venue.supervision.obligations.today(key, member or None)
    for performance in today:
        performance.day = venue.exchange.ledger.today
    return await _views(venue, [(MAX_ID, performance) for performance in today], periods, limit)


@router.get("/obligations/report")
async def obligations_report(
    venue: VenueNow,
    key: InstrumentFilter,
    member: MemberFilter = None,
    day: Annotated[date | None, Query(description="Left out: the last day that ended")] = None,
    periods: Periods = 100,
    limit: Limit = 1000,
) -> Report:
    """Show the report made at a day's end, those who fell short first."""
    found = []
    for page in _archived(venue):
        day = day or page[0][1].day
        found += [
            (id_, p)
            for id_, p in page
            if p.day == day and key in (None, p.instrument) and (member or p.member) == p.member
        ]
        if page[-1][1].day < day:
            break
        await pacing.pause()
    return Report(day=day, providers=await _views(venue, found[::-1], periods, limit))


@router.post("/obligations/excuses")
async def excuse(act: ActDep, control: ControlDep, body: ExcuseRequest) -> list[PerformanceView]:
    """Record a provider's extraordinary circumstances, or their end. That time is excused."""
    venue, key = control.venue, key_of(control, body.isin)
    reason = (body.reason or "").strip() or None
    where = body.isin or "all its instruments"
    what = f"{'Excuse' if reason else 'End the excuse of'} the quotes in {where}"
    result = f"The time from now on {'does not count' if reason else 'counts again'}"
    act.execute(DeclareCircumstances(Actor(body.member, operator=True), key, reason), what, result)
    return await obligations(venue, key, body.member, 0)


@router.get("/quotation-periods")
async def quotation_periods(venue: VenueNow, key: InstrumentFilter) -> list[QuotationPeriodView]:
    """List the quotation periods that differ from the trading period (§ 46(3))."""
    return [
        QuotationPeriodView(**named(instrument), start=start, end=end)
        for instrument, (start, end) in venue.supervision.obligations.quotation_periods().items()
        if key in (None, instrument)
    ]


@router.post("/quotation-periods/{isin}")
async def set_quotation_period(
    act: ActDep, market: MarketDep, body: PeriodRequest
) -> QuotationPeriodView:
    """Determine when an instrument's providers are obliged to quote, and publish it."""
    start, end = body.start, body.end
    if (start is None) != (end is None):
        field, allowed = "end" if start else "start", "give both start and end, or neither"
        raise ApiError.about(422, Reason.MISSING_VALUE, field, None, allowed, "§ 46(3)")
    period = (start, end) if start and end else None
    hours = f"{start} to {end}" if period else "the trading period"
    what = f"Set the quotation period of {words.symbol(market.instrument)} to {hours}"
    act.execute(SetQuotationPeriod(OPERATOR, market.key, period), what, "It is published")
    return QuotationPeriodView(**named(market.key), start=start, end=end)


def _archived(venue: Venue) -> Iterator[list[tuple[int, Performance]]]:
    before = MAX_ID
    while page := venue.journal.history(
        "obligations", Performance, before=before, newest_first=True
    ):
        yield page
        before = page[-1][0]


async def _views(
    venue: Venue, found: list[tuple[int, Performance]], periods: int, limit: int
) -> list[PerformanceView]:
    """Each performance comes with the history ID that its periods lie before."""
    instruments = {p.instrument: venue.exchange.markets[p.instrument].instrument for _, p in found}
    found.sort(key=lambda item: not item[1].shortfalls(instruments[item[1].instrument].obligation))
    shown, views = found[:limit], []
    for before, performance in shown:
        instrument, most = instruments[performance.instrument], MAX_PERIODS // len(shown)
        timeline, complete = _timeline(venue, performance, before, min(periods, most))
        obliged = _within(timeline, performance.day)
        views.append(_view(performance, instrument, obliged, complete))
        await pacing.pause()
    return views


def _timeline(venue: Venue, p: Performance, before: int, most: int) -> tuple[list[Period], bool]:
    """The day's latest periods, and whether they are all."""
    running = Period(p.verdict_since, p.counted_until, p.verdict)
    found = [] if p.verdict is Verdict.NOT_OBLIGED else [running]
    key, midnight = f"{p.instrument}/{p.member}", instant_at(p.day)
    page = venue.journal.history(
        "quoting", Period, key, before=before, limit=most + 1, newest_first=True
    )
    found += [period for _, period in page if period.end > midnight]
    return found[:most][::-1], len(found) <= most


def _within(periods: list[Period], day: date) -> list[PeriodView]:
    midnight = instant_at(day)
    return [
        PeriodView(start=max(period.start, midnight), end=period.end, verdict=period.verdict)
        for period in periods
        if max(period.start, midnight) < period.end
    ]


def _view(
    p: Performance, instrument: Instrument, periods: list[PeriodView], complete: bool
) -> PerformanceView:
    shortfalls, quoting = p.shortfalls(instrument.obligation), p.verdict in WITH_QUOTE
    return PerformanceView(
        **named(p.instrument),
        member=p.member,
        day=p.day,
        met=not shortfalls if shortfalls or p.obliged_time else None,
        shortfalls=shortfalls,
        verdict=p.verdict,
        since=p.verdict_since,
        excuse=p.excuse,
        spread_percent=_rounded_up(p.spread) if quoting else None,
        size=p.size if quoting else None,
        quoted_percent=_rounded_down(p.quoted_share),
        mean_spread_percent=_rounded_up(p.mean_spread),
        mean_size=p.mean_size,
        seconds={verdict: lasted / SECOND for verdict, lasted in p.time.items()},
        auctions=_presence(p.auctions),
        interruptions=_presence(p.interruptions),
        requests=_presence(p.requests),
        slowest_answer_seconds=p.slowest_answer / SECOND,
        required=_requirements(instrument, p),
        periods=periods,
        periods_complete=complete,
    )


def _requirements(instrument: Instrument, p: Performance) -> Requirements:
    obligation, size = instrument.obligation, instrument.minimum_quote_size
    return Requirements(
        maximum_spread_percent=obligation.maximum_spread,
        minimum_size=size or None,
        minimum_value=None if size else obligation.minimum_value,
        quoted_percent=obligation.quoted_share,
        auctions_percent=obligation.auction_share,
        interruptions_percent=obligation.interruption_share,
        response_seconds=obligation.response_time / SECOND,
        period=obligation.period if p.period is UNSET else p.period,
    )


def _presence(presence: Presence) -> PresenceView:
    percent = _rounded_down(presence.share)
    return PresenceView(occasions=presence.occasions, met=presence.met, percent=percent)


# Each is rounded against the provider, so that a miss never reads as the required figure.


def _rounded_down(share: Percent | None) -> Percent | None:
    return None if share is None else share - share % _HUNDREDTH


def _rounded_up(spread: Percent | None) -> Percent | None:
    return None if spread is None else spread + -spread % _HUNDREDTH
