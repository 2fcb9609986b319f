"""The venue as a whole: health, clock and reset."""

import asyncio
from datetime import date
from typing import Any, Literal, Self

from fastapi import APIRouter, Request
from pydantic import model_validator

from engine.basics.calendar import SECOND, to_frankfurt
from engine.basics.prices import SCALE, format_price
from gateway.control.audit import ActDep
from gateway.control.control import Control, ControlDep
from gateway.control.errors import ApiError
from gateway.control.reading import time_of
from gateway.control.types import Body, PriceIn, TimeIn, TimeOut, View
from gateway.venue import AUDIT, Venue

router = APIRouter(prefix="/api", tags=["Venue"])


class Health(View):
    status: Literal["ok"]


class ClockView(View):
    now: TimeOut
    date: date
    mode: Literal["real", "manual"]
    speed: float

    @classmethod
    def of(cls, venue: Venue) -> Self:
        ledger, settings = venue.exchange.ledger, venue.clock.settings
        mode: Any = "manual" if settings.manual else "real"
        return cls(now=time_of(venue), date=ledger.today, mode=mode, speed=settings.speed)


class VenueView(View):
    comp_id: str
    fix_port: int
    http_port: int
    stored: bool
    """Whether it was started with a state folder"""
    instruments: int
    clock: ClockView


class ClockRequest(Body):
    advance_seconds: PriceIn | None = None
    """How far to move, as a number or a string"""
    to: TimeIn | None = None
    """Where to move; without a zone, Frankfurt time"""

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if (self.advance_seconds is None) == (self.to is None):
            raise ValueError("it must have either advance_seconds or to")
        return self


class ResetRequest(Body):
    keep_connections: bool = True
    """False also logs every session out and sets its sequence numbers to 1"""


@router.get("/health")
async def health(control: ControlDep) -> Health:
    """Say whether the venue serves. Needs no token."""
    control.venue.check_store()
    return Health(status="ok")


@router.get("/venue")
async def venue(control: ControlDep) -> VenueView:
    """Show the venue's CompID, ports and clock."""
    return VenueView(
        comp_id=control.venue.comp_id,
        fix_port=control.fix_port,
        http_port=control.http_port,
        stored=control.venue.journal.folder is not None,
        instruments=len(control.venue.exchange.markets),
        clock=ClockView.of(control.venue),
    )


@router.get("/clock")
async def time(control: ControlDep) -> ClockView:
    """Show the venue's time."""
    return ClockView.of(control.venue)


@router.post("/clock")
async def clock(control: ControlDep, act: ActDep, body: ClockRequest) -> ClockView:
    """Move the clock forward, firing in turn each timer that falls due."""
    venue = control.venue
    if body.to is None:
        seconds = body.advance_seconds or 0
        with act.ahead(f"Move the clock on by {format_price(seconds)} seconds"):
            venue.advance_by(seconds * SECOND // SCALE, at_once=False)
    else:
        with act.ahead(f"Move the clock to {to_frankfurt(body.to):%Y-%m-%d %H:%M:%S}"):
            venue.advance_to(body.to, at_once=False)
    if venue.catching_up:
        await _caught_up(control)
    return ClockView.of(control.venue)


@router.post("/reset")
async def reset(control: ControlDep, act: ActDep, body: ResetRequest | None = None) -> ClockView:
    """Go back to the configured start. Only the audit trail is kept."""
    act.intend("Reset the venue")
    act.refuse_repeat()
    note = AUDIT, "reset", act.entry()
    control.venue.reset((body or ResetRequest()).keep_connections, note)
    control.venue.acceptor.refused_logons.clear()
    return ClockView.of(control.venue)


async def _caught_up(control: Control) -> None:
    arrival = asyncio.ensure_future(control.venue.caught_up())
    closing = asyncio.ensure_future(control.closing.wait())
    try:
        await asyncio.wait([arrival, closing], return_when=asyncio.FIRST_COMPLETED)
        if not arrival.done():
            raise ApiError(503, "stopping", "the venue was stopped before the clock had arrived")
        arrival.result()
    finally:
        arrival.cancel()
        closing.cancel()


@router.get("/openapi.json", include_in_schema=False)
async def openapi(request: Request) -> dict[str, Any]:
    document: dict[str, Any] = request.app.openapi()
    return document
