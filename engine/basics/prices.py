"""Prices, money and percentages as integers scaled by 10^8."""

import re
from typing import Final, TypeAlias

Price: TypeAlias = int
Money: TypeAlias = int
Percent: TypeAlias = int

DECIMALS: Final = 8
SCALE: Final = 10**DECIMALS
PRICE_DIGITS: Final = 10
MAX_PRICE: Final[Price] = 10**PRICE_DIGITS * SCALE - 1
MAX_QUANTITY: Final = 10**12 - 1
HUNDRED_PERCENT: Final[Percent] = 100 * SCALE

_DECIMAL = re.compile(r"(-?)([0-9]*)(?:\.([0-9]*))?")


def parse_price(text: str, digits: int = PRICE_DIGITS) -> Price:
    """Read a plain decimal such as `23.`, `023.50` or `.5`. The ValueError names the cause."""
    match = _DECIMAL.fullmatch(text)
    if match is None or not (match[2] or match[3]):
        raise ValueError("not a plain decimal number such as 23.50")
    whole, fraction = match[2].lstrip("0"), (match[3] or "").rstrip("0")
    if len(whole) > digits:
        raise ValueError(f"more than {digits} digits before the decimal point")
    if len(fraction) > DECIMALS:
        raise ValueError(f"more than {DECIMALS} decimal places")
    return int(match[1] + whole + fraction.ljust(DECIMALS, "0"))


def format_price(price: Price) -> str:
    """The shortest plain decimal: `200`, `199.5`. Never an exponent."""
    whole, fraction = divmod(abs(price), SCALE)
    sign = "-" if price < 0 else ""
    return f"{sign}{whole}.{fraction:0{DECIMALS}d}".rstrip("0") if fraction else f"{sign}{whole}"


def percent_of(price: Price, percent: Percent) -> Price:
    return price * percent // HUNDRED_PERCENT


def divide(total: int, count: int) -> int:
    """A mean, rounded half up."""
    return (2 * total + count) // (2 * count)
