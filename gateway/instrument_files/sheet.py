"""A CSV file as a header and rows of cells, whichever program saved it last."""

import csv
import logging
import re
from collections.abc import Iterator
from heapq import nsmallest
from pathlib import Path
from typing import Final

from fix_specs.textfile import Kind, UnreadableFile, mistaken, read_text

MAX_BYTES: Final = 64 << 20
MAX_ROWS: Final = 100_000
MAX_COLUMNS: Final = 1_000
MAX_LINE: Final = 65_536  # Characters.
MAX_TITLE_LINES: Final = 50
MAX_WARNINGS: Final = 20

_SEPARATORS: Final = ";,\t|"
_JOINT: Final = "\0"  # No text file has it.


class InstrumentFileError(UnreadableFile):
    """Each line of the message names the file, and the line and column where there is one."""


def folded(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name).casefold()


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")


class Sheet:
    """A row is kept as one string: as lists, a large file would take many times its size."""

    def __init__(self, path: Path | str) -> None:
        self.path = path
        self.names: list[str] = []
        self._warnings = 0
        lines = self._lines()
        self.header_line, self.separator, wrapped = self._find_header(lines)
        self.current_line = self.header_line
        lines = lines[self.header_line - 1 :]
        if wrapped:
            lines = [",".join(_split(line, ",")).rstrip(",") for line in lines]
        records = self._records(lines)
        self.names = [name.strip() for name in next(records)[1]]
        while not self.names[-1]:
            self.names.pop()
        if len(self.names) > MAX_COLUMNS:
            raise self.error(self.header_line, None, f"more than {MAX_COLUMNS:,} columns")
        isins = [index for index, name in enumerate(self.names) if folded(name) == "isin"]
        if all(self.names[index].startswith("#") for index in isins):
            # Not a note: NumPy, for one, writes its header as a comment.
            self.names[isins[0]] = "isin"
        self._index = {folded(name): index for index, name in reversed([*enumerate(self.names)])}
        self._rows: dict[int, str] = {}
        for line, cells in records:
            if (row := _JOINT.join(cells)).strip(" \t\xa0\x1a" + _JOINT):
                self._rows[line] = row
                if len(self._rows) > MAX_ROWS:
                    raise self.error(line, None, f"more than the limit of {MAX_ROWS:,} rows")
        if not self._rows:
            raise self.error(self.header_line, None, "no instrument follows the header")

    def __iter__(self) -> Iterator[int]:
        """Each row's line."""
        return iter(self._rows)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the file has."""
        return next((self._index[n] for n in map(folded, names) if n in self._index), None)

    def cells(self, line: int) -> list[str]:
        """At least one for each column."""
        cells = self._rows[line].split(_JOINT)
        return cells + [""] * (len(self.names) - len(cells))

    def misshapen(self) -> dict[int, InstrumentFileError]:
        """The rows that have too many cells or too few, by line.

        Some programs leave out a row's last empty cells. So a short row passes if another row
        shows that the columns it lacks may be empty.
        """
        problems, width, rows = {}, len(self.names), self._rows
        filled = {line: row.rstrip(_JOINT + " ").count(_JOINT) + 1 for line, row in rows.items()}
        narrowest = nsmallest(2, filled, key=filled.__getitem__)
        for line, row in rows.items():
            count = row.count(_JOINT) + 1
            if filled[line] > width:
                text = f"a cell beyond the header's {width} columns; a value that holds "
                text += f"{self.separator!r} must be in double quotes"
                problems[line] = self.error(line, filled[line] - 1, text)
            elif count < width and all(filled[o] > count for o in narrowest if o != line):
                text = f"the row ends before this column, with {count} of {width} cells"
                problems[line] = self.error(line, count, text)
        return problems

    def place(self, line: int, column: int | None) -> str:
        if column is None:
            return f"{self.path}, line {line}"
        name = self.names[column] if column < len(self.names) else ""
        return f"{self.path}, line {line}, column {column + 1}" + f" ({quoted(name)})" * bool(name)

    def error(self, line: int, column: int | None, text: str) -> InstrumentFileError:
        return InstrumentFileError(f"{self.place(line, column)}: {text}")

    def warn(self, column: int, text: str) -> None:
        """Report a value of the current line that is doubtful, but no reason to refuse the file."""
        self._warnings += 1
        if self._warnings <= MAX_WARNINGS:
            place = self.place(self.current_line, column)
            logging.getLogger(__name__).warning("%s: %s", place, text)

    def _lines(self) -> list[str]:
        try:
            text = read_text(self.path, MAX_BYTES)
        except UnreadableFile as error:
            raise InstrumentFileError(str(error)) from None
        # A spreadsheet can add a million empty rows, and each row may have an empty line after it.
        most = 2 * MAX_ROWS + MAX_TITLE_LINES
        lines = text.rstrip("\n \x1a").split("\n", most)
        if len(lines) > most and lines.pop().strip(_SEPARATORS + "\n "):
            raise self.error(most + 1, None, f"more than the limit of {MAX_ROWS:,} rows")
        for number, line in enumerate(lines, 1):
            if len(line) > MAX_LINE:
                raise self.error(number, None, f"longer than {MAX_LINE:,} characters")
        return lines

    def _find_header(self, lines: list[str]) -> tuple[int, str, bool]:
        """Its line, its separator, and whether the lines are wrapped.

        A spreadsheet that expects commas puts a line with semicolons into its first column, and
        saves that in quotes or with commas after it.
        """
        for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
            first, *others = _split(line, ",") or [""]
            wrapped = first != line and not any(others) and ";" in first
            splits = {s: _split(first if wrapped else line, s) for s in _SEPARATORS}
            fitting = [s for s, cells in splits.items() if "isin" in map(folded, cells)]
            if fitting:
                return number, max(fitting, key=lambda s: len(splits[s])), wrapped
        text = f"none of the first {MAX_TITLE_LINES} lines is a header with an ISIN column"
        other = mistaken("\n".join(lines[:1_000]), Kind.INSTRUMENTS)
        raise InstrumentFileError(f"{self.path}: {other or text}")

    def _records(self, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
        source = (line + "\n" for line in lines)
        reader = csv.reader(source, delimiter=self.separator, skipinitialspace=True)
        line = self.header_line
        try:
            for cells in reader:
                if reader.line_num > line - self.header_line + 1 or "\n" in "".join(cells[-1:]):
                    raise csv.Error
                yield line, cells
                line += 1
        except csv.Error:
            # One stray quote would otherwise swallow every row up to the next.
            text = "a cell that opens with a double quote must close with one on the same line"
            cells = lines[line - self.header_line].split(self.separator)
            column = next((i for i, cell in enumerate(cells) if cell.count('"') % 2), None)
            raise self.error(line, column, text) from None


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
