"""Numbers, dates and flags as people and spreadsheets write them, in German or English."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Final, NamedTuple

from gateway.instrument_files.sheet import Sheet, quoted

_WHOLE: Final = re.compile(r"[0-9]{1,40}")
_UNITS: Final = re.compile(r"^(?:[€$£]|EUR)\s*|\s*(?:[€$£%]|EUR)$")
_SPACED: Final = re.compile(r"(?<=[0-9])[ '\u2019\xa0\u202f](?=[0-9]{3}(?![0-9]))")
_NUMBER: Final = re.compile(r"([-+]?)([0-9.,]{1,40})([eE][-+]?[0-9]{1,2})?")
_EITHER_WAY: Final = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WRITTEN_WITH: Final = {
    ".": re.compile(r"([0-9]*|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]*)?"),
    ",": re.compile(r"([0-9]*|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]*)?"),
}
_USUAL_MARK: Final = {",": ".", ";": ","}  # The decimal mark, by separator.
_OTHER_MARK: Final = {".": ",", ",": "."}
_MONTHS: Final = "jan feb mar|mär|mrz apr ma[iy] jun jul aug sep o[ck]t nov de[cz]".split()  # noqa: SIM905
_MONTH: Final = f"({'|'.join(_MONTHS)})"
_MADE_A_DATE: Final = re.compile(
    rf"[0-9]+[-. ]+{_MONTH}.*|{_MONTH}[-. ]+[0-9]+|[0-9]+([./])[0-9][0-9]?\3[0-9]+", re.IGNORECASE
)
_AS_TEXT: Final = "start from the original file, and import its columns as text"

_MIDNIGHT: Final = re.compile(r"[ T]0?0:00(:00)?$")
_YEAR_FIRST: Final = re.compile(r"([0-9]{4})[-/.]?([0-9]{2})[-/.]?([0-9]{2})")
_YEAR_LAST: Final = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})")
_MONTH_NAMED: Final = re.compile(rf"([0-9][0-9]?)[-. ]+{_MONTH}[a-z]*[-. ]+([0-9]+)")

_FLAGS: Final = {
    **dict.fromkeys(("true", "wahr", "yes", "ja", "y", "j", "1", "1.0"), True),
    **dict.fromkeys(("false", "falsch", "no", "nein", "n", "0", "0.0"), False),
}


class BadCell(ValueError):
    """`position` counts among the cells that the value is made of."""

    def __init__(self, cell: str, text: str, position: int = 0) -> None:
        super().__init__(f"{quoted(cell)} {text}")
        self.position = position


class Source(NamedTuple):
    """How one key gets its value. `read` takes the columns' cells and gives None for no value."""

    key: str
    columns: tuple[int, ...]
    read: Callable[..., object]


def tidied(cell: str) -> str:
    """With plain spaces, none at either end, and each accented letter as one character."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", re.sub(r"\s", " ", cell))
    return cell.strip()


def flag(cell: str) -> bool:
    if (value := _FLAGS.get(cell.lower())) is None:
        raise BadCell(cell, "is neither true nor false")
    return value


def items(cell: str) -> list[str]:
    return [item for part in re.split("[#,;|]", cell) if (item := part.strip())]


def was_made_a_date(cell: str) -> bool:
    return _MADE_A_DATE.fullmatch(cell) is not None


class Notation:
    """Reads `1.234` and `01/02/2030` as the file's other numbers and dates show it to mean."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self.number_columns: set[int] = set()
        self.date_columns: set[int] = set()

    def number(self, cell: str) -> Decimal:
        if _WHOLE.fullmatch(cell):
            return Decimal(cell)
        parts = _NUMBER.fullmatch(_bare(cell))
        marks = _possible_marks(parts[2]) if parts else ()
        if not parts or not marks:
            if was_made_a_date(cell):
                raise BadCell(cell, f"is a number that a spreadsheet took for a date; {_AS_TEXT}")
            raise BadCell(cell, "is not a number")
        sign, digits, exponent = parts.groups("")
        mark = marks[0]
        if _EITHER_WAY.fullmatch(digits):
            mark = digits[-4] if exponent else self._decide(cell, digits)
        elif len(marks) == 1 and mark not in digits and _OTHER_MARK[mark] in self._marks:
            text = "is grouped with what other numbers here use as their decimal mark, so a "
            raise BadCell(cell, f"{text}spreadsheet has misread it; {_AS_TEXT}")
        return Decimal(sign + digits.replace(_OTHER_MARK[mark], "").replace(",", ".") + exponent)

    def whole(self, cell: str) -> int:
        number = self.number(cell)
        if number != number.to_integral_value():
            raise BadCell(cell, "is not a whole number")
        return int(number)

    def date(self, cell: str) -> date:
        text = _MONTH_NAMED.sub(_in_figures, _MIDNIGHT.sub("", cell).lower())
        if found := _YEAR_FIRST.fullmatch(text):
            year, month, day = map(int, found.groups())
        elif found := _YEAR_LAST.fullmatch(text):
            day, month, year = int(found[1]), int(found[3]), int(found[4])
            year += 2000 * (year < 100)
            if found[2] != "." and not self._is_day_first(cell, day, month):
                day, month = month, day
        else:
            raise BadCell(cell, "is not a date such as 2030-12-31 or 31.12.2030")
        try:
            return date(year, month, day)
        except ValueError:
            raise BadCell(cell, "is no day of the calendar") from None

    def _decide(self, cell: str, digits: str) -> str:
        mark = digits[-4]
        if len(self._marks) == 1:
            return next(iter(self._marks))
        usual = _USUAL_MARK.get(self._sheet.separator) if len(self._sheet.names) > 1 else "."
        if not self._marks and mark == usual:
            return mark
        either = f"{digits}0 or {digits.replace(mark, '')}"
        raise BadCell(cell, f"can be read in two ways, and the file does not tell; write {either}")

    def _is_day_first(self, cell: str, first: int, second: int) -> bool:
        if first > 12 or second > 12 or first == second:
            return first > 12
        if len(self._day_first) != 1:
            raise BadCell(cell, "can have the day or the month first; write it as 2030-12-31")
        return True in self._day_first

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of those numbers that can be read in only one way."""
        numbers = filter(None, map(_NUMBER.fullmatch, map(_bare, self._all(self.number_columns))))
        readings = ((parts[2], _possible_marks(parts[2])) for parts in numbers)
        return {marks[0] for digits, marks in readings if len(marks) == 1 and marks[0] in digits}

    @cached_property
    def _day_first(self) -> set[bool]:
        dates = filter(None, map(_YEAR_LAST.match, self._all(self.date_columns)))
        pairs = ((int(found[1]), int(found[3])) for found in dates if found[2] != ".")
        return {first > 12 for first, second in pairs if max(first, second) > 12}

    def _all(self, columns: set[int]) -> Iterator[str]:
        rows = map(self._sheet.cells, self._sheet)
        return map(str.strip, {cells[column] for cells in rows for column in columns})


def _in_figures(named: re.Match[str]) -> str:
    month = next(n for n, pattern in enumerate(_MONTHS, 1) if re.fullmatch(pattern, named[2]))
    return f"{named[1]}.{month}.{named[3]}"


def _bare(cell: str) -> str:
    return _SPACED.sub("", _UNITS.sub("", cell))


def _possible_marks(digits: str) -> Sequence[str]:
    """The decimal marks with which these digits, points and commas are a number."""
    if not digits.strip(".,"):
        return ()
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]
