"""One run: its venue, its runner and its routes."""

from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from datetime import datetime, time
from importlib.metadata import version
from typing import Self

from rich.console import Console

from engine.basics.calendar import FRANKFURT
from fwbsim.certify.report.model import Report
from fwbsim.certify.running.progress import Progress
from fwbsim.certify.running.routes import router_for
from fwbsim.certify.running.runner import Runner
from fwbsim.certify.running.terminal import Terminal
from fwbsim.certify.scenarios.catalog import Selection
from fwbsim.certify.scenarios.market import Identity, configuration
from fwbsim.certify.stage.scene import Patience
from gateway.config import parse_config
from gateway.server import Server


def _this_morning() -> datetime:
    """Today's date, since a client may check a last day of validity against its own calendar."""
    return datetime.combine(datetime.now(FRANKFURT).date(), time(9, 5))


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    identity: Identity = field(default_factory=Identity)
    patience: Patience = field(default_factory=Patience)
    guided: bool = False
    host: str | None = None
    fix_port: int | None = None
    http_port: int | None = None
    start: datetime = field(default_factory=_this_morning)


class Run:
    """Listens inside `async with`. Raises ConfigError and StartError."""

    runner: Runner

    def __init__(self, selection: Selection, settings: RunSettings, console: Console) -> None:
        self.settings, self.identity = settings, settings.identity
        self.progress = Progress(selection)
        self.terminal = Terminal(console, self.progress, settings.guided)
        self.server = Server(
            parse_config(configuration(self.identity, settings.start), "the options"),
            host=settings.host,
            fix_port=settings.fix_port,
            http_port=settings.http_port,
            routers=[router_for(self.progress, self.identity)],
        )
        self.report.facts = {
            "Client": self.identity.comp_id,
            "Dialect": self.identity.dialect,
            "FIX version": "no logon",
            "Mode": "guided" if settings.guided else "unattended",
            "Started": f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %Z}",
            "fwbsim": version("fwbsim"),
        }

    @property
    def report(self) -> Report:
        return self.progress.report

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(self.server)
            self.progress.fix_port = self.server.fix_port
            application = self.server.desk.applications[self.identity.comp_id]
            self.runner = Runner(application, self.progress, self.settings.patience, self.terminal)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    def show_card(self) -> None:
        server, identity = self.server, self.identity
        versions = "FIX.4.4" if identity.dialect == "t7" else "FIX.4.2, FIX.4.4 or FIXT.1.1"
        self.terminal.card(
            {
                "FIX": f"{server.local_host}:{server.fix_port}",
                "BeginString": f"{versions}, in the {identity.dialect} dialect",
                "SenderCompID": identity.comp_id,
                "TargetCompID": identity.venue_comp_id,
                "Console": f"{server.url}/#/certification?token={server.token}",
            }
        )
