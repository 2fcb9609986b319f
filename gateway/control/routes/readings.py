"""What a person has typed into a form, as the API takes it."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeVar

from fastapi import APIRouter, Query

from engine.basics.calendar import to_instant
from engine.basics.prices import format_price
from engine.basics.refusals import Reason
from gateway import typed
from gateway.control.control import Control, ControlDep
from gateway.control.errors import ApiError
from gateway.control.types import View, show_time
from gateway.validation import exact, moment

router = APIRouter(prefix="/api", tags=["Venue"])

T = TypeVar("T")
Kind = Literal["price", "quantity", "time"]


class Reading(View):
    value: str


@router.get("/reading")
async def read_typed(
    control: ControlDep,
    kind: Kind,
    text: Annotated[str, Query(max_length=100)],
    isin: Annotated[str | None, Query(description="Whose currency a price may name")] = None,
) -> Reading:
    """Read a value as typed in German or English, or refuse it with both its readings."""
    try:
        return Reading(value=_read(control, kind, text, isin))
    except typed.Ambiguous as error:
        refusal = ApiError(422, "ambiguous", f"'{text}' {error}", value=text)
        refusal.problem["readings"] = error.readings
        raise refusal from None
    except ValueError as error:
        raise ApiError(422, Reason.INVALID_VALUE, f"'{text}' {error}", value=text) from None


def _read(control: Control, kind: Kind, text: str, isin: str | None) -> str:
    if kind == "quantity":
        return str(typed.whole(text))
    if kind == "time":
        found = typed.moment(text, control.venue.exchange.ledger.today)
        return show_time(to_instant(_within_limits(moment, found)))
    _, unit = typed.split_unit(text)
    if unit and isin:
        instrument = control.market(isin).instrument
        unit = "%" if instrument.percent_quoted else instrument.currency
    return format_price(_within_limits(exact, typed.number(text, unit=unit)))


def _within_limits(check: Callable[[object], T], value: object) -> T:
    try:
        return check(value)
    except ValueError as error:
        raise ValueError(f"is refused: {error}") from None
