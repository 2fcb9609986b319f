"""One instrument's prices, gathered from files and put in order."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from itertools import groupby, pairwise
from operator import attrgetter
from pathlib import Path
from typing import Final, NamedTuple

from engine.basics.calendar import MINUTE, Instant, to_frankfurt
from engine.basics.prices import format_price
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.recordings.rows import Row, RowReader
from fwbsim.simulation.recordings.table import Table
from gateway import typed
from gateway.config.reading import suggestion

MAX_FILES: Final = 1_000
MAX_ROWS: Final = 1_000_000  # Of the instrument.
MAX_DAYS: Final = 31

_SUFFIXES: Final = ".csv", ".tsv", ".txt"
_LONG_GAP: Final = 10 * MINUTE
_USUAL_GAPS: Final = 10
_ODD_CHANGE: Final = 1.3
_IMPOSSIBLE_CHANGE: Final = 5

Warn = Callable[[str], None]


class Name(NamedTuple):
    """Each part is empty where the files do not give it."""

    isin: str
    symbol: str
    currency: str


@dataclass(frozen=True)
class Recording:
    name: Name
    days: dict[date, list[Row]]


def read_recording(
    paths: Sequence[Path],
    wanted: Sequence[str],
    strict: bool,
    *,
    zone: tzinfo | None,
    day: date | None,
    usual_day: date,
    warn: Warn,
) -> Recording:
    """The first of the `wanted` symbols or ISINs that the files have; or, unless `strict`, their
    only instrument. Times without a date are on `day`, or else on `usual_day`."""
    files, wanted = _files(paths), [typed.identifier(name) for name in wanted]
    seen: Counter[Name] = Counter()
    found: dict[Name, list[tuple[Table, list[tuple[int, list[str]]]]]] = {}
    for table in map(Table, files):
        for name, lines in _by_name(table).items():
            seen[name] += len(lines)
            if name.isin in wanted or name.symbol in wanted or len(seen) == 1 or not any(name[:2]):
                found.setdefault(name, []).append((table, lines))
        table.release()
    where = ", ".join(map(str, paths))
    name = _choose(seen, wanted, strict, where)
    if seen[name] > MAX_ROWS:
        raise SimulationError(
            f"{where}: more than the limit of {MAX_ROWS:,} rows of one instrument"
        )
    for other in sorted(seen.keys() - {name}):
        if not any(other[:2]) or set(other[:2]) & set(name[:2]) - {""}:
            whose = " ".join(filter(None, other)) or "no instrument"
            rest = f"{seen[other]:,} rows are of {whose}, not {' '.join(name)}"
            warn(f"{where}: {rest}, and are left out")
    rows: list[Row] = []
    for table, lines in found[name]:
        reader = RowReader(table, lines, zone, day or usual_day)
        rows += _in_order(reader.rows(), warn)
        if skipped := reader.unpriced:
            warn(
                f"{table.path}, line {skipped[0]}: no price; {len(skipped)} such rows are left out"
            )
    days = _by_day(_without_doubles(sorted(rows, key=attrgetter("time"))), day, where)
    for of_day in days.values():
        _check_gaps(of_day, warn)
    _check_changes([row for of_day in days.values() for row in of_day], warn)
    return Recording(name, days)


def _files(paths: Sequence[Path]) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in paths:
        inside = [path]
        if path.is_dir():
            every = sorted([*path.glob("[!.~]*"), *path.glob("[!._]*/[!.~]*")])
            kinds = ([f for f in every if f.suffix.lower() == s and f.is_file()] for s in _SUFFIXES)
            if not (inside := next(filter(None, kinds), [])):
                raise SimulationError(f"{path}: the folder has no CSV file")
        files.update((file.resolve(), file) for file in inside)
    if len(files) > MAX_FILES:
        raise SimulationError(f"{len(files):,} price files; the limit is {MAX_FILES:,}")
    return list(files.values())


def _by_name(table: Table) -> dict[Name, list[tuple[int, list[str]]]]:
    places = [table.columns.get(part) for part in Name._fields]
    as_written: dict[tuple[str, ...], list[tuple[int, list[str]]]] = {}
    for line, cells in table.rows():
        written = tuple("" if place is None else cells[place] for place in places)
        as_written.setdefault(written, []).append((line, cells))
    named: dict[Name, list[tuple[int, list[str]]]] = {}
    for written, lines in as_written.items():
        named.setdefault(Name(*map(typed.identifier, written)), []).extend(lines)
    return {name: sorted(lines) for name, lines in named.items()}


def _choose(seen: Counter[Name], wanted: Sequence[str], strict: bool, where: str) -> Name:
    """Of an instrument in several currencies, the one with the most rows."""
    if not seen:
        raise SimulationError(f"{where}: no prices, only a header or nothing at all")
    for spelling in wanted:
        for name, _ in seen.most_common():
            if spelling in name[:2]:
                return name
    only = next(iter(seen))
    if len(seen) == 1 and not (strict and any(only[:2])):
        return only
    names = sorted({name.symbol or name.isin or "one without a name" for name in seen})
    listed = ", ".join(names[:12]) + (f" and {len(names) - 12:,} more" if len(names) > 12 else "")
    if not strict:
        raise SimulationError(f"{where}: prices of {listed}; choose one with --symbol")
    near = suggestion(wanted[0], names)
    hint = near if "did you mean" in near else ""
    raise SimulationError(f"{where}: no prices of {wanted[0]}, but of {listed}{hint}")


def _in_order(rows: list[Row], warn: Warn) -> list[Row]:
    """The newest first is an order too."""
    if rows and rows[0].time > rows[-1].time and all(a.time >= b.time for a, b in pairwise(rows)):
        return rows[::-1]
    if late := [(a, b) for a, b in pairwise(rows) if b.time < a.time]:
        before, row = late[0]
        times = f"{_clock(row.time)} comes after {_clock(before.time)}"
        warn(f"{row.place}: out of order, {times}; the rows are sorted by time")
    return rows


def _without_doubles(rows: list[Row]) -> Iterator[Row]:
    """Several trades may share a time. Bars may not."""
    for _, group in groupby(rows, attrgetter("time")):
        first, *others = group
        yield first
        for row in others:
            if not row.is_bar:
                yield row
            elif row[:-1] != first[:-1]:
                other = f"another bar for {_clock(row.time)} than {first.place}"
                raise SimulationError(f"{row.place}: {other}; give one instrument's bars once")


def _by_day(rows: Iterator[Row], only: date | None, where: str) -> dict[date, list[Row]]:
    days = {day: list(group) for day, group in groupby(rows, lambda r: to_frankfurt(r.time).date())}
    if not days:
        raise SimulationError(f"{where}: no row has a price")
    span = f"{min(days)} to {max(days)}" if len(days) > 1 else f"{min(days)}"
    if only and only not in days:
        raise SimulationError(f"{where}: no prices on {only}; they are of {span}")
    days = {only: days[only]} if only else days
    if all(of_day[0].time == of_day[-1].time for of_day in days.values()):
        need = "a simulation needs prices at several times of a day, such as minute bars"
        raise SimulationError(f"{where}: only one price a day; {need}")
    if len(days) > MAX_DAYS or (max(days) - min(days)).days > 366:
        limit = f"a run has at most {MAX_DAYS} days, within a year; choose one with --date"
        raise SimulationError(f"{where}: {len(days)} days, {span}; {limit}")
    return days


def _check_gaps(rows: list[Row], warn: Warn) -> None:
    gaps = [(b.time - a.time, a, b) for a, b in pairwise(rows) if b.time > a.time]
    usual = (rows[-1].time - rows[0].time) / max(len(gaps), 1)
    long = [(a, b) for gap, a, b in gaps if gap >= max(_LONG_GAP, _USUAL_GAPS * usual)]
    for before, after in long[:3]:
        span = f"from {_clock(before.time)} to {_clock(after.time)} Frankfurt time"
        warn(f"{after.place}: a gap, with no prices {span}; the fair value is drawn across it")


def _check_changes(rows: list[Row], warn: Warn) -> None:
    odd = []
    for before, row in pairwise([rows[0], *rows]):
        change = max(row.high / before.close, before.close / row.low)
        if change > _ODD_CHANGE:
            price = row.high if row.high / before.close == change else row.low
            prices = f"{format_price(before.close)} to {format_price(price)}"
            odd.append(f"{row.place}: the price goes from {prices}")
        if change > _IMPOSSIBLE_CHANGE:
            raise SimulationError(
                f"{odd[-1]}; is a decimal mark lost, or is it another instrument?"
            )
    if odd:
        warn(odd[0])


def _clock(time: Instant) -> str:
    return f"{to_frankfurt(time):%Y-%m-%d %H:%M:%S}"
