"""Putting each instrument together: defaults, then its row of a file, then its own entry."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from engine.basics.refusals import Refusal
from engine.basics.settings import Instrument
from engine.basics.ticks import TickTable
from engine.entry.validation import check_limit_order
from gateway.config.file import ConfigFile, InstrumentFileKeys
from gateway.config.instrument import NO_SCHEDULE, InstrumentKeys
from gateway.config.reading import ConfigError, first_fault, suggestion
from gateway.config.schedules import NAMED
from gateway.config.ticks import mifid_tables
from gateway.instrument_files import InstrumentFileError, InstrumentRow, read_instruments, select

Complaint = Callable[[str, str], Exception]  # From a key and a cause.


@dataclass
class _Layer:
    values: dict[str, Any]
    complaint: Complaint


@dataclass
class Listed:
    keys: InstrumentKeys
    instrument: Instrument


class Listing:
    def __init__(self, file: ConfigFile, name: str, folder: Path) -> None:
        self._file, self._name, self._folder = file, name, folder
        self._ticks = mifid_tables() | file.tick_tables
        own = {name: keys.schedule() for name, keys in file.schedules.items()}
        self._schedules = {NO_SCHEDULE: None, **NAMED, **own}
        self._defaults = self._shared(file.instrument_defaults, "instrument_defaults")

    def instruments(self) -> list[Listed]:
        """Raises ConfigError, also for a fault in an instrument file."""
        stacks = [
            stack
            for number, keys in enumerate(self._file.instrument_files)
            for stack in self._rows(keys, f"instrument_files[{number}]")
        ]
        rows: dict[str, list[list[_Layer]]] = {}
        for stack in stacks:
            rows.setdefault(stack[-1].values["isin"], []).append(stack)
        for number, entry in enumerate(self._file.instruments):
            layer = self._layer(entry, f"instruments[{number}]")
            if entry.isin is None:
                raise layer.complaint("isin", "this key is required")
            currency = layer.values.get("currency")
            found = [s for s in rows.get(entry.isin, ()) if currency in (None, _currency(s))]
            for stack in found:
                stack.append(layer)
            if not found:
                stacks.append([self._defaults, layer])
        listed: dict[str, Listed] = {}
        for stack in stacks:
            item = self._resolve(stack)
            if listed.setdefault(item.instrument.key, item) is not item:
                cause = f"{item.keys.isin} in {item.keys.currency} is listed twice"
                raise _complaint(stack, "isin", cause)
        return list(listed.values())

    def _layer(self, keys: InstrumentKeys, where: str) -> _Layer:
        owner = f" ({keys.isin})" if keys.isin else ""
        return _Layer(
            keys.given(), lambda key, cause: ConfigError(self._name, f"{where}.{key}{owner}", cause)
        )

    def _shared(self, keys: InstrumentKeys, where: str) -> _Layer:
        layer = self._layer(keys, where)
        if keys.isin:
            raise layer.complaint("isin", "an ISIN cannot be a default")
        return layer

    def _rows(self, keys: InstrumentFileKeys, where: str) -> Iterator[list[_Layer]]:
        defaults = self._shared(keys.defaults, f"{where}.defaults")
        try:
            rows = read_rows(self._folder / keys.path)
            for row in select(rows, keys.filter) if keys.filter else rows:
                complaint = partial(self._row_complaint, where, row)
                yield [self._defaults, defaults, _Layer(row_keys(row).given(), complaint)]
        except InstrumentFileError as error:
            raise ConfigError(self._name, where, "; ".join(str(error).splitlines())) from None

    def _row_complaint(self, where: str, row: InstrumentRow, key: str, cause: str) -> Exception:
        return ConfigError(self._name, where, row.error(key, cause))

    def _resolve(self, stack: list[_Layer]) -> Listed:
        values: dict[str, Any] = {}
        for layer in stack:
            values |= layer.values
        keys = self._file.instrument_defaults.model_copy(update=values).with_rulebook()
        if isinstance(keys.tick, str):
            keys.tick = _named(self._ticks, keys.tick, stack, "tick")
        assert isinstance(keys.tick, TickTable)
        if conflict := keys.conflict():
            raise _complaint(stack, *conflict)
        schedule = _named(self._schedules, keys.schedule, stack, "schedule")
        instrument = keys.instrument(keys.tick, schedule)
        for key, levels in (("bids", keys.bids), ("asks", keys.asks)):
            try:
                for level in levels:
                    check_limit_order(instrument, *level)
            except Refusal as refusal:
                raise _complaint(stack, key, str(refusal)) from None
        return Listed(keys, instrument)


def read_rows(path: Path | str) -> list[InstrumentRow]:
    """Raises InstrumentFileError."""
    return read_instruments(path, InstrumentKeys.model_fields)


def row_keys(row: InstrumentRow) -> InstrumentKeys:
    """Raises InstrumentFileError, naming line and column."""
    try:
        return InstrumentKeys.model_validate(row.values)
    except ValidationError as error:
        location, cause = first_fault(InstrumentKeys, error)
        raise row.error(location[0], cause) from None


def _currency(stack: list[_Layer]) -> str:
    named = (layer.values.get("currency") for layer in reversed(stack))
    return next(filter(None, named), InstrumentKeys.model_fields["currency"].default)  # type: ignore[no-any-return]


def _named(choices: dict[str, Any], name: str, stack: list[_Layer], key: str) -> Any:
    for spelling in (name, name.lower()):
        if spelling in choices:
            return choices[spelling]
    kind = "tick table" if key == "tick" else key
    raise _complaint(stack, key, f'there is no {kind} "{name}"{suggestion(name, choices)}')


def _complaint(stack: list[_Layer], key: str, cause: str) -> Exception:
    """Blame the place that had the last word on the key."""
    layer = next((layer for layer in reversed(stack) if key in layer.values), stack[-1])
    return layer.complaint(key, cause)
