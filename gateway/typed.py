"""Numbers, identifiers and dates as people type and save them, in German or English.

Each reader raises a ValueError whose text goes after the value: `'abc' is not a number`. What can
be read in two ways raises `Ambiguous`, unless the caller knows the writer's habit and passes it.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from typing import Final

_SIGNS: Final = {"€": "EUR", "EURO": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "¥": "JPY"}
_CURRENCIES: Final = "EUR|USD|GBP|CHF|JPY|AUD|CAD|SEK|NOK|DKK|PLN|CZK|HUF|CNY|HKD|SGD|NZD|ZAR|TRY"
_MONEY: Final = rf"US\$|[€$£¥]|EURO|{_CURRENCIES}"
_WITH_UNIT: Final = re.compile(rf"([-+]?)(?:({_MONEY}) ?)?(.*?)(?: ?({_MONEY}|%))?", re.IGNORECASE)
_PIECES: Final = re.compile(r" ?(st(ü|ue|u)ck|stk?\.?|stck\.?|aktien|shares?|pcs\.?)$", re.I)
_SPACED: Final = re.compile(r"[-+]?[0-9]{1,3}(?:[ '\u2019][0-9]{3})+(?:[.,][0-9]*)?")
_NUMBER: Final = re.compile(r"([-+]?)([0-9.,]{1,40})([eE][-+]?[0-9]{1,2})?")
_NO_CENTS: Final = re.compile(r"(?<=[0-9][.,])[-\u2013\u2014]{1,2}$")  # 200,-
_WRITTEN_WITH: Final = {
    ".": re.compile(r"([0-9]*|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]*)?"),
    ",": re.compile(r"([0-9]*|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]*)?"),
}
_OTHER_MARK: Final = {".": ",", ",": "."}

MONTHS: Final = "jan feb mar|mär|mrz apr ma[iy] jun jul aug sep o[ck]t nov de[cz]".split()  # noqa: SIM905
_MONTH: Final = f"({'|'.join(MONTHS)})[a-z]*"
_YEAR: Final = "([0-9]{4}|[0-9]{2})"
_YEAR_FIRST: Final = re.compile(r"([0-9]{4})(?:[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})|([0-9]{4}))")
_YEAR_LAST: Final = re.compile(rf"([0-9]{{1,2}})([-/.]) ?([0-9]{{1,2}})\2 ?{_YEAR}")
_DAY_THEN_MONTH: Final = re.compile(rf"([0-9][0-9]?)[-. ]*{_MONTH}[-., ]*{_YEAR}")
_MONTH_THEN_DAY: Final = re.compile(rf"{_MONTH}[. ]+([0-9][0-9]?)[, ]+{_YEAR}")
_MIDNIGHT: Final = re.compile(r"[ t]0?0:00(:00)?$")
_TIME: Final = (
    r"([0-9]{1,2})(?:[:.]([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,9}))?)?)? ?(uhr|h|am|pm)?"
)
_DAY_AND_TIME: Final = re.compile(r"(.*[0-9])(?:,? |t)([0-9]{1,2}[:.][0-9]{2}.*)")


class Ambiguous(ValueError):
    """`readings` are two ways to write the value, each of which is read in one way only."""

    def __init__(self, first: str, second: str) -> None:
        super().__init__(f"can be read in two ways, as {first} or as {second}; write one of these")
        self.readings = first, second


def tidied(text: str) -> str:
    """With plain spaces, none at either end, no invisible marks, and each letter in one piece."""
    if not (text.isascii() and text.isprintable()):
        visible = (c for c in re.sub(r"\s", " ", text) if unicodedata.category(c) != "Cf")
        text = unicodedata.normalize("NFC", "".join(visible))
    return text.strip()


# Numbers


def number(text: str, mark: str | None = None, unit: str = "") -> Decimal:
    """`199,50`, `1,234.5`, `1 000`, `200,-`. `mark` is the decimal mark, and decides `1.000`.

    The text may name `unit`, a currency or `%`, and no other.
    """
    readings = _readings(text, unit)
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if mark is None:
        raise _ambiguous(readings)
    return readings[mark]


def whole(text: str, mark: str | None = None) -> int:
    """A count: `20.000` and `20,000` are twenty thousand, since nobody counts in thousandths.

    Only where that very sign is known to be the decimal mark is it ambiguous.
    """
    readings = _readings(_PIECES.sub("", tidied(text)), "")
    value = max(readings.values(), key=abs)
    if mark and readings.get(mark, value) != value:
        raise _ambiguous(readings)
    if value != value.to_integral_value():
        raise ValueError("is not a whole number")
    return int(value)


def split_unit(text: str) -> tuple[str, str]:
    """`$200` gives `200` and `USD`. The unit is a currency, `%` or empty."""
    text = tidied(text).replace("\u2212", "-")
    found = _WITH_UNIT.fullmatch(text)
    if found is None or (found[2] and found[4]):
        return text, ""
    unit = (found[2] or found[4] or "").upper()
    return found[1] + found[3], _SIGNS.get(unit, unit)


def decimal_mark(text: str) -> str | None:
    """The mark that this number proves its writer to use: `,` for `199,5`, none for `1.000`."""
    with suppress(ValueError):
        bare, _ = split_unit(text)
        marks = list(_readings(bare, ""))
        if len(marks) == 1 and marks[0] in bare:
            return marks[0]
    return None


def _readings(text: str, unit: str) -> dict[str, Decimal]:
    """The value under each decimal mark with which the text is a number."""
    bare, named = split_unit(text)
    if named and named != unit:
        raise ValueError(f"is in {named}, but must be {f'in {unit}' if unit else 'a plain number'}")
    bare = _NO_CENTS.sub("", bare)
    spaced = _SPACED.fullmatch(bare) is not None
    parts = _NUMBER.fullmatch(re.sub("[ '\u2019]", "", bare) if spaced else bare)
    sign, digits, exponent = parts.groups("") if parts else ("", "", "")
    readings = {
        mark: Decimal(sign + digits.replace(_OTHER_MARK[mark], "").replace(",", ".") + exponent)
        for mark, pattern in _WRITTEN_WITH.items()
        if digits.strip(".,")
        and pattern.fullmatch(digits)
        and not (exponent and _OTHER_MARK[mark] in digits)
    }
    if not readings:
        raise ValueError("is not a number")
    return readings


def _ambiguous(readings: dict[str, Decimal]) -> Ambiguous:
    small, large = sorted(readings.values(), key=abs)
    fraction = f"{small.normalize():f}"
    padding = "0" * (len(fraction.partition(".")[2]) == 3)  # 1.234 would be ambiguous again.
    return Ambiguous(fraction + padding, f"{large:f}")


# Identifiers


def identifier(text: str) -> str:
    """An ISIN, WKN or symbol as it is compared: in capitals, without spaces, hyphens or a label."""
    return re.sub(r"^(ISIN|WKN)[: ]+|[- \u2010-\u2015]", "", tidied(text).upper())


def isin(text: str) -> str:
    if not re.fullmatch("[A-Z0-9]{12}", found := identifier(text)):
        raise ValueError("is not an ISIN, which has 12 letters and digits")
    return found


def wkn_of(isin: str) -> str:
    """A German ISIN is `DE000`, the WKN and a check digit. Others hold none."""
    return isin[5:11] if len(isin) == 12 and isin.startswith("DE000") else ""


def isin_of(wkn: str) -> str:
    """The German ISIN that holds this WKN (ISO 6166)."""
    if not re.fullmatch("[A-Z0-9]{6}", found := identifier(wkn)):
        raise ValueError("is not a WKN, which has 6 letters and digits")
    digits = "".join(str(int(character, 36)) for character in f"DE000{found}")
    doubled = (int(digit) * (2 - place % 2) for place, digit in enumerate(reversed(digits)))
    return f"DE000{found}{-sum(sum(divmod(value, 10)) for value in doubled) % 10}"


# Dates and times


def day(text: str, day_first: bool | None = None) -> date:
    """`2030-12-31`, `31.12.30`, `31 Dez 2030`. `day_first` decides `01/02/2030`."""
    text = _MIDNIGHT.sub("", tidied(text).lower())
    if found := _YEAR_FIRST.fullmatch(text):
        month, of_month = divmod(int(found[4]), 100) if found[4] else map(int, found.group(2, 3))
        return _date(found[1], month, of_month)
    if found := _DAY_THEN_MONTH.fullmatch(text):
        return _date(found[3], _month(found[2]), int(found[1]))
    if found := _MONTH_THEN_DAY.fullmatch(text):
        return _date(found[3], _month(found[1]), int(found[2]))
    if not (found := _YEAR_LAST.fullmatch(text)):
        raise ValueError("is not a date such as 2030-12-31 or 31.12.2030")
    first, second, year = int(found[1]), int(found[3]), found[4]
    if found[2] == "." or first == second or max(first, second) > 12:
        day_first = found[2] == "." or first > 12
    elif day_first is None:
        raise Ambiguous(str(_date(year, second, first)), str(_date(year, first, second)))
    return _date(year, second, first) if day_first else _date(year, first, second)


def is_day_first(text: str) -> bool | None:
    """What a date such as `31/12/2030` proves about its writer's habit, if anything."""
    found = _YEAR_LAST.match(tidied(text))
    if found and found[2] != "." and max(int(found[1]), int(found[3])) > 12:
        return int(found[1]) > 12
    return None


def time_of_day(text: str) -> time:
    """`17:30`, `9:05:30`, `17.30 Uhr`, `5:30 pm`."""
    found = re.fullmatch(_TIME, tidied(text).lower())
    if found and (found[2] or found[5]):
        hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
        if found[5] in ("am", "pm") and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (found[5] == "pm")
        with suppress(ValueError):
            return time(hour, minute, second, int((found[4] or "").ljust(6, "0")[:6]))
    raise ValueError("is not a time such as 17:30 or 17:30:05")


def moment(text: str, today: date | None = None, day_first: bool | None = None) -> datetime:
    """ISO 8601, or any `day` and `time_of_day`. With `today`, a time alone is on that day."""
    text = tidied(text)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if today:
        with suppress(ValueError):
            return datetime.combine(today, time_of_day(text))
    found = _DAY_AND_TIME.fullmatch(text.lower())
    clock = time_of_day(found[2]) if found else time.min
    try:
        return datetime.combine(day(found[1] if found else text, day_first), clock)
    except Ambiguous as either:
        raise Ambiguous(*(f"{reading} {clock}" for reading in either.readings)) from None
    except ValueError:
        raise ValueError(
            "is not a date and time such as 2016-03-18T17:30:00 or 18.03.2016 17:30"
        ) from None


def _month(name: str) -> int:
    return next(number for number, pattern in enumerate(MONTHS, 1) if re.fullmatch(pattern, name))


def _date(year: str, month: int, of_month: int) -> date:
    try:
        return date(int(year) + 2000 * (len(year) == 2), month, of_month)
    except ValueError:
        raise ValueError("is no day of the calendar") from None
