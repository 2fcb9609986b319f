"""The `tick` key: one size, a table, or the name of a table."""

import re
from functools import lru_cache
from typing import Annotated, Final

from pydantic import PlainSerializer, PlainValidator

from engine.basics.prices import format_price
from engine.basics.ticks import MIFID_BANDS, TickTable, mifid_table
from gateway.config.values import above_zero
from gateway.validation import exact

MAX_ROWS: Final = 100
_flat: Final = lru_cache(maxsize=64)(TickTable.flat)


def mifid_tables() -> dict[str, TickTable]:
    return {f"mifid_{band}": mifid_table(band) for band in MIFID_BANDS}


def _table(value: object) -> TickTable:
    if isinstance(value, TickTable):
        return value
    if not isinstance(value, list | tuple):
        return _flat(above_zero(value))
    rows = [row for row in value if isinstance(row, list | tuple) and len(row) == 2]
    if len(rows) < len(value) or len(rows) > MAX_ROWS:
        example = "[[0, 0.001], [10, 0.01]]"
        raise ValueError(f"a table has up to {MAX_ROWS} rows of lowest price and tick: {example}")
    return TickTable([(exact(start), exact(tick)) for start, tick in rows])


def _table_or_name(value: object) -> TickTable | str:
    return value if isinstance(value, str) and re.match(r"[^\W\d]", value) else _table(value)


def _shown(ticks: TickTable | str) -> str | list[list[str]]:
    if isinstance(ticks, str):
        return ticks
    rows = [[format_price(start), format_price(tick)] for start, tick in ticks.rows]
    return rows if len(rows) > 1 else rows[0][1]


Ticks = Annotated[TickTable, PlainValidator(_table), PlainSerializer(_shown)]
TicksOrName = Annotated[TickTable | str, PlainValidator(_table_or_name), PlainSerializer(_shown)]
