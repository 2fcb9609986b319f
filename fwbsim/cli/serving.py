"""A venue's life as a process. Importing this is slow, so `fwbsim serve` does so once it runs."""

import asyncio
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, suppress

from gateway.logs import log
from gateway.server import Server


class _IntoOurLog(logging.Handler):
    """For asyncio, uvicorn and the bots, so that `--log-json` holds for every line."""

    def emit(self, record: logging.LogRecord) -> None:
        failure = {"exc_info": record.exc_info} if record.exc_info else {}
        write = log.error if record.levelno >= logging.ERROR else log.warning
        write(record.getMessage().strip(), source=record.name, **failure)


def adopt_other_logs() -> None:
    logging.getLogger().addHandler(_IntoOurLog())


def run(
    server: Server,
    beside: AbstractAsyncContextManager[object],
    stop_with_stdin: bool,
    announce: Callable[[], None],
) -> None:
    """Until a signal comes. `beside` is entered once the venue serves. Raises StartError."""
    if sys.platform == "win32":
        from asyncio import run
    else:
        from uvloop import run
    run(_serve(server, beside, stop_with_stdin, announce))


async def _serve(
    server: Server,
    beside: AbstractAsyncContextManager[object],
    stop_with_stdin: bool,
    announce: Callable[[], None],
) -> None:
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
    async with server, beside:
        announce()
        await stopping.wait()


def _await_end_of_input(then: Callable[[], None]) -> None:
    """A pipe from the parent closes however the parent ends."""
    with suppress(OSError):
        while os.read(0, 4096):
            pass
    then()
