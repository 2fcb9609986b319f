"""Adding and changing instruments, members and sessions while the venue runs."""

import json
from typing import Annotated, Any, Final

from fastapi import APIRouter, Depends, Path, Request
from pydantic import Field

from engine.basics.refusals import Reason, Refusal
from gateway import typed
from gateway.config.changes import KEYS, Section, read_typed
from gateway.control.audit import ActDep
from gateway.control.errors import ApiError
from gateway.control.types import Body, Name, View
from gateway.setup import Setup

router = APIRouter(prefix="/api/setup", tags=["Setup"])

MAX_ENTRY_BYTES: Final = 32_000


async def _setup(request: Request) -> Setup:
    setup: Setup = request.app.state.setup
    return setup


SetupDep = Annotated[Setup, Depends(_setup)]
EntryName = Annotated[
    Name, Path(description="An ISIN, ISIN.CURRENCY or symbol; a member's ID; a session's CompID")
]


class SetupRequest(Body):
    keys: dict[str, Any] = Field(default_factory=dict)
    """Those to set, named as in the configuration file. Null clears an optional one"""


class ChangedEntry(View):
    section: Section
    name: str
    in_file: bool
    changed: list[str]
    """The keys that were set while the venue ran. They prevail over the file's"""


class EntryView(ChangedEntry):
    keys: dict[str, Any]
    """Every key with the value in force, passwords and PINs masked"""


@router.get("")
async def setup_changes(setup: SetupDep) -> list[ChangedEntry]:
    """List the instruments, members and sessions that were added or changed while running."""
    return [_changed(setup, section, name) for section, name in setup.changes]


@router.get("/{section}/{name}")
async def setup_entry(setup: SetupDep, section: Section, name: EntryName) -> EntryView:
    """Show how an instrument, member or session is set up."""
    return _view(setup, section, _named(setup, section, name))


@router.post("/{section}/{name}")
async def set_up(
    act: ActDep, setup: SetupDep, section: Section, name: EntryName, body: SetupRequest
) -> EntryView:
    """Add an instrument, member or session, or change some of its keys, without a restart."""
    name = _named(setup, section, name, body.keys.get("currency"))
    verb = "Change" if setup.config.entry(section, name) else "Add"
    with act(f"{verb} the {section[:-1]} {name}", name if section is Section.MEMBERS else ""):
        if len(json.dumps(body.keys)) > MAX_ENTRY_BYTES:
            allowed = f"one change is at most {MAX_ENTRY_BYTES:,} bytes of JSON"
            raise Refusal(Reason.LIMIT_EXCEEDED, "", "keys", None, allowed)
        keys = {key: _read(section, key, value) for key, value in body.keys.items()}
        setup.change(section, name, keys)
        act.result = f"Set: {', '.join(keys)}" if keys else "Done"
    return _view(setup, section, name)


@router.post("/{section}/{name}/forget")
async def forget_changes(
    act: ActDep, setup: SetupDep, section: Section, name: EntryName
) -> EntryView:
    """Give an instrument, member or session the configuration file's values again."""
    name = _named(setup, section, name)
    with act(f"Forget the changes to the {section[:-1]} {name}"):
        setup.forget(section, name)
    return _view(setup, section, name)


def _read(section: Section, key: str, value: Any) -> Any:
    if value == "***":
        allowed = "this is the mask of a secret; leave the key out to keep its value"
        raise Refusal(Reason.INVALID_VALUE, "", key, value, allowed)
    try:
        return read_typed(KEYS[section], key, value)
    except ValueError as error:
        raise Refusal(Reason.INVALID_VALUE, "", key, value, f"it {error}") from None


def _named(setup: Setup, section: Section, name: str, currency: object = None) -> str:
    """An instrument that is not listed yet is named by its ISIN."""
    if section is not Section.INSTRUMENTS:
        return name
    markets, (named, _, suffix) = setup.venue.exchange.markets, name.partition(".")
    isin, stated = typed.identifier(named), (suffix or str(currency or "")).strip().upper()
    if len(isin) == 12 and (stated or all(m.instrument.isin != isin for m in markets.values())):
        return f"{isin}.{stated or setup.config.file.instrument_defaults.currency}"
    return markets.find(isin if len(isin) == 12 else name, None).key


def _changed(setup: Setup, section: Section, name: str) -> ChangedEntry:
    return ChangedEntry(
        section=section,
        name=name,
        in_file=setup.configured.entry(section, name) is not None,
        changed=list(setup.changes.get((section, name), ())),
    )


def _view(setup: Setup, section: Section, name: str) -> EntryView:
    keys = setup.config.entry(section, name)
    if keys is None:
        raise ApiError.about(404, f"unknown_{section[:-1]}", "name", name, "there is none such")
    return EntryView(**dict(_changed(setup, section, name)), keys=keys.model_dump(mode="json"))
