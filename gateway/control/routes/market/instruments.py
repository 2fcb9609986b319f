"""Instruments, their books and their phases."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response

from engine.basics.phases import Phase
from engine.commands import OPERATOR, Command, CrossBlocks, Resume, SetIndex, SetPhase, Uncross
from engine.market import Market
from gateway.control import words
from gateway.control.audit import Act, ActDep
from gateway.control.control import ControlDep, MarketDep
from gateway.control.reading import answer, book_answer, encoded
from gateway.control.types import Body, Name, PriceIn, PriceOut, View
from gateway.control.views import BookView, InstrumentView, TradeView

router = APIRouter(prefix="/api", tags=["Market"])

Count = Annotated[int | None, Query(ge=1, le=1_000_000, description="Left out: all")]


class PhaseRequest(Body):
    phase: Phase


class IndexRequest(Body):
    value: PriceIn


class IndexView(View):
    name: str
    value: PriceOut | None


@router.get("/instruments", response_model=list[InstrumentView])
async def instruments(
    control: ControlDep,
    search: Annotated[str, Query(description="Part of an ISIN, symbol or name")] = "",
    limit: Count = None,
) -> Response:
    """List the instruments with their phases."""
    text = search.casefold()
    found = (
        market
        for market in control.venue.exchange.markets.values()
        if text in f"{market.key} {market.instrument.symbol} {market.instrument.name}".casefold()
    )
    return answer(await encoded(list(islice(found, limit)), InstrumentView.of))


@router.get("/instruments/{isin}")
async def instrument(market: MarketDep) -> InstrumentView:
    """Show one instrument."""
    return InstrumentView.of(market)


@router.get("/instruments/{isin}/book", response_model=BookView)
async def book(market: MarketDep, depth: Count = None) -> Response:
    """Show a book as the market sees it."""
    return await book_answer(market, depth)


@router.post("/instruments/{isin}/phase")
async def phase(act: ActDep, market: MarketDep, body: PhaseRequest) -> InstrumentView:
    """Enter a phase now. It lasts until another is set or the schedule moves on."""
    command = SetPhase(OPERATOR, market.key, body.phase)
    return await _steer(act, market, command, f"Set the phase {words.plain(body.phase)} in")


@router.post("/instruments/{isin}/uncross")
async def uncross(act: ActDep, market: MarketDep) -> InstrumentView:
    """End the current call now, as its timer would."""
    return await _steer(act, market, Uncross(OPERATOR, market.key), "End the call in")


@router.post("/instruments/{isin}/halt")
async def halt(act: ActDep, market: MarketDep) -> InstrumentView:
    """Halt trading. Quotes and non-persistent orders are deleted."""
    return await _steer(act, market, SetPhase(OPERATOR, market.key, Phase.HALTED), "Halt")


@router.post("/instruments/{isin}/suspend")
async def suspend(act: ActDep, market: MarketDep) -> InstrumentView:
    """Suspend an instrument. All its orders and quotes are deleted."""
    return await _steer(act, market, SetPhase(OPERATOR, market.key, Phase.SUSPENDED), "Suspend")


@router.post("/instruments/{isin}/resume")
async def resume(act: ActDep, market: MarketDep) -> InstrumentView:
    """End a halt or suspension."""
    return await _steer(act, market, Resume(OPERATOR, market.key), "Resume")


@router.post("/instruments/{isin}/block-cross")
async def block_cross(act: ActDep, market: MarketDep) -> list[TradeView]:
    """Cross the Block Trading book now."""
    with act(f"Cross the block book of {words.symbol(market.instrument)}"):
        events = act.submit(CrossBlocks(OPERATOR, market.key))
        act.result = words.consequences(events) or "No trade"
    return TradeView.among(events)


@router.get("/indices")
async def indices(control: ControlDep) -> list[IndexView]:
    """List the indices that an order-on-event can refer to."""
    values = control.venue.exchange.references.indices
    return [IndexView(name=name, value=value or None) for name, value in values.items()]


@router.post("/indices/{name:path}")
async def set_index(act: ActDep, name: Name, body: IndexRequest) -> IndexView:
    """Set an index, which may trigger orders-on-event."""
    what = f"Set the index {name} to {words.figure(body.value)}"
    act.execute(SetIndex(OPERATOR, name, body.value), what)
    return IndexView(name=name, value=body.value)


async def _steer(act: Act, market: Market, command: Command, verb: str) -> InstrumentView:
    what = f"{verb} {words.symbol(market.instrument)}"
    act.execute(command, what, lambda: words.phase_of(market))
    await act.finished()
    return InstrumentView.of(market)
