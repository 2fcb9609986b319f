"""Prices, quantities and times between FIX and the engine."""

from collections.abc import Callable
from datetime import date
from typing import Final, TypeVar

from engine.basics.calendar import SECOND, Instant
from engine.basics.prices import (
    DECIMALS,
    MAX_QUANTITY,
    PRICE_DIGITS,
    SCALE,
    Price,
    parse_price,
)
from engine.basics.refusals import Reason, Refusal
from gateway.wire.encoding import format_second, printable
from gateway.wire.primitives import decimal_text, scaled_number

K = TypeVar("K")
V = TypeVar("V")

QUANTITY_DIGITS: Final = len(str(MAX_QUANTITY))


class Memo(dict[K, V]):
    """A function's results by an argument that the venue chooses, never a client.

    When full it starts afresh.
    """

    __slots__ = ("_compute", "_room")

    def __init__(self, compute: Callable[[K], V], room: int = 1 << 14) -> None:
        self._compute = compute
        self._room = room

    def __missing__(self, key: K) -> V:
        value = self._compute(key)
        if len(self) >= self._room:
            self.clear()
        self[key] = value
        return value


def _quantity(value: bytes) -> int:
    whole, fraction = divmod(parse_price(value.decode("latin-1"), QUANTITY_DIGITS), SCALE)
    if fraction:
        raise ValueError("a quantity is a whole number")
    return whole


def _timestamp(instant: Instant) -> bytes:
    seconds, fraction = divmod(instant, SECOND)
    return b"%b.%03d" % (format_second(seconds), fraction // 1_000_000)


TIMESTAMPS: Final[Memo[Instant, bytes]] = Memo(_timestamp, 16)


price_text: Final = decimal_text


def date_text(day: date) -> bytes:
    return b"%04d%02d%02d" % (day.year, day.month, day.day)


def read_price(field: str, value: bytes | None) -> Price | None:
    """`field` is what a Refusal will call it."""
    price = scaled_number(value, PRICE_DIGITS, DECIMALS)
    if price is not None or value is None:
        return price
    try:  # A sign, leading zeros, or no price.
        return parse_price(value.decode("latin-1"))
    except ValueError as error:
        shown = printable(value)
        raise Refusal(Reason.INVALID_PRICE, "§ 29(3)", field, shown, str(error)) from None


def read_quantity(field: str, value: bytes | None) -> int:
    if value is None:
        raise Refusal(Reason.MISSING_VALUE, "§ 29(3)", field, None, "this needs a quantity")
    if (quantity := scaled_number(value, QUANTITY_DIGITS, 0)) is not None:
        return quantity
    try:
        return _quantity(value)
    except ValueError as error:
        shown = printable(value)
        raise Refusal(Reason.INVALID_QUANTITY, "§ 29(3)", field, shown, str(error)) from None


def read_date(field: str, value: bytes) -> date:
    try:
        return date.fromisoformat(value[:8].decode())
    except ValueError:
        allowed = "the calendar has no such day"
        raise Refusal(Reason.INVALID_VALIDITY, "", field, printable(value), allowed) from None


def read_text(value: bytes) -> str:
    """UTF-8 where the bytes are that, else Latin-1."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")
