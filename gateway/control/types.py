"""The API's values. Inside they are the engine's; outside, decimal strings and Frankfurt time."""

from typing import Annotated, Final, Literal

from fastapi import Query
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from engine.basics.calendar import Instant, to_frankfurt, to_instant
from engine.basics.prices import MAX_QUANTITY, format_price
from engine.orders import BUY, SELL, Side
from gateway.validation import exact, moment, not_boolean, printable

MAX_PAGE: Final = 10_000
MAX_ID: Final = 2**63 - 1
_DECIMAL: Final = {"type": "string", "pattern": r"^-?[0-9]{1,10}(\.[0-9]{1,8})?$"}
_TIME: Final = {"type": "string", "examples": ["2016-03-18T17:30:00"]}
_SIDE: Final = {"type": "string", "enum": ["buy", "sell"]}


class Body(BaseModel):
    """A request's body. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class View(BaseModel):
    """A response. The docstring under a field describes it in the OpenAPI document."""

    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)


def show_time(instant: Instant) -> str:
    """`2016-03-18T17:30:00+01:00`, with a fraction where there is one."""
    return to_frankfurt(instant).isoformat()


def side_name(side: Side) -> Literal["buy", "sell"]:
    return "buy" if side is BUY else "sell"


def _side(value: object) -> Side:
    if not isinstance(value, str) or value.lower() not in ("buy", "sell"):
        raise ValueError("it must be 'buy' or 'sell'")
    return BUY if value.lower() == "buy" else SELL


# In requests
PriceIn = Annotated[int, PlainValidator(lambda value: exact(value)), WithJsonSchema(_DECIMAL)]
TimeIn = Annotated[int, PlainValidator(lambda v: to_instant(moment(v))), WithJsonSchema(_TIME)]
SideIn = Annotated[Side, PlainValidator(_side), WithJsonSchema(_SIDE)]
Quantity = Annotated[int, Field(ge=0, le=MAX_QUANTITY), BeforeValidator(not_boolean)]
Id = Annotated[int, Field(ge=0, le=MAX_ID), BeforeValidator(not_boolean)]
Name = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(printable)]
Text = Annotated[str, Field(max_length=1000), AfterValidator(printable)]
After = Annotated[int, Query(ge=0, le=MAX_ID, description="Only IDs above this one")]
Before = Annotated[int, Query(ge=0, le=MAX_ID, description="Only IDs below this one")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="The most rows in one answer")]

# In responses
PriceOut = Annotated[int, PlainSerializer(format_price, return_type=str)]
TimeOut = Annotated[int, PlainSerializer(show_time, return_type=str)]
SideOut = Annotated[Side, PlainSerializer(side_name, return_type=Literal["buy", "sell"])]
