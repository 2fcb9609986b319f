"""Steering the market on a bad day: halts, reference prices, ranges and notices."""

from collections.abc import Callable
from typing import Annotated, Final

from fastapi import APIRouter, Response
from pydantic import Field

from engine.basics.phases import STOPPED, Model, Phase
from engine.basics.prices import format_price
from engine.basics.refusals import Reason, Refusal
from engine.commands import (
    OPERATOR,
    Command,
    PublishNotice,
    Resume,
    SetPhase,
    SetReferencePrice,
    WidenRanges,
)
from engine.events import Event, Notice
from engine.market import Market
from gateway.control import words
from gateway.control.audit import Act, ActDep
from gateway.control.control import Control, ControlDep, MarketDep
from gateway.control.errors import ApiError
from gateway.control.reading import InstrumentFilter, answer, encoded, key_of, latest
from gateway.control.types import (
    MAX_ID,
    Before,
    Body,
    Limit,
    Name,
    PriceIn,
    Text,
    TimeOut,
    View,
)
from gateway.control.views import InstrumentView, named

router = APIRouter(prefix="/api", tags=["Market operations"])

MAX_NAMED: Final = 200


class Group(Body):
    """All filters apply. With none it is the whole market."""

    group: Name | None = None
    """A product assignment group, such as DAX1"""
    model: Model | None = None
    instruments: Annotated[list[Name], Field(min_length=1, max_length=MAX_NAMED)] | None = None
    preview: bool = False
    """Only say which instruments it would affect"""


class RangesRequest(Group):
    dynamic_percent: PriceIn | None = None
    """Left out: as configured"""
    static_percent: PriceIn | None = None
    """Left out: as configured"""


class ReferencePriceRequest(Body):
    price: PriceIn


class NoticeRequest(Body):
    headline: Annotated[Text, Field(min_length=1, max_length=200)]
    text: Text = ""
    isin: Name | None = None
    """The instrument that it is about"""
    members: Annotated[list[Name], Field(min_length=1, max_length=MAX_NAMED)] | None = None
    """Left out: the whole market"""


class Affected(View):
    instruments: list[str]
    """Each as ISIN.CURRENCY"""
    result: str


class NoticeView(View):
    id: int
    time: TimeOut
    isin: str
    currency: str
    """Both empty if it is about no instrument"""
    headline: str
    text: str
    members: tuple[str, ...] | None
    """Null: the whole market"""

    @classmethod
    def of(cls, row: tuple[int, Notice]) -> "NoticeView":
        number, notice = row
        fields = {name: getattr(notice, name) for name in notice.__struct_fields__}
        return cls.model_validate({**fields, **named(notice.instrument or ""), "id": number})


@router.post("/market/halt")
async def halt_market(control: ControlDep, act: ActDep, body: Group | None = None) -> Affected:
    """Halt the whole market or a group. Needs a reason."""
    body = body or Group()
    if not body.preview:
        act.need_reason()
    chosen = [m for m in _markets(control, body) if m.state.phase not in STOPPED]
    return await _each(
        act, body, chosen, "Halt", "halted", lambda key: SetPhase(OPERATOR, key, Phase.HALTED)
    )


@router.post("/market/resume")
async def resume_market(control: ControlDep, act: ActDep, body: Group | None = None) -> Affected:
    """Resume what is halted in the whole market or a group. Suspensions stay."""
    body = body or Group()
    chosen = [m for m in _markets(control, body) if m.state.phase is Phase.HALTED]
    return await _each(act, body, chosen, "Resume", "resumed", lambda key: Resume(OPERATOR, key))


@router.post("/market/ranges")
async def widen_ranges(control: ControlDep, act: ActDep, body: RangesRequest) -> Affected:
    """Widen the price ranges of the whole market or a group until midnight. Needs a reason."""
    if not body.preview:
        act.need_reason()
    percents = body.dynamic_percent, body.static_percent
    dynamic, static = (f"{format_price(p)} %" if p else "as configured" for p in percents)
    verb = f"Set today's ranges (dynamic {dynamic}, static {static}) in"
    chosen = [
        market
        for market in _markets(control, body)
        if body.instruments or market.instrument.dynamic_range or market.instrument.static_range
    ]
    return await _each(
        act, body, chosen, verb, "changed", lambda key: WidenRanges(OPERATOR, key, *percents)
    )


@router.post("/instruments/{isin}/reference-price")
async def set_reference_price(
    act: ActDep, market: MarketDep, body: ReferencePriceRequest
) -> InstrumentView:
    """Correct a reference price, which moves both ranges. Needs a reason."""
    act.need_reason()
    before = market.state.reference_price
    act.execute(
        SetReferencePrice(OPERATOR, market.key, body.price),
        f"Set the reference price of {words.symbol(market.instrument)}",
        f"From {words.figure(before) if before else 'none'} to {words.figure(body.price)}",
    )
    return InstrumentView.of(market)


@router.post("/notices")
async def publish_notice(control: ControlDep, act: ActDep, body: NoticeRequest) -> NoticeView:
    """Publish a notice. The FIX sessions get it as News."""
    members = tuple(dict.fromkeys(body.members)) if body.members else None
    key, readers = key_of(control, body.isin), words.some(members or ["the whole market"])
    command = PublishNotice(OPERATOR, body.headline, body.text or body.headline, key, members)
    act.execute(command, f"Publish the notice '{body.headline}'", f"Published to {readers}")
    (row,) = control.venue.journal.history("notice", Notice, limit=1, newest_first=True)
    return NoticeView.of(row)


@router.get("/notices", response_model=list[NoticeView])
async def notices(
    control: ControlDep, key: InstrumentFilter, before: Before = MAX_ID, limit: Limit = 200
) -> Response:
    """List the published notices, newest first."""
    page = await latest(control.venue, "notice", Notice, key, before, limit)
    return answer(await encoded(page, NoticeView.of))


def _markets(control: Control, body: Group) -> list[Market]:
    markets = list(control.venue.exchange.markets.values())
    groups = {market.instrument.group.upper() for market in markets} - {""}
    if body.group and body.group.upper() not in groups:
        allowed = f"the venue's groups are {words.some(sorted(groups)) or 'none'}"
        raise ApiError.about(404, Reason.UNKNOWN_INSTRUMENT, "group", body.group, allowed)
    if body.instruments:
        markets = list(dict.fromkeys(map(control.market, body.instruments)))
    return [
        market
        for market in markets
        if body.model in (None, market.instrument.model)
        and (body.group or market.instrument.group).upper() == market.instrument.group.upper()
    ]


async def _each(
    act: Act,
    body: Group,
    markets: list[Market],
    verb: str,
    done: str,
    command: Callable[[str], Command],
) -> Affected:
    """An instrument that refuses is left as it is and named, unless all do."""
    if body.preview:
        act.leave_no_entry()
        result = f"{_listed(markets)} would be {done}"
        return Affected(instruments=[market.key for market in markets], result=result)
    parts = body.group and f"the group {body.group}", body.model and f"the {body.model} model"
    scope = ", ".join(filter(None, [words.some(body.instruments or []), *parts]))
    changed, refusals = [], []
    async for batch in act.batches(markets):
        with act(f"{verb} {scope or 'the whole market'}"):
            events: list[Event] = []
            for market in batch:
                try:
                    events += act.submit(command(market.key))
                    changed.append(market)
                except Refusal as refusal:
                    refusals.append(f"{words.symbol(market.instrument)} ({refusal.allowed})")
                    if len(refusals) == len(markets):
                        raise
            left = refusals and f"left as they are: {words.some(refusals)}"
            said = f"{_listed(changed)} {done}", words.consequences(events), left
            act.result = "; ".join(part for part in said if part)
    return Affected(instruments=[market.key for market in changed], result=act.result)


def _listed(markets: list[Market]) -> str:
    symbols = words.some([words.symbol(market.instrument) for market in markets])
    return words.counted(len(markets), "instrument") + (f" ({symbols})" if markets else "")
