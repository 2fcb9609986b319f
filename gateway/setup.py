"""A venue put together from its configuration, and kept in step with changes to that."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

import msgspec

from engine.basics.refusals import Reason, Refusal
from engine.basics.settings import ExchangeSettings
from gateway.config import Config, ConfigError
from gateway.config.changes import MAX_CHANGED, Changes, Section, fault_of, naming_keys
from gateway.config.resolved import ConfiguredSession
from gateway.dialects.desk import Desk
from gateway.dialects.echo import EchoApplication
from gateway.dialects.settings import TradingSettings
from gateway.journal import StoreError
from gateway.logs import log
from gateway.seeding import Seeder
from gateway.session import Session
from gateway.venue import SETUP, Venue

# Keys that a running venue does not take, and what to do instead.
_SEED: Final = "seed a running venue's book through the test counterparty"
_FILE: Final = "a file is named in the configuration file only"
_NEVER: Final = {"bids": _SEED, "asks": _SEED, "replenish": _SEED, "dictionary": _FILE}
_STORED: Final = "stored orders depend on it, so it is set only when the entry is added"
_ONLY_WHEN_ADDED: Final = {
    "reference_price": "it holds at the start; correct the instrument's reference price instead",
    "suspended": "it holds at the start; suspend or resume the instrument instead",
    **dict.fromkeys(("model", "round_lot", "schedule", "rulebook", "percent_quoted"), _STORED),
    **dict.fromkeys(("member", "dialect", "application"), _STORED),
}


class Setup:
    def __init__(self, configured: Config, state: Path | None = None) -> None:
        """Raises StoreError."""
        self.configured = configured
        self.config = configured
        """The file's, with the changes."""
        self.changes: Changes = {}
        self.trading: dict[str, TradingSettings] = {}
        """By CompID."""
        self._sessions: dict[str, ConfiguredSession] = {}
        self._of_member: dict[str, list[Session]] = {}  # Those that trade.
        self.venue = Venue(
            configured.venue.comp_id,
            configured.exchange,
            configured.clock,
            state,
            limits=configured.limits,
            amend=self._restore,
        )
        try:
            self.desk = Desk(self.venue)
            self._follow_sessions()
            self.venue.after_reset.append(self._follow)
            Seeder(self.venue, configured.seeds, self._of_member)
        except StoreError:
            self.venue.close()
            raise

    def change(self, section: Section, name: str, keys: Mapping[str, Any]) -> None:
        """Add an entry, or set some of its keys. Call between `begin` and `commit`."""
        before = self.config.entry(section, name)
        changes = {
            **self.changes,
            (section, name): {**self.changes.get((section, name), {}), **keys},
        }
        if len(changes) > MAX_CHANGED:
            allowed = f"a running venue holds changes to {MAX_CHANGED:,} entries; edit the file"
            raise Refusal(Reason.LIMIT_EXCEEDED, "", "name", name, allowed)
        for key, value in naming_keys(section, name).items():
            if str(keys.get(key, value)).upper() != value.upper():
                raise Refusal(Reason.INVALID_VALUE, "", key, keys[key], f"this entry is {name}")
        for key in keys.keys() & _NEVER.keys():
            if keys[key] and (not before or keys[key] != before.model_dump(mode="json")[key]):
                raise Refusal(Reason.INVALID_VALUE, "", key, None, _NEVER[key])
        self._adopt(section, name, changes)

    def forget(self, section: Section, name: str) -> None:
        """Go back to the file's values. Call between `begin` and `commit`."""
        if self.configured.entry(section, name) is None:
            allowed = "the configuration file does not have it; only a reset removes it"
            raise Refusal(Reason.INVALID_VALUE, "", "name", name, allowed)
        changes = {entry: keys for entry, keys in self.changes.items() if entry != (section, name)}
        self._adopt(section, name, changes)

    def _adopt(self, section: Section, name: str, changes: Changes) -> None:
        venue = self.venue
        try:
            config = self.configured.changed(changes)
        except ConfigError as error:
            key, cause = fault_of(error)
            raise Refusal(Reason.INVALID_VALUE, "", key, None, cause) from None
        before, after = self.config.entry(section, name), config.entry(section, name)
        for key, instead in _ONLY_WHEN_ADDED.items() if before else ():
            if getattr(before, key, None) != getattr(after, key, None):
                raise Refusal(Reason.INVALID_VALUE, "", key, None, instead)
        if problem := venue.misfit(config.exchange, _facts(config)):
            allowed = f"the change does not fit the market: {problem}"
            raise Refusal(Reason.NOT_IN_THIS_BOOK_SITUATION, "", "name", name, allowed)
        self.config, self.changes = config, changes
        venue.exchange.ledger.save(SETUP, f"{section}/{name}", changes.get((section, name)))
        venue.exchange.reconfigure(config.exchange)
        venue.adopt(config.exchange, _facts(config))
        venue.supervision.obligations.follow_settings()
        self._follow()

    def _restore(self, records: Mapping[str, bytes]) -> tuple[ExchangeSettings, Mapping[str, str]]:
        entries = ((key.partition("/"), raw) for key, raw in sorted(records.items()))
        self.changes = {
            (Section(section), name): msgspec.json.decode(raw, type=dict[str, Any])
            for (section, _, name), raw in entries
        }
        try:
            self.config = self.configured.changed(self.changes) if records else self.configured
        except ConfigError as error:
            cause = f"the changes made while the venue ran no longer fit {self.configured.name}: "
            raise StoreError(f"{cause}{': '.join(fault_of(error))}; restore that setting") from None
        for (section, name), keys in self.changes.items():
            if self.configured.entry(section, name):
                log.warning("stored changes prevail over the file", entry=name, keys=",".join(keys))
        return self.config.exchange, _facts(self.config)

    def _follow(self) -> None:
        self.desk.instruments_changed()
        self._follow_sessions()

    def _follow_sessions(self) -> None:
        acceptor = self.venue.acceptor
        known, wanted = self._sessions, {s.settings.comp_id: s for s in self.config.sessions}
        for comp_id in known.keys() - wanted.keys():
            acceptor.remove(comp_id)
            self.desk.remove(comp_id)
        self.trading.clear()
        self._of_member.clear()
        for comp_id, session in wanted.items():
            trading, was = session.trading, known.get(comp_id)
            application = EchoApplication if session.echo else self.desk.application(trading)
            if was is None:
                acceptor.add(session.settings, application)
            elif was != session:
                acceptor.change(session.settings, application if was.trading != trading else None)
            self.trading[comp_id] = trading
            if not (session.echo or trading.drop_copy):
                self._of_member.setdefault(trading.member, []).append(acceptor.sessions[comp_id])
        self._sessions = wanted


def _facts(config: Config) -> dict[str, str]:
    return {session.settings.comp_id: session.fact for session in config.sessions}
