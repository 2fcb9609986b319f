"""Columns that are named as the configuration's instrument keys, or as people call those."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date, time
from difflib import get_close_matches
from functools import partial
from types import UnionType
from typing import Annotated, Final, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from gateway import typed
from gateway.instrument_files.cells import BadCell, Notation, Source, flag, items, reading
from gateway.instrument_files.sheet import Sheet, folded, quoted

Keys = Mapping[str, FieldInfo]

_OTHER_NAMES: Final = {
    folded(name): key
    for key, names in {
        "symbol": "Ticker, Kürzel, Börsenkürzel",
        "name": "Bezeichnung, Instrument Name, Security Name",
        "currency": "CCY, Währung, Waehrung",
        "reference_price": "Ref Price, Ref Px, Price, Referenzpreis, Referenzkurs, Preis, Kurs",
        "tick": "Tick Size, Tickgröße",
        "round_lot": "Lot, Lot Size",
        "minimum_quantity": "Min Quantity, Min Qty",
        "maximum_quantity": "Max Quantity, Max Qty",
    }.items()
    for name in names.split(",")
}
_PRICES: Final = re.compile("reference_price|tick|.*_absolute")
_AMOUNTS: Final = re.compile(".*_value")
_PERCENTAGES: Final = re.compile(".*_percents?")
_COUNTS: Final = re.compile(".*_(id|days|lot|quantity|peak|size|multiple|maximum)")


def own_sources(sheet: Sheet, notation: Notation, keys: Keys, foreign: set[int]) -> list[Source]:
    """The `foreign` columns are the exchange's, which may merely look like keys."""
    spellings = {folded(key): key for key in keys}
    columns = [c for c, name in enumerate(sheet.names) if c not in foreign and name[:1] != "#"]
    named = {folded(sheet.names[column]) for column in columns}
    spellings |= {name: key for name, key in _OTHER_NAMES.items() if folded(key) not in named}
    sources: dict[str, Source] = {}
    for column in columns:
        key = spellings.get(folded(sheet.names[column]))
        if key in sources:
            text = f"column {sources[key].columns[0] + 1} has the same name, or one that means it"
            raise sheet.error(sheet.header_line, column, text)
        if key == "wkn":
            sources[key] = Source(key, (column,), partial(_wkn, sheet, column))
        elif key:
            sources[key] = Source(key, (column,), _reader(key, keys[key], column, notation))
    return list(sources.values())


def is_money(key: str) -> bool:
    """Whether a cell of this key may name a currency."""
    return bool(_PRICES.fullmatch(key) or _AMOUNTS.fullmatch(key))


def check_unread(sheet: Sheet, columns: list[int], keys: Keys, exchange: bool) -> None:
    """Name these columns, which give no key: in a warning, or for a mistyped key in an error."""
    spellings = {folded(key): key for key in keys}
    for column in columns:
        name = sheet.names[column]
        if not name:
            for line in () if exchange else sheet:
                if sheet.cells(line)[column].strip():
                    raise sheet.error(line, column, "the header gives this column no name")
            continue
        close = get_close_matches(folded(name[:100]), spellings, n=1, cutoff=0.8)
        hint = f"did you mean {spellings[close[0]]}?" if close else "# before it silences this"
        # The exchange writes no underscores, and a later release may bring a name near a key's.
        if close and ("_" in name or not exchange):
            raise sheet.error(sheet.header_line, column, f"this is no instrument key; {hint}")
        sheet.warn(column, f"this column is not used, since it is no instrument key; {hint}")


def _kinds(annotation: object) -> Iterator[object]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _kinds(arguments[0])
    elif origin in (Union, UnionType):
        for argument in arguments:
            yield from _kinds(argument)
    else:
        yield origin or annotation


def _reader(key: str, field: FieldInfo, column: int, notation: Notation) -> Callable[[str], object]:
    kinds = set(_kinds(field.annotation))
    if key in ("bids", "asks"):
        notation.number_columns.add(column)
        return partial(_levels, notation)
    if tuple in kinds and (_PERCENTAGES.fullmatch(key) or key.endswith("_seconds")):
        return lambda cell: [_number(notation, key, item.strip()) for item in _listed(cell)]
    if int in kinds or key == "tick":
        notation.number_columns.add(column)
        return notation.whole if _COUNTS.fullmatch(key) else partial(_number, notation, key)
    if date in kinds:
        notation.date_columns.add(column)
        return notation.date
    if tuple in kinds:
        return items
    if time in kinds:
        return _time
    return flag if bool in kinds else {"isin": _isin, "currency": currency}.get(key, str)


def _number(notation: Notation, key: str, cell: str) -> object:
    bare, unit = typed.split_unit(cell)
    if key == "tick" and bare[:1].isalpha():
        return cell
    if _PERCENTAGES.fullmatch(key):
        unit = "%"
    elif not is_money(key) or (unit == "%" and key != "reference_price"):
        unit = ""
    number = (notation.number if _AMOUNTS.fullmatch(key) else notation.price)(cell, unit)
    return int(number) if number == number.to_integral_value() and key != "tick" else number


def _listed(cell: str) -> list[str]:
    """Where a comma can be a decimal mark."""
    return [item for item in re.split(r"[#;|]|,\s+", cell) if item.strip()]


def _levels(notation: Notation, cell: str) -> list[str]:
    levels = [level.partition("@") for level in _listed(cell)]
    if not all(at for _, at, _ in levels):
        raise BadCell(cell, "is not a list of quantities and limits, such as 500@199.95#300@199.9")
    return [f"{notation.whole(q.strip())}@{notation.price(p.strip()):f}" for q, _, p in levels]


def _isin(cell: str) -> str:
    with reading(cell):
        return typed.isin(cell)


def _wkn(sheet: Sheet, column: int, cell: str) -> str | None:
    """The exchange pads it to nine places, and a spreadsheet takes it for a number."""
    wkn = typed.identifier(cell)
    if re.fullmatch(r"[0-9]{1,3}[.,][0-9]{3}|[0-9]+[.,]00?", wkn):
        wkn = str(typed.whole(wkn))
    if re.fullmatch("[A-Z0-9]{6}", wkn := wkn.lstrip("0").zfill(6)):
        return wkn if wkn.strip("0") else None
    sheet.warn(column, f"{quoted(cell)} is not a WKN, which has 6 letters and digits; left out")
    return None


def _time(cell: str) -> time:
    with reading(cell):
        return typed.time_of_day(cell)


def currency(cell: str) -> str:
    bare, unit = typed.split_unit(cell)
    if not bare and unit != "%":
        return unit
    if not re.fullmatch("[A-Za-z]{3}", cell):
        raise BadCell(cell, "is not a currency such as EUR")
    return cell.upper()
