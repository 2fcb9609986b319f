"""The API's values. Inside they are the engine's; outside, decimal strings and Frankfurt time."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Final, Literal, TypeVar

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
    model_validator,
)

from engine.basics.calendar import Instant, to_frankfurt, to_instant
from engine.basics.prices import MAX_QUANTITY, format_price
from engine.orders import BUY, SELL, Side
from gateway import typed
from gateway.validation import exact, moment, not_boolean, printable

T = TypeVar("T")

MAX_PAGE: Final = 10_000
MAX_ID: Final = 2**63 - 1
# Any request for a change may have these, in its query or body. Each with its longest text.
SIGNATURE: Final = {"operator": 64, "reason": 1000, "request_id": 64}
_LONGEST_TYPED: Final = 100
_DECIMAL: Final = {"type": "string", "pattern": r"^-?[0-9]{1,10}(\.[0-9]{1,8})?$"}
_TIME: Final = {"type": "string", "examples": ["2016-03-18T17:30:00"]}
_SIDE: Final = {"type": "string", "enum": ["buy", "sell"]}


class Body(BaseModel):
    """A request's body. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _without_signature(cls, sent: Any) -> Any:
        if not isinstance(sent, dict):
            return sent
        return {
            key: v for key, v in sent.items() if key not in SIGNATURE or key in cls.model_fields
        }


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


def _read(reader: Callable[..., T], text: str, *habits: Any) -> T:
    if len(text) > _LONGEST_TYPED:
        raise ValueError(f"it is longer than {_LONGEST_TYPED} characters")
    try:
        return reader(text, *habits)
    except ValueError as error:
        raise ValueError(f"it {error}") from None


def _price(value: object) -> int:
    """A plain decimal keeps its point. Only what is none is read as a person may have typed it."""
    if isinstance(value, str) and not re.fullmatch(r"-?[0-9]*(\.[0-9]*)?", value.strip()):
        return exact(_read(typed.number, value))
    return exact(value)


def _count(value: object) -> object:
    """The API's decimal mark is the point, so `20.000` is refused with both its readings."""
    return _read(typed.whole, value, ".") if isinstance(value, str) else not_boolean(value)


def read_time(value: object, today: date | None = None) -> Instant:
    if isinstance(value, str):
        with suppress(ValueError):
            return to_instant(moment(value))
        value = _read(typed.moment, value, today)
    return to_instant(moment(value))


# In requests
PriceIn = Annotated[int, PlainValidator(_price), WithJsonSchema(_DECIMAL)]
TimeIn = Annotated[int, PlainValidator(lambda value: read_time(value)), WithJsonSchema(_TIME)]
SideIn = Annotated[Side, PlainValidator(_side), WithJsonSchema(_SIDE)]
Quantity = Annotated[int, Field(ge=0, le=MAX_QUANTITY), BeforeValidator(_count)]
Id = Annotated[int, Field(ge=0, le=MAX_ID), BeforeValidator(_count)]
Name = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(printable)]
Text = Annotated[str, Field(max_length=1000), AfterValidator(printable)]
Digits = Annotated[Text, BeforeValidator(lambda v: str(v) if type(v) is int else v)]
After = Annotated[int, Query(ge=0, le=MAX_ID, description="Only IDs above this one")]
Before = Annotated[int, Query(ge=0, le=MAX_ID, description="Only IDs below this one")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="The most rows in one answer")]

# In responses
PriceOut = Annotated[int, PlainSerializer(format_price, return_type=str)]
TimeOut = Annotated[int, PlainSerializer(show_time, return_type=str)]
SideOut = Annotated[Side, PlainSerializer(side_name, return_type=Literal["buy", "sell"])]
