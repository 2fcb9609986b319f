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

K = TypeVar("K")
V = TypeVar("V")

_QUANTITY_DIGITS: Final = len(str(MAX_QUANTITY))
_LAST_PLACE: Final[tuple[int, ...]] = tuple(
    SCALE // 10**decimals for decimals in range(DECIMALS + 1)
)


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
    whole, fraction = divmod(parse_price(value.decode("latin-1"), _QUANTITY_DIGITS), SCALE)
    if fraction:
        raise ValueError("a quantity is a whole number")
    return whole


def _timestamp(instant: Instant) -> bytes:
    seconds, fraction = divmod(instant, SECOND)
    return b"%b.%03d" % (format_second(seconds), fraction // 1_000_000)


TIMESTAMPS: Final[Memo[Instant, bytes]] = Memo(_timestamp, 16)


def price_text(price: Price) -> bytes:
    """The shortest plain decimal."""
    if price < 0:
        return b"-" + price_text(-price)
    if fraction := price % SCALE:
        return (b"%d.%08d" % (price // SCALE, fraction)).rstrip(b"0")
    return b"%d" % (price // SCALE)


def date_text(day: date) -> bytes:
    return b"%04d%02d%02d" % (day.year, day.month, day.day)


def read_price(field: str, value: bytes | None) -> Price | None:
    """`field` is what a Refusal will call it."""
    if value is None:
        return None
    whole, _, fraction = value.partition(b".")
    digits = whole + fraction
    if digits.isdigit() and len(fraction) <= DECIMALS and len(whole) <= PRICE_DIGITS:
        return int(digits) * _LAST_PLACE[len(fraction)]
    try:  # A sign, zeros to spare, or no price.
        return parse_price(value.decode("latin-1"))
    except ValueError as error:
        shown = printable(value)
        raise Refusal(Reason.INVALID_PRICE, "§ 29(3)", field, shown, str(error)) from None


def read_quantity(field: str, value: bytes | None) -> int:
    if value is None:
        raise Refusal(Reason.MISSING_VALUE, "§ 29(3)", field, None, "this needs a quantity")
    whole, _, fraction = value.partition(b".")
    if (
        whole.isdigit()
        and len(whole) <= _QUANTITY_DIGITS
        and not (fraction and fraction.strip(b"0"))
    ):
        return int(whole)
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
