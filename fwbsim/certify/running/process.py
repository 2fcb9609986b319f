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
from fwbsim.certify.running.resume import Resumption
from fwbsim.certify.running.run import Run, RunSettings
from fwbsim.certify.scenarios.catalog import Selection
from gateway.logs import configure_logs
from gateway.server import StartError, write_ready_file

_LINGER_SECONDS: Final = 2  # For test code and the console to learn that the run is over.
_EXIT_SECONDS: Final = 3
MAX_RESTARTS: Final = 5


@dataclass(frozen=True)
class Outputs:
    ready_file: Path | None
    junit: Path | None
    html: Path | None
    resume: Path | None = None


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
        if outputs.resume:
            run.runner.after_case = Resumption(outputs.resume, run.progress).save
        run.show_card()
        if outputs.ready_file:
            write_ready_file(outputs.ready_file, run.server.ready)
            stack.callback(outputs.ready_file.unlink, missing_ok=True)
        if run.settings.guided:
            threading.Thread(target=_read_keys, args=[run, on_loop], daemon=True).start()
        if command is not None:
            await stack.enter_async_context(_client_process(run, command))
        await run.runner.run(offer_retry=run.settings.guided and os.isatty(0))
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
            for line in typed.decode(errors="replace").lower().splitlines():
                on_loop(_obey, run, *line.split()[:2])


def _obey(run: Run, key: str = "", name: str | None = None) -> None:
    progress = run.progress
    if key in ("s", "skip"):
        progress.skip()
    elif key in ("q", "quit"):
        progress.stop("the run was stopped on request")
    elif key in ("r", "retry") and not progress.retry(name):
        run.terminal.note(f"There is no case {name or 'to retry'} in this run.")
    elif key in ("d", "decline") and not progress.decline():
        run.terminal.note("This request is to be sent. If your client cannot, type s to skip.")


@contextlib.asynccontextmanager
async def _client_process(run: Run, command: str) -> AsyncIterator[None]:
    process = await _start(run, command)

    async def watch() -> None:
        """A client that crashes fails the case, and is started again for the others."""
        nonlocal process
        for restarts in range(MAX_RESTARTS + 1):
            begun, code = run.runner.cases_started, await process.wait()
            ended = f"client's command ended with exit code {code}"
            over = run.progress.finished or run.progress.stopped or restarts == MAX_RESTARTS
            if over or not code or begun == run.runner.cases_started:
                break
            run.runner.client_died(f"The {ended}")
            try:
                process = await _start(run, command)
            except StartError:
                break
        run.progress.stop(f"the {ended}")

    watching = asyncio.create_task(watch())
    try:
        yield
    finally:
        run.progress.stop("the run was interrupted")
        for end in ("terminate", "kill"):
            done, _ = await asyncio.wait([watching], timeout=_EXIT_SECONDS)
            if not done:
                with contextlib.suppress(ProcessLookupError):
                    getattr(process, end)()
        await watching


async def _start(run: Run, command: str) -> asyncio.subprocess.Process:
    server = run.server
    environment = os.environ | {
        "FWBSIM_URL": server.url,
        "FWBSIM_TOKEN": server.token,
        "FWBSIM_FIX_PORT": str(server.fix_port),
    }
    if password := run.config.file.sessions[0].password:
        environment["FWBSIM_PASSWORD"] = password
    try:
        words = shlex.split(command, posix=sys.platform != "win32")
        if not words:
            raise ValueError("the command is empty")
        return await asyncio.create_subprocess_exec(
            *words, env=environment, stdin=asyncio.subprocess.DEVNULL
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise StartError(f"--run: cannot start {command!r}: {cause}") from error
