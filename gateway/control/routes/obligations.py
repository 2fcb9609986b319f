"""Quote obligations: today's figures, and the report of a day that has ended (§ 46)."""

import asyncio
from collections.abc import Iterator
from datetime import date, time
from typing import Annotated, Final

from fastapi import APIRouter, Query

from engine.basics.calendar import DAY, SECOND, Instant, instant_at
from engine.basics.prices import SCALE, Percent
from engine.basics.settings import Instrument, QuoteObligation
from engine.commands import Actor
from engine.supervision.obligations import DeclareCircumstances
from engine.supervision.performance import WITH_QUOTE, Performance, Period, Presence, Verdict
from gateway.control.control import ControlDep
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
        await asyncio.sleep(0)
    return Report(day=day, providers=await _views(venue, found[::-1], periods, limit))


@router.post("/obligations/excuses")
async def excuse(control: ControlDep, body: ExcuseRequest) -> list[PerformanceView]:
    """Record a provider's extraordinary circumstances, or their end. That time is excused."""
    venue, key = control.venue, key_of(control, body.isin)
    actor = Actor(body.member, operator=True)
    venue.execute(DeclareCircumstances(actor, key, (body.reason or "").strip() or None))
    return await obligations(venue, key, body.member, 0)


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
        obliged = _within(timeline, instrument.obligation, performance.day)
        views.append(_view(performance, instrument, obliged, complete))
        await asyncio.sleep(0)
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


def _within(periods: list[Period], obligation: QuoteObligation, day: date) -> list[PeriodView]:
    bounds: list[Instant] = [instant_at(day, at) for at in obligation.period or ()]
    opens, closes = bounds or (instant_at(day), instant_at(day + DAY))
    return [
        PeriodView(
            start=max(period.start, opens), end=min(period.end, closes), verdict=period.verdict
        )
        for period in periods
        if max(period.start, opens) < min(period.end, closes)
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
        required=_requirements(instrument),
        periods=periods,
        periods_complete=complete,
    )


def _requirements(instrument: Instrument) -> Requirements:
    obligation, size = instrument.obligation, instrument.minimum_quote_size
    return Requirements(
        maximum_spread_percent=obligation.maximum_spread,
        minimum_size=size or None,
        minimum_value=None if size else obligation.minimum_value,
        quoted_percent=obligation.quoted_share,
        auctions_percent=obligation.auction_share,
        interruptions_percent=obligation.interruption_share,
        response_seconds=obligation.response_time / SECOND,
        period=obligation.period,
    )


def _presence(presence: Presence) -> PresenceView:
    percent = _rounded_down(presence.share)
    return PresenceView(occasions=presence.occasions, met=presence.met, percent=percent)


# Each is rounded against the provider, so that a miss never reads as the required figure.


def _rounded_down(share: Percent | None) -> Percent | None:
    return None if share is None else share - share % _HUNDREDTH


def _rounded_up(spread: Percent | None) -> Percent | None:
    return None if spread is None else spread + -spread % _HUNDREDTH
