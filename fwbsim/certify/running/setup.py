"""The venue of a run: ours, or one with the instruments and sessions of a user's configuration.

Of a user's instrument it keeps the names, model, price, ticks and lot. The rest must be as the
cases expect it: no schedule, no seeded book, our price ranges, and licences for both sides.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Final

from engine.basics.phases import Model
from engine.basics.settings import Instrument
from fwbsim.certify.scenarios.fitting import instruments
from fwbsim.certify.scenarios.market import BUILT_IN, Cast, Listing, cast_of, decimal
from fwbsim.certify.scenarios.model import Case
from fwbsim.certify.stage.scene import OTHER
from gateway.config import Config, ConfigError, load_config, parse_config
from gateway.config.file import SessionKeys
from gateway.config.reading import suggestion

_MEMBER: Final = "CANDIDATE"
_USER: Final = "101"
_KEPT: Final = (
    *(
        "isin",
        "currency",
        "symbol",
        "name",
        "product_id",
        "instrument_id",
    ),
    *("model", "percent_quoted", "round_lot", "minimum_quantity"),
)
_AS_THE_CASES_EXPECT: Final = {
    "throttle": None,
    "cancel_on_disconnect": False,
    "reset_daily": False,
}


@dataclass(frozen=True)
class Identity:
    """How the client logs on."""

    comp_id: str = "BROKER1"
    venue_comp_id: str = "XETR"
    dialect: str = "standard"
    password: str | None = None

    @classmethod
    def of(
        cls,
        own: "OwnVenue | None",
        comp_id: str | None,
        venue_comp_id: str | None,
        dialect: str,
        password: str | None,
    ) -> "Identity":
        """The options count before the configuration."""
        if comp_id is None:
            comp_id = own.session.comp_id if own and own.session else cls.comp_id
        if venue_comp_id is None:
            venue_comp_id = own.config.venue.comp_id if own else cls.venue_comp_id
        return cls(comp_id, venue_comp_id, dialect, password)


@dataclass(frozen=True)
class OwnVenue:
    """What a run takes from a user's configuration."""

    config: Config
    folder: Path
    cast: Cast
    sessions: Mapping[str, SessionKeys] = field(default_factory=dict)
    """By CompID: the one to certify, then the other sessions of its member."""

    @classmethod
    def read(cls, path: Path, comp_id: str | None, symbols: Sequence[str]) -> "OwnVenue":
        """Raises ConfigError."""
        config = load_config(path)
        sessions = _sessions(config, comp_id)
        roles: dict[str, str] = {}
        for keys in sessions[1:]:
            roles.setdefault("drop_copy" if keys.drop_copy else "second", keys.comp_id)
        member = sessions[0].member if sessions else None
        listings = (Listing(i, member in i.providers) for i in _instruments(config, symbols))
        return cls(config, path.parent, cast_of(listings, roles), {s.comp_id: s for s in sessions})

    @property
    def session(self) -> SessionKeys | None:
        return next(iter(self.sessions.values()), None)


def _sessions(config: Config, comp_id: str | None) -> list[SessionKeys]:
    served = [keys for keys in config.file.sessions if keys.application == "venue"]
    trading = [keys for keys in served if not keys.drop_copy]
    chosen = next((keys for keys in trading if comp_id in (None, keys.comp_id)), None)
    if chosen:
        return [chosen, *(s for s in served if s.member == chosen.member and s is not chosen)]
    if config.file.sessions:
        hint = suggestion(comp_id or "", [keys.comp_id for keys in trading])
        named = f" has the comp_id {comp_id}" if comp_id else " is there to certify"
        raise ConfigError(config.name, "sessions", f"no session that can trade{named}{hint}")
    return []


def _instruments(config: Config, symbols: Sequence[str]) -> list[Instrument]:
    listed = config.exchange.instruments
    chosen = [] if symbols else [instrument for instrument in listed if instrument.reference_price]
    for name in (part.strip() for text in symbols for part in text.split(",")):
        found = next((i for i in listed if name.upper() in (i.symbol.upper(), i.isin)), None)
        if not (name and found):
            hint = suggestion(name, [i.symbol or i.isin for i in listed])
            raise ConfigError(config.name, "instruments", f"there is no {name!r}{hint}")
        chosen.append(found)
    unpriced = next((i for i in chosen or listed if not i.reference_price), None)
    if unpriced:
        cause = f"{unpriced.isin} has no reference_price, from which the cases take their prices"
        raise ConfigError(config.name, "instruments", cause)
    return chosen


def configuration(
    identity: Identity, start: datetime, cases: Iterable[Case], own: OwnVenue | None
) -> Config:
    """Raises ConfigError."""
    cast, theirs = own.cast if own else BUILT_IN, own.session if own else None
    member: dict[str, Any] = {"id": _MEMBER, "users": [_USER], "best_executor": OTHER}
    for known in own.config.exchange.members if own and theirs else ():
        if theirs and known.id == theirs.member and known.id != OTHER:
            member |= {"id": known.id, "users": known.users or [_USER]}
    session = {"comp_id": identity.comp_id, "member": member["id"], "dialect": identity.dialect}
    named = {cast.listings[symbol] for case in cases for symbol in instruments(case)}
    wanted = named.union(cast.roles.values())
    listings = [listing for listing in cast.listings.values() if listing in wanted]
    tables = {
        "venue": {"comp_id": identity.venue_comp_id},
        "clock": {"mode": "manual", "start": start},
        "members": [member, {"id": OTHER, "best_executor": member["id"]}],
        "sessions": [session | ({"password": identity.password} if identity.password else {})],
        "instruments": [_keys(listing, member["id"]) for listing in listings],
    }
    config = parse_config(tables, "the options")
    if own is None:
        return config
    file, ours = own.config.file, config.file.sessions[0]
    changes = _AS_THE_CASES_EXPECT | {"member": ours.member}
    sessions = [keys.model_copy(update=changes) for keys in own.sessions.values()] or [ours]
    given = ours.model_fields_set
    sessions[0] = sessions[0].model_copy(update={key: getattr(ours, key) for key in given})
    doors = ("host", "fix_port", "http_port", "tls_certificate", "tls_key", "message_log")
    venue = config.venue.model_copy(update={key: getattr(file.venue, key) for key in doors})
    kept = {"venue": venue, "limits": file.limits, "sessions": tuple(sessions)}
    return Config(config.file.model_copy(update=kept), own.config.name, own.folder)


def _keys(listing: Listing, member: str) -> dict[str, Any]:
    instrument, provider = listing.instrument, member if listing.quoted_by_client else OTHER
    licences: dict[Model, dict[str, Any]] = {
        Model.MARKET_MAKER: {"quote_provider": provider},
        Model.SPECIALIST: {"specialist": provider},
    }
    both = {"designated_sponsors": [member, OTHER]}
    licences[Model.CONTINUOUS] = both | {"best_executors": [member, OTHER]}
    return {
        **{key: value for key in _KEPT if (value := getattr(instrument, key)) is not None},
        "reference_price": decimal(listing.reference),
        "tick": instrument.ticks,
        **listing.ranges(),
        **licences.get(instrument.model, both),
    }
