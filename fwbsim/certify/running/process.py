"""A run as a process: signals, the keyboard, the client's command and the files."""

import asyncio
import contextlib
import os
import shlex
import signal
import sys
import threading
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from rich.console import Console

from fwbsim.certify.report.files import write_reports
from fwbsim.certify.report.model import Report
from fwbsim.certify.running.run import Run, RunSettings
from fwbsim.certify.scenarios.catalog import Selection
from gateway.logs import configure_logs
from gateway.server import StartError, write_ready_file

_LINGER_SECONDS: Final = 2  # For test code and the console to learn that the run is over.
_EXIT_SECONDS: Final = 3


@dataclass(frozen=True)
class Outputs:
    ready_file: Path | None
    junit: Path | None
    html: Path | None


def certify_client(
    selection: Selection, settings: RunSettings, outputs: Outputs, command: str | None
) -> Report:
    configure_logs(level="error")
    run = Run(selection, settings, Console(highlight=False))
    asyncio.run(_certify(run, outputs, command))
    return run.report


async def _certify(run: Run, outputs: Outputs, command: str | None) -> None:
    async with run, contextlib.AsyncExitStack() as stack:
        on_loop = _threadsafe(asyncio.get_running_loop())
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: on_loop(run.progress.stop, "the run was interrupted"))
        run.show_card()
        if outputs.ready_file:
            write_ready_file(outputs.ready_file, run.server.ready)
            stack.callback(outputs.ready_file.unlink, missing_ok=True)
        if run.settings.guided:
            threading.Thread(target=_read_keys, args=[run, on_loop], daemon=True).start()
        if command is not None:
            await stack.enter_async_context(_client_process(run, command))
        await run.runner.run()
        run.terminal.summary()
        write_reports(run.report, outputs.junit, outputs.html)
        if run.progress.watched:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(run.progress.end_seen.wait(), _LINGER_SECONDS)


def _threadsafe(loop: asyncio.AbstractEventLoop) -> Callable[..., None]:
    def call(function: Callable[..., None], *arguments: object) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has closed already.
            loop.call_soon_threadsafe(function, *arguments)

    return call


def _read_keys(run: Run, on_loop: Callable[..., None]) -> None:
    """Unbuffered, since a thread inside `sys.stdin` would hold its lock at the exit."""
    with contextlib.suppress(OSError):
        while typed := os.read(0, 256):
            if typed.strip().lower() in (b"s", b"skip"):
                on_loop(run.progress.skip)
            elif typed.strip().lower() in (b"q", b"quit"):
                on_loop(run.progress.stop, "the run was stopped on request")


@contextlib.asynccontextmanager
async def _client_process(run: Run, command: str) -> AsyncIterator[None]:
    server = run.server
    environment = os.environ | {
        "FWBSIM_URL": server.url,
        "FWBSIM_TOKEN": server.token,
        "FWBSIM_FIX_PORT": str(server.fix_port),
    }
    if run.identity.password:
        environment["FWBSIM_PASSWORD"] = run.identity.password
    try:
        words = shlex.split(command, posix=sys.platform != "win32")
        if not words:
            raise ValueError("the command is empty")
        process = await asyncio.create_subprocess_exec(
            *words, env=environment, stdin=asyncio.subprocess.DEVNULL
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise StartError(f"--run: cannot start {command!r}: {cause}") from error

    async def watch() -> None:
        run.progress.stop(f"the client's command ended with exit code {await process.wait()}")

    watching = asyncio.create_task(watch())
    try:
        yield
    finally:
        for end in (process.terminate, process.kill):
            done, _ = await asyncio.wait([watching], timeout=_EXIT_SECONDS)
            if not done:
                with contextlib.suppress(ProcessLookupError):
                    end()
        await watching
