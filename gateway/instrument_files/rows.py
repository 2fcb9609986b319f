"""From a file's rows to instruments' keys, and choosing among them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from fnmatch import fnmatchcase
from operator import itemgetter
from pathlib import Path
from typing import Final

from gateway.instrument_files.cells import BadCell, Notation, Source
from gateway.instrument_files.exchange_columns import (
    exchange_sources,
    filter_columns,
    is_exchange_file,
)
from gateway.instrument_files.own_columns import Keys, check_unread, is_money, own_sources
from gateway.instrument_files.sheet import InstrumentFileError, Sheet, folded, quoted
from gateway.typed import split_unit, tidied

MAX_PROBLEMS: Final = 10
_DEFAULT_CURRENCY: Final = "EUR"
_DOLLARS: Final = "AUD", "CAD", "HKD", "NZD", "SGD"


@dataclass(frozen=True, slots=True)
class InstrumentRow:
    """`values` has the instrument's keys as TOML would give them; rows may share a value."""

    line: int
    values: dict[str, object]
    _file: "_File" = field(repr=False, compare=False)

    @property
    def columns(self) -> dict[str, str]:
        """Every cell, under the name that the file gives its column."""
        sheet = self._file.sheet
        return dict(zip(sheet.names, map(str.strip, sheet.cells(self.line)), strict=False))

    def error(self, key: str, text: str) -> InstrumentFileError:
        """An error at the cell that this key came from."""
        column = self._file.columns.get(key)
        return self._file.sheet.error(
            self.line, column, f"{key}: {text}" if column is None else text
        )


class _Column(dict[object, object]):
    """A source's values by its cells. Most recur, and equal tick tables become one object."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def __missing__(self, raw: str | tuple[str, ...]) -> object:
        cells = (tidied(raw),) if isinstance(raw, str) else tuple(map(tidied, raw))
        value = self[raw] = self.source.read(*cells) if any(cells) else None
        return value


class _File:
    def __init__(self, path: Path | str, keys: Keys) -> None:
        self.sheet = sheet = Sheet(path)
        notation, sources = Notation(sheet), list[Source]()
        if exchange := is_exchange_file(sheet):
            sources += exchange_sources(sheet, notation)
        # Of two sources for one key the later counts, where its cell is not empty.
        foreign = filter_columns(sheet) if exchange else set()
        own = own_sources(sheet, notation, keys, foreign)
        sources += own
        known = foreign | {column for source in sources for column in source.columns}
        unread = [c for c, name in enumerate(sheet.names) if c not in known and name[:1] != "#"]
        check_unread(sheet, unread, keys, exchange)
        self._money = [source.columns[0] for source in own if is_money(source.key)]
        self.columns = {source.key: source.columns[0] for source in sources}
        self._readers = [(s.key, itemgetter(*s.columns), _Column(s)) for s in sources]
        self._lines: dict[tuple[object, object], int] = {}

    def rows(self) -> Iterator[InstrumentRow | InstrumentFileError]:
        misshapen = self.sheet.misshapen()
        for line in self.sheet:
            yield misshapen.get(line) or self._row(line)

    def _row(self, line: int) -> InstrumentRow | InstrumentFileError:
        sheet, values = self.sheet, dict[str, object]()
        sheet.current_line, cells = line, sheet.cells(line)
        for key, pick, column in self._readers:
            try:
                value = column[pick(cells)]
            except BadCell as bad:
                return sheet.error(line, column.source.columns[bad.position], str(bad))
            if value is not None:
                values[key] = value
        for position in self._money:
            if problem := _follow_unit(cells[position], values):
                return sheet.error(line, position, f"{quoted(cells[position].strip())} {problem}")
        if "isin" not in values:
            return sheet.error(line, self.columns["isin"], "the ISIN is missing")
        isin, currency = values["isin"], values.get("currency", _DEFAULT_CURRENCY)
        if (first := self._lines.setdefault((isin, currency), line)) != line:
            text = f"{isin} in {currency} is already on line {first}"
            return sheet.error(line, self.columns["isin"], text)
        return InstrumentRow(line, values, self)


def _follow_unit(cell: str, values: dict[str, object]) -> str | None:
    """`$200` and `99.5 %` say how the instrument is quoted. Gives what contradicts that."""
    unit, currency = split_unit(cell)[1], values.get("currency")
    if unit == "%":
        return None if values.setdefault("percent_quoted", True) else "is no price for a unit"
    if unit and currency not in (None, unit) and not ("$" in cell and currency in _DOLLARS):
        return f"is in {unit}, but the instrument is in {currency}"
    if unit not in ("", _DEFAULT_CURRENCY):
        values.setdefault("currency", unit)
    return None


def read_instruments(path: Path | str, keys: Keys) -> list[InstrumentRow]:
    """Every row, or an InstrumentFileError that lists the bad ones. `keys` may be columns."""
    rows, problems = [], list[str]()
    for row in _File(path, keys).rows():
        if isinstance(row, InstrumentRow):
            rows.append(row)
        elif len(problems) < MAX_PROBLEMS:
            problems.append(str(row))
        else:
            problems.append(f"{path}: more bad rows follow")
            break
    if problems:
        raise InstrumentFileError("\n".join(problems))
    return rows


def select(
    rows: Sequence[InstrumentRow], wanted: Mapping[str, Sequence[str]]
) -> list[InstrumentRow]:
    """The rows that have, in each of these columns or keys, one of its values."""
    chosen = list(rows)
    for name, values in wanted.items() if rows else ():
        exact = set(map(_comparable, values))
        patterns = [value for value in exact if "*" in value]
        found = list(_texts(chosen, name))
        chosen = [
            row
            for row, texts in zip(chosen, found, strict=True)
            if any(
                text in exact or any(fnmatchcase(text, pattern) for pattern in patterns)
                for text in map(_comparable, texts)
            )
        ]
        if not chosen:
            there = sorted({text for texts in found for text in texts})
            listed = ", ".join(map(quoted, there[:8])) + ", ..." * (len(there) > 8)
            text = f"the filter on {quoted(name)} leaves no instrument; the rows have {listed}"
            raise InstrumentFileError(f"{rows[0]._file.sheet.path}: {text}")
    return chosen


def _texts(rows: list[InstrumentRow], name: str) -> Iterator[list[str]]:
    """Each row's value under a key or, failing that, in a column. A list gives its items."""
    file = rows[0]._file
    sheet, column = file.sheet, file.sheet.find(name)
    key = next((key for key in (*file.columns, "currency") if folded(key) == folded(name)), None)
    if key is None and column is None:
        close = get_close_matches(name[:100], [*sheet.names, *file.columns], n=1)
        hint = f"; did you mean {quoted(close[0])}?" if close else ""
        raise InstrumentFileError(f"{sheet.path}: no column {quoted(name)} to filter on{hint}")
    for row in rows:
        value = row.values.get(key or "", _DEFAULT_CURRENCY if key == "currency" else "")
        if key is None and column is not None:
            value = sheet.cells(row.line)[column].strip().rstrip("#").split("#")
        yield [str(item) for item in (value if isinstance(value, list) else [value])]


def _comparable(text: object) -> str:
    """A spreadsheet strips the zeros in front of a WKN or a market segment."""
    return re.sub(r"^0+(?=\w)", "", str(text).strip().casefold())
