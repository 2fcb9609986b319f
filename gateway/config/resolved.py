"""A configuration with every reference followed and every file read."""

import ssl
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Final, Self

from engine.basics.calendar import to_instant
from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, Model
from engine.basics.settings import ExchangeSettings, Member, SeriesLimit
from fix_specs import Dictionary
from fix_specs.textfile import UnreadableFile, read_text
from gateway.clock import ClockSettings
from gateway.config.changes import Changes, Section, changed_file, changed_listing
from gateway.config.file import ConfigFile, MemberKeys, SessionKeys
from gateway.config.instrument import InstrumentKeys
from gateway.config.listing import Listed, Listing
from gateway.config.reading import ConfigError, read_toml, suggestion, validated
from gateway.config.values import Table
from gateway.dialects.settings import TradingSettings
from gateway.seeding import COUNTERPARTY, Seed
from gateway.session import SessionLimits, SessionSettings
from gateway.transport import tls_context

MAX_FILE_BYTES: Final = 4 << 20
_T7_BEGIN_STRING: Final = "FIX.4.4"
_LICENCES: Final = {
    "designated_sponsors": set(Model) - CONTINUOUS_AUCTION_MODELS,
    "quote_provider": {Model.MARKET_MAKER},
    "specialist": {Model.SPECIALIST},
    "best_executors": {Model.CONTINUOUS},
}


def load_config(path: Path | str) -> "Config":
    try:
        text = read_text(path, MAX_FILE_BYTES)
    except UnreadableFile as error:
        raise ConfigError(error) from None
    return parse_config(text, str(path), Path(path).parent)


def parse_config(
    source: str | Mapping[str, Any], name: str = "configuration", folder: Path = Path()
) -> "Config":
    """From TOML text or its tables. Errors call it `name`; its paths start from `folder`."""
    tables = read_toml(source, name) if isinstance(source, str) else source
    return Config(validated(ConfigFile, tables, name), name, folder)


@dataclass(frozen=True)
class ConfiguredSession:
    settings: SessionSettings
    trading: TradingSettings
    echo: bool

    @property
    def fact(self) -> str:
        """What may not change under a store."""
        return f"{'echo' if self.echo else self.trading.dialect} for {self.trading.member}"


class Config:
    def __init__(self, file: ConfigFile, name: str, folder: Path) -> None:
        self.name, self._folder, self.venue = name, folder, file.venue
        self._dictionary = cache(self._read_dictionary)
        self._take_parties(file)
        self._take_instruments(Listing(file, name, folder).instruments())
        self.seeds = {
            key: Seed(item.keys.bids, item.keys.asks, item.keys.replenish)
            for key, item in self._listed.items()
            if item.keys.bids or item.keys.asks
        }
        self.clock = self._clock()
        self.limits = SessionLimits(**dict(file.limits))
        self.tls = self._tls()
        self.message_log = folder / self.venue.message_log if self.venue.message_log else None

    def changed(self, changes: Changes) -> Self:
        """A copy with these changes, checked as the file is. Raises ConfigError."""
        config = copy(self)
        config._take_parties(changed_file(self.file, changes))
        config._take_instruments(changed_listing(self.file, [*self._listed.values()], changes))
        return config

    def add_members(self, ids: Iterable[str]) -> None:
        """As if the file had them. Call before the venue starts."""
        added = (MemberKeys(id=name) for name in ids if name not in self._members)
        self._take_parties(self.file.model_copy(update={"members": (*self.file.members, *added)}))
        self.exchange = self._exchange()

    def entry(self, section: Section, name: str) -> Table | None:
        if section is Section.INSTRUMENTS:
            return self._listed[name].keys if name in self._listed else None
        if section is Section.MEMBERS:
            return next((keys for keys in self.file.members if keys.id == name), None)
        return next((keys for keys in self.file.sessions if keys.comp_id == name), None)

    def _take_parties(self, file: ConfigFile) -> None:
        self.file = file
        self._check_unique("members", "id", [member.id for member in file.members])
        self._check_unique("sessions", "comp_id", [keys.comp_id for keys in file.sessions])
        self._members = dict.fromkeys(member.id for member in file.members)
        self._check_passwords()
        self.sessions = [self._session(n, keys) for n, keys in enumerate(file.sessions)]

    def _take_instruments(self, listed: list[Listed]) -> None:
        self._listed = {item.instrument.key: item for item in listed}
        self.exchange = self._exchange()

    def as_json(self) -> dict[str, Any]:
        """Every key with the value in force, passwords and PINs masked."""
        merged = {"instrument_defaults", "instrument_files", "instruments"}
        instruments = [item.keys.model_dump(mode="json") for item in self._listed.values()]
        return self.file.model_dump(mode="json", exclude=merged) | {"instruments": instruments}

    def warnings(self) -> Iterator[str]:
        """What is allowed but probably not meant."""
        if not self.sessions:
            yield f"{self.name}: there are no [[sessions]], so no FIX client can log on"
        members = {member.id for member in self.exchange.members}
        for number, keys in enumerate(self.file.members):
            for key in ("best_executor", "clearing_member"):
                if (member := getattr(keys, key)) and member not in members:
                    where = f"members[{number}].{key} ({keys.id})"
                    yield str(ConfigError(self.name, where, self._no_member(member)))
        models = {item.keys.isin: item.keys.model for item in self._listed.values()}
        for number, entry in enumerate(self.file.instruments):
            for key, cause in self._idle_licences(entry, models[entry.isin], members):
                where = f"instruments[{number}].{key} ({entry.isin})"
                yield str(ConfigError(self.name, where, cause))

    def _idle_licences(
        self, entry: InstrumentKeys, model: Model, members: set[str]
    ) -> Iterator[tuple[str, str]]:
        for key, models in _LICENCES.items():
            named = getattr(entry, key) or ()
            if named and model not in models:
                yield key, f"it has no effect in the {model} model"
            for member in [named] if isinstance(named, str) else named:
                if member not in members:
                    yield key, self._no_member(member)

    def _no_member(self, member: str) -> str:
        return f"no [[members]] entry has the id {member}{suggestion(member, self._members)}"

    def _check_unique(self, table: str, key: str, names: Sequence[str]) -> None:
        first: dict[str, int] = {}
        for number, name in enumerate(names):
            if first.setdefault(name, number) != number:
                cause = f"{name} is a duplicate of {table}[{first[name]}]"
                raise ConfigError(self.name, f"{table}[{number}].{key}", cause)

    def _check_passwords(self) -> None:
        for number, keys in enumerate(self.file.members):
            for user in keys.passwords:
                if keys.users and user not in keys.users:
                    cause = f"{user} is not one of its users{suggestion(user, keys.users)}"
                    raise ConfigError(self.name, f"members[{number}].passwords ({keys.id})", cause)

    def _exchange(self) -> ExchangeSettings:
        venue, series = self.venue, self.file.series_limit
        limit = SeriesLimit(series.period_seconds, series.orders, series.volume) if series else None
        members = [Member(**_taken(Member, keys)) for keys in self.file.members]
        if COUNTERPARTY not in self._members:
            members.append(Member(id=COUNTERPARTY, name="Seeded orders and test counterparty"))
        return ExchangeSettings(
            instruments=tuple(item.instrument for item in self._listed.values()),
            members=tuple(members),
            indices=venue.indices,
            seed=venue.seed,
            maximum_validity_days=venue.maximum_validity_days,
            maximum_live_orders=venue.maximum_live_orders,
            series_limit=limit,
        )

    def _clock(self) -> ClockSettings:
        clock = self.file.clock
        start = to_instant(clock.start) if clock.start else None
        return ClockSettings(clock.mode == "manual", start, clock.speed)

    def _tls(self) -> ssl.SSLContext | None:
        certificate, key = self.venue.tls_certificate, self.venue.tls_key
        if certificate is None:
            if key:
                raise ConfigError(self.name, "venue.tls_key", "it needs a tls_certificate")
            return None
        try:
            return tls_context(self._folder / certificate, self._folder / key if key else None)
        except (ValueError, OSError) as error:
            raise ConfigError(self.name, "venue.tls_certificate", error) from None

    def _session(self, number: int, keys: SessionKeys) -> ConfiguredSession:
        def complaint(key: str, cause: object) -> ConfigError:
            return ConfigError(self.name, f"sessions[{number}].{key} ({keys.comp_id})", cause)

        if keys.member not in self._members and keys.member != COUNTERPARTY:
            raise complaint("member", self._no_member(keys.member))
        try:
            dictionary = self._dictionary(*keys.dictionary) if keys.dictionary else None
        except UnreadableFile as error:
            raise complaint("dictionary", error) from None
        version = dictionary.version.begin_string if dictionary else keys.begin_string
        if keys.begin_string not in (None, version):
            raise complaint("dictionary", f"it is for {version}, not {keys.begin_string}")
        if keys.dialect == "t7" and version not in (None, _T7_BEGIN_STRING):
            raise complaint("dialect", f"t7 is spoken over {_T7_BEGIN_STRING}, not {version}")
        resolved: dict[str, Any] = {"venue_comp_id": self.venue.comp_id, "dictionary": dictionary}
        return ConfiguredSession(
            SessionSettings(**_taken(SessionSettings, keys) | resolved),
            TradingSettings(**_taken(TradingSettings, keys)),
            keys.application == "echo",
        )

    def _read_dictionary(self, *paths: str) -> Dictionary:
        from fix_specs.quickfix_xml import read_xml  # Few venues need an XML parser.

        return read_xml([self._folder / path for path in paths])


def _taken(settings: type[Any], keys: Table) -> dict[str, Any]:
    """The keys for which a dataclass has a field of the same name."""
    return {name: value for name, value in keys if name in settings.__dataclass_fields__}
