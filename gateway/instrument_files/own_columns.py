"""Columns that are named as the configuration's instrument keys."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from difflib import get_close_matches
from functools import partial
from types import UnionType
from typing import Annotated, Union, get_args, get_origin

from gateway.instrument_files.cells import BadCell, Notation, Source, flag, items
from gateway.instrument_files.sheet import Sheet, folded


def own_sources(sheet: Sheet, notation: Notation, foreign: frozenset[str] | None) -> list[Source]:
    """`foreign` is None for a file of one's own, in which every column must be a key.

    The exchange's file may have any other columns, and these among them merely look like keys.
    """
    from gateway.config.instrument import InstrumentKeys  # The configuration imports this package.

    keys = {folded(key): key for key in InstrumentKeys.model_fields}
    sources: dict[str, Source] = {}
    for column, name in enumerate(sheet.names):
        if name.startswith("#"):  # The user's notes.
            continue
        key = keys.get(folded(name))
        if key is None:
            _check_unknown(sheet, column, keys, tolerated=foreign is not None)
        elif key in sources:
            text = f"column {sources[key].columns[0] + 1} has the same name"
            raise sheet.error(sheet.header_line, column, text)
        elif key not in (foreign or ()):
            kinds = set(_kinds(InstrumentKeys.model_fields[key].annotation))
            sources[key] = Source(key, (column,), _reader(key, kinds, column, notation))
    return list(sources.values())


def _check_unknown(sheet: Sheet, column: int, keys: dict[str, str], tolerated: bool) -> None:
    name = sheet.names[column]
    if not name:
        for line in () if tolerated else sheet:
            if sheet.cells(line)[column].strip():
                raise sheet.error(line, column, "the header gives this column no name")
        return
    # The exchange writes no underscores, so such a near miss is a key that somebody mistyped.
    if tolerated and "_" not in name:
        return
    close = get_close_matches(folded(name[:100]), keys, n=1, cutoff=0.9 if tolerated else 0.7)
    if close or not tolerated:
        hint = f"did you mean {keys[close[0]]}?" if close else "put # before it to leave it unread"
        raise sheet.error(sheet.header_line, column, f"this is no instrument key; {hint}")


def _kinds(annotation: object) -> Iterator[object]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _kinds(arguments[0])
    elif origin in (Union, UnionType):
        for argument in arguments:
            yield from _kinds(argument)
    else:
        yield origin or annotation


def _reader(
    key: str, kinds: set[object], column: int, notation: Notation
) -> Callable[[str], object]:
    if int in kinds or key == "tick":
        notation.number_columns.add(column)
        return partial(_tick if key == "tick" else _number, notation)
    if date in kinds:
        notation.date_columns.add(column)
        return notation.date
    if tuple in kinds:
        return partial(_levels, notation) if key in ("bids", "asks") else items
    return flag if bool in kinds else {"isin": _isin, "currency": currency}.get(key, str)


def _number(notation: Notation, cell: str) -> object:
    number = notation.number(cell)
    return int(number) if number == number.to_integral_value() else number


def _tick(notation: Notation, cell: str) -> object:
    return cell if cell[0].isalpha() else notation.number(cell)


def _levels(notation: Notation, cell: str) -> list[str]:
    """`500@199,95#300@199,90`: here a comma can be a decimal mark."""
    levels = [level.partition("@") for level in re.split(r"[#;|]|,\s+", cell) if level.strip()]
    if not all(at for _, at, _ in levels):
        raise BadCell(cell, "is not a list of quantities and limits, such as 500@199.95#300@199.9")
    return [f"{notation.whole(q.strip())}@{notation.number(p.strip()):f}" for q, _, p in levels]


def _isin(cell: str) -> str:
    if not re.fullmatch("[A-Za-z0-9]{12}", cell):
        raise BadCell(cell, "is not an ISIN, which has 12 letters and digits")
    return cell.upper()


def currency(cell: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", cell):
        raise BadCell(cell, "is not a currency such as EUR")
    return cell.upper()
