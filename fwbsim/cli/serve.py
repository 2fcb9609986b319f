"""`fwbsim serve`"""

import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from enum import StrEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fwbsim._installation import shipped_config
from fwbsim.cli.output import fail

if TYPE_CHECKING:
    from gateway.server import Server

# Orders hold no cycles and the collector does not track them, but it would walk the tables that
# hold a million of them at each full collection. So those must be rare.
_GC_THRESHOLDS = 50_000, 20, 100


class LogLevel(StrEnum):
    DEBUG = auto()
    INFO = auto()
    WARNING = auto()
    ERROR = auto()


class _IntoOurLog(logging.Handler):
    """For asyncio, uvicorn and the bots, so that `--log-json` holds for every line."""

    def emit(self, record: logging.LogRecord) -> None:
        from gateway.logs import log

        failure = {"exc_info": record.exc_info} if record.exc_info else {}
        write = log.error if record.levelno >= logging.ERROR else log.warning
        write(record.getMessage().strip(), source=record.name, **failure)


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
    from fwbsim.cli.config_file import read_config
    from gateway.logs import configure_logs, log
    from gateway.server import Server, StartError

    configure_logs(log_json, log_level)
    logging.getLogger().addHandler(_IntoOurLog())
    settings = read_config(config or shipped_config("demo"))
    settings.message_log = message_log or settings.message_log
    server = Server(settings, state=state, host=host, fix_port=fix_port, http_port=http_port)

    def announce() -> None:
        from fwbsim.cli.card import card
        from gateway.server import write_ready_file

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
        _runner()(_serve(server, bots, stop_with_stdin, announce))
    except StartError as error:
        fail(error)
    if server.venue.failure:
        fail(server.venue.failure)


def _runner() -> Callable[..., object]:
    if sys.platform == "win32":
        from asyncio import run
    else:
        from uvloop import run
    return run


async def _serve(
    server: "Server", bots: bool, stop_with_stdin: bool, announce: Callable[[], None]
) -> None:
    import asyncio

    loop, stopping = asyncio.get_running_loop(), asyncio.Event()

    def stop(*_: object) -> None:
        with suppress(RuntimeError):  # The loop has closed already.
            loop.call_soon_threadsafe(stopping.set)

    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop)
        except NotImplementedError:
            signal.signal(number, stop)
    if stop_with_stdin:
        threading.Thread(target=_await_end_of_input, args=[stop], daemon=True).start()
    async with server, AsyncExitStack() as stack:
        if bots:
            await _start_bots(server, stack)
        announce()
        await stopping.wait()


def _await_end_of_input(then: Callable[[], None]) -> None:
    """A pipe from the parent closes however the parent ends."""
    with suppress(OSError):
        while os.read(0, 4096):
            pass
    then()


async def _start_bots(server: "Server", stack: AsyncExitStack) -> None:
    from fwbsim.bots.demo import start_bots
    from gateway.server import StartError

    sessions = server.venue.acceptor.sessions
    try:
        bots = await start_bots(
            server.local_host,
            server.fix_port,
            comp_id=server.venue.comp_id,
            seed=server.config.venue.seed,
            sessions=sessions,
            logged_on=lambda comp_id: comp_id in sessions and sessions[comp_id].logged_on,
            tls=server.config.tls is not None,
        )
    except (ValueError, ConnectionError) as error:
        raise StartError(str(error)) from error
    stack.push_async_callback(bots.stop)
