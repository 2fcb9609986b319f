"""Reading much of the venue without holding up trading."""

from collections.abc import Callable, Iterable
from typing import Annotated, Final, TypeVar

from fastapi import Depends, Query

from gateway.control.control import Control, ControlDep
from gateway.control.pacing import pause
from gateway.venue import Venue

T = TypeVar("T")

_SLICE: Final = 250


async def first_matching(items: Iterable[T], wanted: Callable[[T], bool], limit: int) -> list[T]:
    """Sessions get their turn between slices, so `items` must be a copy."""
    found = []
    for number, item in enumerate(items, 1):
        if wanted(item):
            found.append(item)
            if len(found) == limit:
                break
        if not number % _SLICE:
            await pause()
    return found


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
