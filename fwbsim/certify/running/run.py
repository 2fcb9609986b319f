"""One run: its venue, its runner and its routes."""

from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from datetime import datetime, time
from importlib.metadata import version
from typing import Self

from rich.console import Console

from engine.basics.calendar import FRANKFURT
from fwbsim.certify.report.model import Report
from fwbsim.certify.running.progress import UNSTATED, Progress
from fwbsim.certify.running.routes import Door, SessionView, router_for
from fwbsim.certify.running.runner import Runner
from fwbsim.certify.running.setup import Identity, OwnVenue, configuration
from fwbsim.certify.running.terminal import Terminal
from fwbsim.certify.scenarios.capabilities import DEMANDING
from fwbsim.certify.scenarios.catalog import Selection
from fwbsim.certify.scenarios.market import BUILT_IN
from fwbsim.certify.stage.record import Record
from fwbsim.certify.stage.scene import MAIN, Patience, Stage
from fwbsim.certify.stage.witness import Witness
from gateway.config.file import SessionKeys
from gateway.grading.grader import Listing, Policy
from gateway.server import Server


def _this_morning() -> datetime:
    """Today's date, since a client may check a last day of validity against its own calendar."""
    return datetime.combine(datetime.now(FRANKFURT).date(), time(9, 5))


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    identity: Identity = field(default_factory=Identity)
    own: OwnVenue | None = None
    patience: Patience = field(default_factory=Patience)
    guided: bool = False
    strict: bool = False
    declared: frozenset[str] = frozenset()
    client_name: str | None = None
    client_version: str | None = None
    host: str | None = None
    fix_port: int | None = None
    http_port: int | None = None
    start: datetime = field(default_factory=_this_morning)


class Run:
    """Listens inside `async with`. Raises ConfigError and StartError."""

    runner: Runner

    def __init__(self, selection: Selection, settings: RunSettings, console: Console) -> None:
        self.settings, self.identity, own = settings, settings.identity, settings.own
        self.cast = own.cast if own else BUILT_IN
        declared = {*settings.declared, *selection.claimed, *DEMANDING * settings.strict}
        declared |= (
            {"fine_prices"} if self.cast.is_own else set()
        )  # On an instrument that it knows.
        self.progress = Progress(selection, declared, settings.guided)
        self.terminal = Terminal(console, self.progress)
        self.config = configuration(self.identity, settings.start, selection.cases, own)
        certificate = self.config.venue.tls_certificate
        self._door = Door(
            comp_id=self.identity.comp_id,
            venue_comp_id=self.identity.venue_comp_id,
            dialect=self.identity.dialect,
            begin_string=self.config.file.sessions[0].begin_string,
            reset_on_logon=self.config.file.sessions[0].reset_on_logon,
            tls_certificate=str((own.folder / certificate).resolve())
            if own and certificate
            else None,
            sessions=[SessionView(role=r, comp_id=name) for r, name in self.cast.sessions.items()],
        )
        self.server = Server(
            self.config,
            host=settings.host,
            fix_port=settings.fix_port,
            http_port=settings.http_port,
            routers=[router_for(self.progress, self._door)],
        )
        self.report.facts = {
            "Client": settings.client_name or self.identity.comp_id,
            "Client's version": settings.client_version or UNSTATED,
            "Session": f"{self.identity.comp_id} to {self.identity.venue_comp_id}",
            "Dialect": self.identity.dialect,
            "FIX version": "no logon",
            "Checks": "strict" if settings.strict else "default",
            "Mode": "guided" if settings.guided else "unattended",
            **({"Configuration": own.config.name} if own else {}),
            "Date": f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %Z}",
            "fwbsim": version("fwbsim"),
        }

    @property
    def report(self) -> Report:
        return self.progress.report

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(self.server)
            self.progress.fix_port = self.server.fix_port
            self.runner = Runner(self._stage(), self.progress, self.terminal)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    def _stage(self) -> Stage:
        record, witnesses = Record(), {}
        roles = {name: role for role, name in self.cast.sessions.items()}
        for number, keys in enumerate(self.config.file.sessions):
            application = self.server.desk.applications[keys.comp_id]
            label = keys.comp_id if number else ""
            witness = Witness(application, record, self._policy(keys), label)
            witnesses[roles.get(label, label) if number else MAIN] = witness
        user, claimed = self.config.file.members[0].users[0], self.progress.selection.claimed
        return Stage(witnesses, record, self.cast, user, self.settings.patience, claimed)

    def _policy(self, keys: SessionKeys) -> Policy:
        return Policy(
            strict=self.settings.strict,
            scripted=True,
            dialect=keys.dialect,
            listings=tuple(
                Listing(i.symbol, i.isin, i.currency, i.product_id, i.instrument_id)
                for i in self.config.exchange.instruments
            ),
            required_tags={kind.encode(): tags for kind, tags in keys.required_tags.items()},
        )

    def show_card(self) -> None:
        server, door = self.server, self._door
        versions = "FIX.4.4" if door.dialect == "t7" else "FIX.4.2, FIX.4.4 or FIXT.1.1"
        facts = {
            "FIX": f"{server.local_host}:{server.fix_port}{', over TLS' * bool(self.config.tls)}",
            "BeginString": f"{door.begin_string or versions}, in the {door.dialect} dialect",
            "SenderCompID": door.comp_id,
            "TargetCompID": door.venue_comp_id,
            **{s.role.replace("_", " ").capitalize(): s.comp_id for s in door.sessions},
            "Console": f"{server.url}/#/certification?token={server.token}",
        }
        self.terminal.card(facts, dict.fromkeys(self.cast.roles.values()))
