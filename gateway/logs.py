"""The venue's log: readable on a terminal, or one JSON object a line."""

import atexit
import contextlib
import logging
import os
import stat
import sys
import threading
import time
from collections import deque
from typing import TextIO

import structlog
from structlog.typing import EventDict, FilteringBoundLogger, Processor, WrappedLogger

log: FilteringBoundLogger = structlog.get_logger()

MAX_WAITING_BYTES = 1 << 20
_LAST_WAIT_SECONDS = 0.5


def configure_logs(json: bool = False, level: str = "info", stream: TextIO | None = None) -> None:
    """Send the log to `stream`, standard error by default."""
    stream = stream or sys.stderr
    processors: list[Processor] = [structlog.processors.add_log_level]
    if json:
        processors += [
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(),
        ]
    else:
        processors += [
            structlog.processors.TimeStamper(fmt="%H:%M:%S", utc=False),
            _escape,
            structlog.dev.ConsoleRenderer(
                colors=stream.isatty() and sys.platform != "win32",
                sort_keys=False,
                # Rich's tracebacks print local variables, and those may hold a password.
                exception_formatter=structlog.dev.plain_traceback,
            ),
        ]
    printer = _Spooler(stream) if _may_block(stream) else _Printer(stream)
    structlog.configure(
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(
            logging.getLevelNamesMapping()[level.upper()]
        ),
        logger_factory=lambda *_: printer,
    )


class _Printer:
    """A closed pipe or a full disk costs lines of the log, never the work that was being logged."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def msg(self, line: str) -> None:
        with contextlib.suppress(OSError, ValueError):
            self._stream.write(line + "\n")
            self._stream.flush()

    debug = info = warning = error = critical = exception = msg


class _Spooler:
    """For a pipe or a terminal, whose reader may stop: a thread writes, and we never wait for it.

    Lines that find no room are dropped, and counted in the log once it is read again.
    """

    def __init__(self, stream: TextIO) -> None:
        self._descriptor, self._encoding = stream.fileno(), stream.encoding
        self._lines: deque[bytes] = deque()
        self._waiting_bytes = self._dropped = 0
        self._changed = threading.Condition()
        threading.Thread(target=self._write_for_ever, name="log", daemon=True).start()
        atexit.register(self._wait_briefly)

    def msg(self, line: str) -> None:
        data = f"{line}\n".encode(self._encoding, "backslashreplace")
        with self._changed:
            if self._waiting_bytes > MAX_WAITING_BYTES:
                self._dropped += 1
            else:
                self._lines.append(data)
                self._waiting_bytes += len(data)
                self._changed.notify_all()

    debug = info = warning = error = critical = exception = msg

    def _write_for_ever(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._lines)
                data = b"".join(self._lines)
                self._lines.clear()
            self._write(memoryview(data))
            with self._changed:
                self._waiting_bytes -= len(data)
                dropped, self._dropped = self._dropped, 0
                self._changed.notify_all()
            if dropped:
                log.error("log lines were dropped, since nobody read them", count=dropped)

    def _write(self, data: memoryview) -> None:
        """Not through the stream, whose lock the interpreter needs in order to exit."""
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:  # Whoever shares the pipe has made it non-blocking.
                time.sleep(0.05)
            except OSError:
                return

    def _wait_briefly(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting_bytes, _LAST_WAIT_SECONDS)


def _may_block(stream: TextIO) -> bool:
    try:
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except (OSError, ValueError):
        return False


def escape_controls(text: str) -> str:
    """Text that can neither start a new line nor steer a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _escape(_logger: WrappedLogger, _method: str, event: EventDict) -> EventDict:
    return {
        key: escape_controls(value) if isinstance(value, str) else value
        for key, value in event.items()
    }
