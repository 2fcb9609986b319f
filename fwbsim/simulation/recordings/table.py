"""A price file as rows of cells, and which column holds what."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Final

from fix_specs.textfile import UnreadableFile, read_text
from fwbsim.simulation.errors import SimulationError
from gateway import typed

MAX_BYTES: Final = 128 << 20
MAX_TITLE_LINES: Final = 50

_SEPARATORS: Final = ",;\t|"
_NAMES: Final = {  # The better name first.
    "time": "timestamp datetime zeitstempel time uhrzeit zeit ts datumzeit datumuhrzeit t",
    "date": "date datum day tag",
    "close": "endprice close closeprice schlusskurs schluss price kurs preis last lastprice "
    "letzter tradeprice fairvalue mid midprice px value c",
    "open": "startprice open openprice eröffnung eroeffnung eröffnungskurs erster o",
    "high": "maxprice high highprice hoch höchstkurs h",
    "low": "minprice low lowprice tief tiefstkurs l",
    "bid": "bid bidprice geld",
    "ask": "ask askprice offer brief",
    "volume": "tradedvolume volume vol volumen size quantity qty stück stücke stueck v",
    "trades": "numberoftrades trades tradecount numtrades ntrades count transactions n",
    "isin": "isin",
    "symbol": "mnemonic symbol ticker kürzel instrument",
    "currency": "currency währung",
}
_NOTE: Final = re.compile(
    r"\(.*\)|\[.*\]|(?<=.)[ _](in[ _])?(utc|gmt|eur|usd|ms|s)$|^(utc|gmt)[ _]"
)
_WITHOUT_HEADER: Final = {
    2: "time close",
    3: "time close volume",
    5: "time open high low close",
    6: "time open high low close volume",
}


class Table:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._lines = read_text(path, MAX_BYTES).rstrip("\n \x1a").split("\n")
        except UnreadableFile as error:
            raise SimulationError(error) from None
        self.names: list[str] = []
        self.columns: dict[str, int] = {}
        self.separator, self._first = ",", 0
        if any(map(str.strip, self._lines)) and not (self._find_header() or self._guess_columns()):
            raise SimulationError(
                f"{path}: none of its first {MAX_TITLE_LINES} lines is a header with a time and a "
                "price, such as `time,price` or `time,open,high,low,close,volume`"
            )

    @property
    def is_published(self) -> bool:
        """Deutsche Börse's minute bars."""
        return "close" in self.columns and _folded(self.names[self.columns["close"]]) == "endprice"

    @property
    def is_utc(self) -> bool:
        named = re.search("utc|gmt", self.names[self.columns["time"]].lower())
        return self.is_published or named is not None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """With their line numbers. Empty rows, comments and repeated headers are left out."""
        width, needed = len(self.names), max(self.columns.values(), default=0)
        for number, line in enumerate(islice(self._lines, self._first, None), self._first + 1):
            cells = _split(line, self.separator)
            if not "".join(cells).strip() or line.startswith("#") or cells[:width] == self.names:
                continue
            if line.count('"') % 2:
                raise self.error(
                    number, "a double quote opens a cell and none closes it on this line"
                )
            if "".join(cells[width:]).strip():
                hint = f"a value that holds {self.separator!r} must be in double quotes"
                raise self.error(number, f"more cells than the {width} columns; {hint}")
            yield number, cells + [""] * (needed + 1 - len(cells))

    def release(self) -> None:
        """Let go of the text: a day's files hold thousands of other instruments."""
        self._lines = []

    def error(self, line: int, text: str) -> SimulationError:
        return SimulationError(f"{self.path}, line {line}: {text}")

    def _find_header(self) -> bool:
        for number, line in enumerate(self._lines[:MAX_TITLE_LINES], 1):
            first, *others = _split(line, ",") or [""]
            # A spreadsheet that expected another separator has put each line into one cell.
            wrapped = first != line and not any(others)
            for separator in _SEPARATORS:
                names = _split(first if wrapped else line, separator)
                if columns := _columns(names):
                    while not names[-1].strip():
                        names.pop()
                    if wrapped:
                        self._lines = [",".join(_split(x, ",")).rstrip(",") for x in self._lines]
                    self.names, self.columns = names, columns
                    self.separator, self._first = separator, number
                    return True
        return False

    def _guess_columns(self) -> bool:
        line = next(filter(str.strip, self._lines))
        for separator in reversed(_SEPARATORS):
            cells = _split(line, separator)
            if len(cells) in _WITHOUT_HEADER and all(re.match(r" *\d", cell) for cell in cells):
                self.names, self.separator = _WITHOUT_HEADER[len(cells)].split(), separator
                self.columns = {name: index for index, name in enumerate(self.names)}
                return True
        return False


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _folded(name: str) -> str:
    return re.sub(r"[\W_]+", "", _NOTE.sub("", typed.tidied(name).lower()))


def _columns(names: list[str]) -> dict[str, int]:
    """Nothing unless these are the names of a time and a price."""
    places = {_folded(name): index for index, name in reversed([*enumerate(names)])}
    columns = {}
    for meaning, spellings in _NAMES.items():
        if found := [places[spelling] for spelling in spellings.split() if spelling in places]:
            columns[meaning] = found[0]
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    priced = "close" in columns or {"bid", "ask"} <= columns.keys()
    return columns if priced and "time" in columns else {}
