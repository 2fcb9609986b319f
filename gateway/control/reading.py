"""Reading much of the venue without holding up trading."""

import json
from collections.abc import Callable, Iterable
from typing import Annotated, Final, TypeVar

from fastapi import Depends, Query, Response

from engine.basics.calendar import Instant
from engine.market import Market
from engine.market_data import PriceLevel, view
from gateway.control.control import Control, ControlDep
from gateway.control.pacing import pause, room_for
from gateway.control.types import View
from gateway.control.views import BookView, LevelView
from gateway.venue import Venue

T = TypeVar("T")

_GLANCE: Final = 16  # Items between two looks at the time.
_PAGE: Final = 250


async def first_matching(items: Iterable[T], wanted: Callable[[T], bool], limit: int) -> list[T]:
    """Sessions get their turn between slices, so `items` must be a copy."""
    found = []
    for number, item in enumerate(items, 1):
        if wanted(item):
            found.append(item)
            if len(found) == limit:
                break
        if not number % _GLANCE:
            await pause()
    return found


async def latest(
    venue: Venue, kind: str, record_type: type[T], key: str | None, before: int, limit: int
) -> list[tuple[int, T]]:
    """From one of the store's histories, newest first."""
    found: list[tuple[int, T]] = []
    while (most := min(_PAGE, limit - len(found))) and (
        page := venue.journal.history(
            kind, record_type, key, before=before, limit=most, newest_first=True
        )
    ):
        found += page
        before = page[-1][0]
        await pause()
    return found


async def encoded(items: Iterable[T], view_of: Callable[[T], View]) -> str:
    """A JSON array. Sessions get their turn on the way, so `items` must be a copy."""
    parts = []
    for item in items:
        parts.append(view_of(item).model_dump_json())
        await pause()
    return f"[{','.join(parts)}]"


def answer(whole: str = "", /, **members: str) -> Response:
    """From JSON: the whole answer, or the members of an object."""
    parts = ",".join(f'"{name}":{value}' for name, value in members.items())
    return Response(whole or f"{{{parts}}}", media_type="application/json")


async def book_answer(market: Market, depth: int | None = None) -> Response:
    """A BookView of this moment, however deep."""
    levels = len(market.book.bids.levels) + len(market.book.asks.levels)
    await room_for(min(levels, depth or levels))
    head = BookView.of(market, 1).model_dump(mode="json", exclude={"bids", "asks"})
    seen = view(market, depth)

    def level_view(level: PriceLevel) -> LevelView:
        return LevelView(price=level.price, quantity=level.quantity, orders=level.orders)

    return answer(
        **{name: json.dumps(value) for name, value in head.items()},
        bids=await encoded(seen.bids, level_view),
        asks=await encoded(seen.asks, level_view),
    )


def time_of(venue: Venue) -> Instant:
    """While the exchange catches up with a clock that was moved, it is as far as it has come."""
    reached = venue.exchange.ledger.now
    return reached if venue.catching_up else max(venue.clock.now(), reached)


def key_of(control: Control, isin: str | None, currency: str | None = None) -> str | None:
    return control.market(isin, currency).key if isin else None


async def _up_to_date(control: ControlDep) -> Venue:
    control.venue.begin()
    control.venue.commit()
    return control.venue


async def _instrument_filter(
    control: ControlDep,
    isin: Annotated[str | None, Query(description="Left out: every instrument")] = None,
) -> str | None:
    return key_of(control, isin)


VenueNow = Annotated[Venue, Depends(_up_to_date)]
"""For an answer that depends on the time, which the exchange learns only when someone acts."""
InstrumentFilter = Annotated[str | None, Depends(_instrument_filter)]
MemberFilter = Annotated[str | None, Query(description="Left out: every member")]
