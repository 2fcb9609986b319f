"""The rows of one instrument in one file, with their numbers and times read."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal
from typing import Final, NamedTuple, TypeVar

from engine.basics.calendar import FRANKFURT, SECOND, Instant, to_instant
from engine.basics.prices import MAX_PRICE, MAX_QUANTITY, SCALE, Price
from fwbsim.simulation.recordings.table import Table
from gateway import typed

T = TypeVar("T")

_PRICES: Final = "open", "high", "low", "close", "bid", "ask"
_EMPTY: Final = frozenset({"", "-", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"})
_SINCE_1970: Final = re.compile(r"([0-9]{10})(?:\.?([0-9]{1,9}))?")
_FIX_TIME: Final = re.compile(r"^([0-9]{8})-(?=[0-9]{2}:)")
_ZONE: Final = re.compile(r" ?(z|utc|gmt|ces?t|mes?z)$", re.IGNORECASE)
_YEARS: Final = range(1990, 2100)


class Row(NamedTuple):
    time: Instant
    open: Price
    high: Price
    low: Price
    close: Price
    volume: float | None
    trades: float | None
    is_bar: bool
    place: str


class RowReader:
    """What one cell proves about the writer's habits holds for the whole file."""

    def __init__(
        self, table: Table, lines: list[tuple[int, list[str]]], zone: tzinfo | None, today: date
    ) -> None:
        self._table, self._lines, self._today = table, lines, today
        self._columns = columns = table.columns
        self._zone = zone or (UTC if table.is_utc else FRANKFURT)
        prices = {cells[columns[n]] for _, cells in lines for n in _PRICES if n in columns}
        marks = set(map(typed.decimal_mark, prices)) - {None}
        if not marks and table.separator == "," and not any("," in cell for cell in prices):
            marks = {"."}
        self._mark = marks.pop() if len(marks) == 1 else None
        self._unit = next(filter(None, (typed.split_unit(cell)[1] for cell in prices)), "")
        days = (cells[columns.get("date", columns["time"])] for _, cells in lines)
        habits = (typed.is_day_first(cell) for cell in days if "/" in cell or cell[2:3] == "-")
        self._day_first = next((habit for habit in habits if habit is not None), None)
        self._prices: dict[str, Price] = {}
        self.unpriced: list[int] = []

    def rows(self) -> list[Row]:
        return [row for line, cells in self._lines if (row := self._row(line, cells))]

    def _row(self, line: int, cells: list[str]) -> Row | None:
        def read(name: str, reader: Callable[[str], T]) -> T | None:
            cell = cells[self._columns[name]].strip() if name in self._columns else ""
            try:
                return None if cell.lower() in _EMPTY else reader(cell)
            except ValueError as error:
                column = self._table.names[self._columns[name]]
                raise self._table.error(line, f"{column!r}: {cell[:40]!r} {error}") from None

        first, high, low, close, bid, ask = (read(name, self._price) for name in _PRICES)
        if (close := close or (bid and ask and (bid + ask) // 2)) is None:
            self.unpriced.append(line)
            return None
        day = read("date", lambda cell: typed.day(cell, self._day_first))
        if (time := read("time", lambda cell: self._time(cell, day))) is None:
            raise self._table.error(line, "it has a price but no time")
        is_bar, first = bool(first or high or low), first or close
        high, low = high or max(first, close), low or min(first, close)
        if not low <= min(first, close) <= max(first, close) <= high:
            raise self._table.error(line, "its open and close must lie between its low and high")
        volume, trades = read("volume", self._count), read("trades", self._count)
        place = f"{self._table.path}, line {line}"
        return Row(time, first, high, low, close, volume, trades, is_bar, place)

    def _price(self, cell: str) -> Price:
        if cell not in self._prices:
            self._prices[cell] = round(typed.number(cell, self._mark, self._unit) * SCALE)
        if not 0 < self._prices[cell] <= MAX_PRICE:
            raise ValueError("is not a price: it must be above 0, with at most 10 digits")
        return self._prices[cell]

    def _count(self, cell: str) -> float:
        count: Decimal | int
        try:
            count = typed.whole(cell, self._mark)
        except typed.Ambiguous:
            raise
        except ValueError:
            count = typed.number(cell, self._mark)
        if not 0 <= count <= MAX_QUANTITY:
            raise ValueError(f"must be from 0 to {MAX_QUANTITY:,}")
        return float(count)

    def _time(self, cell: str, day: date | None) -> Instant:
        if since := _SINCE_1970.fullmatch(cell):
            moment = datetime.fromtimestamp(int(since[1]), UTC)
            return _instant(moment) + int((since[2] or "").ljust(9, "0")) % SECOND
        zone, text = self._zone, _FIX_TIME.sub(r"\1T", cell)
        if named := _ZONE.search(text):
            zone, text = UTC if named[1][0] in "zZuUgG" else FRANKFURT, text[: named.start()]
        if re.match(r"[0-9]{2}:[0-9:.]+[-+]", text):  # A time of day with an offset.
            text = f"{day or self._today}T{text}"
        moment = typed.moment(text, day or self._today, self._day_first)
        return _instant(moment if moment.tzinfo else moment.replace(tzinfo=zone))


def _instant(moment: datetime) -> Instant:
    if moment.year not in _YEARS:
        raise ValueError(f"is not from {_YEARS[0]} to {_YEARS[-1]}")
    return to_instant(moment)
