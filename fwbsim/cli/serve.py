"""`fwbsim serve`"""

import gc
import os
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated

from typer import Option

from fwbsim._installation import shipped_config
from fwbsim.terminal import fail

# Orders hold no cycles and the collector does not track them, but it would walk the tables that
# hold a million of them at each full collection. So those must be rare.
_GC_THRESHOLDS = 50_000, 20, 100
_SIMULATED_MARK = "simulated-members"


class LogLevel(StrEnum):
    DEBUG = auto()
    INFO = auto()
    WARNING = auto()
    ERROR = auto()


def _port(usual: str) -> object:
    return Option(min=0, max=65_535, metavar="PORT", help="0 picks a free one.", show_default=usual)


def serve(
    config: Annotated[
        Path | None, Option(metavar="FILE", help="A venue of one's own. Left out: the demo.")
    ] = None,
    state: Annotated[
        Path | None, Option(metavar="DIR", help="Keep everything here, and resume from it.")
    ] = None,
    host: Annotated[str | None, Option(help="Where to listen.", show_default="127.0.0.1")] = None,
    fix_port: Annotated[int | None, _port("9878")] = None,
    http_port: Annotated[int | None, _port("9880")] = None,
    ready_file: Annotated[
        Path | None, Option(metavar="FILE", help="Once listening, write ports and token here.")
    ] = None,
    bots: Annotated[bool, Option("--bots", help="Bring the market to life.")] = False,
    log_json: Annotated[bool, Option("--log-json", help="Log one JSON object a line.")] = False,
    log_level: Annotated[
        LogLevel,
        Option(case_sensitive=False, metavar="LEVEL", help="debug, info, warning or error."),
    ] = LogLevel.INFO,
    message_log: Annotated[
        Path | None, Option(metavar="DIR", help="Write each session's FIX messages here.")
    ] = None,
    stop_with_stdin: Annotated[bool, Option("--stop-with-stdin", hidden=True)] = False,
) -> None:
    """Run a venue: the demo, or one's own."""
    gc.disable()  # Nearly all that start-up makes stays for good.
    if ready_file:
        with suppress(OSError):  # At once: whoever waits for the new file is looking already.
            if ready_file.is_file():
                ready_file.unlink()
    from fwbsim.cli import serving
    from fwbsim.cli.card import card
    from fwbsim.cli.config_file import read_config
    from gateway.logs import configure_logs, log
    from gateway.server import Server, StartError, fresh_ready_file, write_ready_file

    configure_logs(log_json, log_level)
    serving.adopt_other_logs()
    settings = read_config(config or shipped_config("demo"))
    settings.message_log = message_log or settings.message_log
    server = Server(settings, state=state, host=host, fix_port=fix_port, http_port=http_port)
    beside: AbstractAsyncContextManager[None] = nullcontext()
    mark = state and state / _SIMULATED_MARK
    if bots or (mark and os.path.exists(mark)):  # noqa: PTH110 (a folder may be unreadable)
        from fwbsim.simulation.demo import simulated_members

        beside = simulated_members(server, bots, mark)

    def announce() -> None:
        for warning in settings.warnings():
            log.warning(warning)
        gc.freeze()
        gc.set_threshold(*_GC_THRESHOLDS)
        gc.enable()
        text = card(server, demo=config is None)
        if ready_file:
            write_ready_file(ready_file, server.ready)
        print(text, flush=True)

    try:
        with fresh_ready_file(ready_file):
            serving.run(server, beside, stop_with_stdin, announce)
    except StartError as error:
        fail(error)
    if server.venue.failure:
        fail(server.venue.failure)
