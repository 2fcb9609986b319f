"""Numbers, dates and flags as people and spreadsheets write them, in German or English."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Final, NamedTuple

from gateway import typed
from gateway.instrument_files.sheet import Sheet, quoted

_WHOLE: Final = re.compile(r"[0-9]{1,40}")
_PLAIN: Final = re.compile(r"0\.[0-9]{1,20}|[0-9]{1,20}\.(?:[0-9]{1,2}|[0-9]{4,20})")
_USUAL_MARK: Final = {",": ".", ";": ","}  # The decimal mark, by separator.
_MONTH: Final = f"({'|'.join(typed.MONTHS)})"
_MADE_A_DATE: Final = re.compile(
    rf"[0-9]+[-. ]+{_MONTH}.*|{_MONTH}[-. ]+[0-9]+|[0-9]+([./])[0-9][0-9]?\3[0-9]+", re.IGNORECASE
)
_AS_TEXT: Final = "start from the original file, and import its columns as text"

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


@contextmanager
def reading(cell: str) -> Iterator[None]:
    """Turns the complaint of a reader in `typed` into one about this cell."""
    try:
        yield
    except ValueError as error:
        raise BadCell(cell, str(error)) from None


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

    def number(self, cell: str, unit: str = "") -> Decimal:
        if _WHOLE.fullmatch(cell) or _PLAIN.fullmatch(cell):
            return Decimal(cell)
        self._check_spreadsheet(cell)
        with reading(cell):
            return typed.number(cell, self._mark, unit)

    def price(self, cell: str, unit: str = "") -> Decimal:
        """Prices do have three decimals. Where no other number tells, the separator does."""
        usual = _USUAL_MARK.get(self._sheet.separator) if len(self._sheet.names) > 1 else "."
        if not self._marks and usual and re.search(rf"\{usual}(?!000)[0-9]{{3}}(?![0-9.,])", cell):
            with reading(cell):
                return typed.number(cell, usual, unit)
        return self.number(cell, unit)

    def whole(self, cell: str) -> int:
        if _WHOLE.fullmatch(cell):
            return int(cell)
        self._check_spreadsheet(cell)
        with reading(cell):
            return typed.whole(cell, self._mark)

    def date(self, cell: str) -> date:
        with reading(cell):
            return typed.day(cell, True in self._day_first if len(self._day_first) == 1 else None)

    def _check_spreadsheet(self, cell: str) -> None:
        if was_made_a_date(cell):
            raise BadCell(cell, f"is a number that a spreadsheet took for a date; {_AS_TEXT}")
        for mark in self._marks:
            if re.fullmatch(rf"[0-9]{{1,3}}(\{mark}[0-9]{{3}}){{2,}}", cell):
                text = "is grouped with what other numbers here use as their decimal mark, so a "
                raise BadCell(cell, f"{text}spreadsheet has misread it; {_AS_TEXT}")

    @property
    def _mark(self) -> str | None:
        return next(iter(self._marks)) if len(self._marks) == 1 else None

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of those numbers that can be read in only one way."""
        numbers = (
            part for cell in self._all(self.number_columns) for part in re.split("[#@]", cell)
        )
        return set(filter(None, map(typed.decimal_mark, numbers)))

    @cached_property
    def _day_first(self) -> set[bool | None]:
        return set(map(typed.is_day_first, self._all(self.date_columns))) - {None}

    def _all(self, columns: set[int]) -> Iterator[str]:
        rows = map(self._sheet.cells, self._sheet)
        return map(str.strip, {cells[column] for cells in rows for column in columns})
