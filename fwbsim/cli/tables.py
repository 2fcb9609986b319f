"""Plain tables for a terminal."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

_GAP = "  "


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [_GAP.join(map(str.ljust, row, widths)).rstrip() for row in rows]


def lines(answer: Any, width: int) -> Iterator[str]:
    if isinstance(answer, dict):
        plain = {key: value for key, value in answer.items() if not _is_nested(value)}
        yield from aligned([(_cell(key), _cell(value)) for key, value in plain.items()])
        for key in (key for key in answer if key not in plain):
            yield f"{_cell(key)}:"
            yield from (_GAP + line for line in lines(answer[key], width - len(_GAP)))
    elif _is_nested(answer):
        yield from _table(answer, width)
    else:
        yield _cell(answer)


def _is_nested(value: Any) -> bool:
    rows = value if isinstance(value, list) else [value]
    return bool(value) and all(isinstance(row, dict) for row in rows)


def _table(rows: list[dict[str, Any]], width: int) -> Iterator[str]:
    """As many columns as fit. Those with nothing in them are not worth their room."""
    columns, left_out, room = [], [], width + len(_GAP)
    for key in rows[0]:
        column = [_cell(key), *(_cell(row.get(key)) for row in rows)]
        needed = max(map(len, column)) + len(_GAP)
        if set(column[1:]) == {"-"}:
            continue
        if needed <= room:
            columns.append(column)
            room -= needed
        else:
            left_out.append(column[0])
    yield from aligned(list(zip(*columns, strict=True)))
    if left_out:
        yield f"(--json also has {', '.join(left_out)})"


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value)) or "-"
    if value is None or value == "":
        return "-"
    return value if isinstance(value, str) and value.isprintable() else json.dumps(value)
