"""For the configuration and the control API: exact numbers, and pydantic's errors in words."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, Final

from engine.basics.prices import PRICE_DIGITS, Price, parse_price

YEARS: Final = range(1971, 2200)  # Times since 1970 in 64-bit nanoseconds, as T7 sends them.
_FLOAT_DIGITS: Final = 15  # A float gives back any decimal of this many digits unchanged.
_SECRET: Final = re.compile(r"(?<![a-z])pin(?![a-z])|password|token|secret", re.IGNORECASE)


def exact(value: object, digits: int = PRICE_DIGITS) -> Price:
    """A number or its text, scaled as the engine wants it. The ValueError names the cause."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        raise ValueError("it must be a decimal number such as 23.50")
    if isinstance(value, str):
        return parse_price(value.strip(), digits)
    return _scaled(value, digits)


@lru_cache(maxsize=1024, typed=True)  # An instrument file repeats a few numbers thousands of times.
def _scaled(value: int | float | Decimal, digits: int) -> Price:
    number = Decimal(repr(value) if isinstance(value, float) else value)
    if not number.is_finite() or abs(number.adjusted()) > 30:
        raise ValueError(f"it must be a finite number of at most {digits} digits before the point")
    if isinstance(value, float) and len(number.as_tuple().digits) > _FLOAT_DIGITS:
        raise ValueError("a number this long is not exact; send it as a string")
    return parse_price(f"{number:f}", digits)


def quantity_at(value: object) -> tuple[int, Price | None]:
    """`500@199.90`, or `500@M` for a market order."""
    found = re.fullmatch(r" *([0-9]{1,12}) *@(.+)", value) if isinstance(value, str) else None
    if found is None:
        raise ValueError('it must be a quantity and a limit, such as "500@199.90"')
    return int(found[1]), None if found[2].strip().upper() == "M" else exact(found[2])


def moment(value: object) -> datetime:
    try:
        found = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError("it must be a date and time such as 2016-03-18T17:30:00") from None
    if found.year not in YEARS:
        raise ValueError(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
    return found


def not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


def printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it must be one line of text, without control characters")
    return text


def is_secret(key: str) -> bool:
    return _SECRET.search(key) is not None


def path_of(location: Sequence[str | int]) -> str:
    """`instruments[2].tick`"""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in location)
    return "".join(steps).removeprefix(".")


def cause_of(error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        return "there is no such key"
    if error["type"] in ("model_type", "model_attributes_type"):
        return "it must have keys and values"
    text: str = error["msg"].removeprefix("Value error, ")
    return re.sub(r"^(Input|String|List|Tuple|Value) should", "it must", text)
