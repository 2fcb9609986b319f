"""The venue's log: readable on a terminal, or one JSON object a line."""

import contextlib
import logging
import sys
from typing import TextIO

import structlog
from structlog.typing import EventDict, FilteringBoundLogger, Processor, WrappedLogger

log: FilteringBoundLogger = structlog.get_logger()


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
    structlog.configure(
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(
            logging.getLevelNamesMapping()[level.upper()]
        ),
        logger_factory=lambda *_: _Printer(stream),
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
