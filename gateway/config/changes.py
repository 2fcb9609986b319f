"""What the operator has changed in a running venue: keys that prevail over the file's."""

import re
from collections.abc import Mapping
from enum import StrEnum, auto
from functools import cache
from pathlib import Path
from typing import Any, Final, TypeVar

from gateway import typed
from gateway.config.file import ConfigFile, MemberKeys, SessionKeys
from gateway.config.instrument import InstrumentKeys
from gateway.config.listing import Listed, Listing
from gateway.config.reading import ConfigError, validated
from gateway.config.values import Table

T = TypeVar("T", bound=Table)

MAX_CHANGED: Final = 1_000  # Entries, of all three sections together.


class Section(StrEnum):
    INSTRUMENTS = auto()
    MEMBERS = auto()
    SESSIONS = auto()


Changes = Mapping[tuple[Section, str], Mapping[str, Any]]
"""By section and name: an instrument's `ISIN.CURRENCY`, a member's ID or a session's CompID."""

KEYS: Final[dict[Section, type[Table]]] = {
    Section.INSTRUMENTS: InstrumentKeys,
    Section.MEMBERS: MemberKeys,
    Section.SESSIONS: SessionKeys,
}


def naming_keys(section: Section, name: str) -> dict[str, str]:
    if section is Section.INSTRUMENTS:
        isin, _, currency = name.partition(".")
        return {"isin": isin, "currency": currency}
    return {"id" if section is Section.MEMBERS else "comp_id": name}


def changed_file(file: ConfigFile, changes: Changes) -> ConfigFile:
    """With its members and sessions changed. Raises ConfigError."""
    members = {keys.id: keys for keys in file.members}
    sessions = {keys.comp_id: keys for keys in file.sessions}
    for (section, name), given in changes.items():
        stated = {**given, **naming_keys(section, name)}
        if section is Section.MEMBERS:
            members[name] = _over(members.get(name), MemberKeys, stated, name)
        elif section is Section.SESSIONS:
            required = {"member": sessions[name].member} if name in sessions else {}
            sessions[name] = _over(sessions.get(name), SessionKeys, required | stated, name)
    entries = {"members": tuple(members.values()), "sessions": tuple(sessions.values())}
    return file.model_copy(update=entries)


def changed_listing(file: ConfigFile, listed: list[Listed], changes: Changes) -> list[Listed]:
    """No instrument file is read again. Raises ConfigError."""
    items, entries = {item.instrument.key: item for item in listed}, []
    for (section, name), given in changes.items():
        if section is Section.INSTRUMENTS:
            known = items[name].keys if name in items else None
            entries.append(
                _over(known, InstrumentKeys, {**given, **naming_keys(section, name)}, name)
            )
    alone = file.model_copy(update={"instrument_files": (), "instruments": tuple(entries)})
    for item in Listing(alone, "", Path()).instruments() if entries else ():
        items[item.instrument.key] = item
    return list(items.values())


def read_typed(model: type[Table], key: str, value: Any) -> Any:
    """A value as a form or a shell gives it: a number in either style, a list as one text.

    Prices keep their decimal point, as everywhere in the API. Raises ValueError.
    """
    if key not in model.model_fields or not isinstance(value, str):
        return value
    schema = _schemas(model)[key]
    options = schema.get("anyOf", [schema])
    kinds = {option.get("type") for option in options}
    if "array" in kinds:
        if schema["items"].get("type") == "number" and re.search(r"\d,\d", value):
            raise ValueError("has a comma that may part two numbers or mark a decimal; use spaces")
        return [item for item in re.split(r"[\s;,]+", value) if item]
    if not value.strip() and "null" in kinds:
        return None
    if any(option.get("format") == "date" for option in options):
        return typed.day(value).isoformat()
    if "integer" in kinds:
        return typed.whole(value, ".")
    if ("number" in kinds or key == "tick") and "," in value:
        return str(typed.number(value))
    return value


@cache
def _schemas(model: type[Table]) -> dict[str, Any]:
    return dict(model.model_json_schema()["properties"])


def fault_of(error: ConfigError) -> tuple[str, str]:
    """The key and the cause, without the place in a file."""
    *_, where, cause = error.parts
    found = re.match(r"(?:\w+\[\d+\]\.)?(\w+)", where)
    return found[1] if found else where, cause


def _over(known: T | None, model: type[T], stated: Mapping[str, Any], name: str) -> T:
    keys = validated(model, stated, name)
    given = {key: getattr(keys, key) for key in keys.model_fields_set}
    return known.model_copy(update=given) if known else keys
