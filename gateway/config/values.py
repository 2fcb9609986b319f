"""The kinds of value in a configuration. Numbers become the engine's scaled integers."""

import re
from datetime import time
from typing import Annotated, Final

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

from engine.basics.calendar import SECOND
from engine.basics.prices import HUNDRED_PERCENT, MAX_QUANTITY, SCALE, format_price
from gateway.validation import exact, not_boolean, printable

MAX_SECONDS: Final = 86_400
_MONEY_DIGITS: Final = 20


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


def _not_negative(value: object, digits: int = 10) -> int:
    if (number := exact(value, digits)) < 0:
        raise ValueError("it must not be negative")
    return number


def above_zero(value: object) -> int:
    if (number := exact(value)) <= 0:
        raise ValueError("it must be above 0")
    return number


def _share(value: object) -> int:
    if (percent := _not_negative(value)) > HUNDRED_PERCENT:
        raise ValueError("it must be from 0 to 100")
    return percent


def _duration(value: object) -> int:
    if (seconds := _not_negative(value)) > MAX_SECONDS * SCALE:
        raise ValueError(f"it must be at most {MAX_SECONDS} seconds")
    return seconds * SECOND // SCALE


def _seconds(duration: int) -> int | float:
    return duration / SECOND if duration % SECOND else duration // SECOND


def _as_text(value: object) -> object:
    """`users = [101]` means what `["101"]` does."""
    return str(value) if type(value) is int else value


def _identifier(text: str) -> str:
    if not re.fullmatch(r"[!-~]([ -~]*[!-~])?", text):
        raise ValueError("it must be one or more ASCII characters, with no space at either end")
    return text


def _time_of_day(value: object) -> time:
    if isinstance(value, str) and re.fullmatch(r"\d\d?:\d\d(:\d\d)?", value):
        hour, minute, second = map(int, f"{value}:0".split(":")[:3])
        value = time(hour, minute, second)
    if not isinstance(value, time):
        raise ValueError("it must be a time of day in Frankfurt, such as 17:30:00")
    return value


def matching(pattern: str, expected: str) -> AfterValidator:
    """Upper case, whichever way it was typed."""
    matches = re.compile(pattern).fullmatch

    def check(text: str) -> str:
        if not matches(text := text.strip().upper()):
            raise ValueError(f"it must be {expected}")
        return text

    return AfterValidator(check)


AS_DECIMAL: Final = PlainSerializer(format_price, return_type=str)
_DECIMAL: Final = WithJsonSchema({"type": "number"})
ANY_CASE: Final = BeforeValidator(lambda v: v.strip().lower() if isinstance(v, str) else v)

Positive = Annotated[int, PlainValidator(above_zero), AS_DECIMAL, _DECIMAL]
Amount = Annotated[
    int, PlainValidator(lambda v: _not_negative(v, _MONEY_DIGITS)), AS_DECIMAL, _DECIMAL
]
Share = Annotated[int, PlainValidator(_share), AS_DECIMAL, _DECIMAL]
Seconds = Annotated[int, PlainValidator(_duration), PlainSerializer(_seconds), _DECIMAL]
Count = Annotated[int, Field(ge=0, le=MAX_QUANTITY), BeforeValidator(not_boolean)]
Size = Annotated[int, Field(ge=1, le=MAX_QUANTITY), BeforeValidator(not_boolean)]
Number = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(not_boolean)]
TimeOfDay = Annotated[time, PlainValidator(_time_of_day), PlainSerializer(time.isoformat)]
Text = Annotated[str, Field(max_length=200), BeforeValidator(_as_text), AfterValidator(printable)]
Id = Annotated[str, Field(max_length=64), BeforeValidator(_as_text), AfterValidator(_identifier)]
Secret = Annotated[Text, Field(min_length=1), PlainSerializer(lambda _: "***", return_type=str)]
FileName = Annotated[str, Field(min_length=1, max_length=4096), AfterValidator(printable)]
