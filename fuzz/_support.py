"""What the harnesses share."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import structlog

_FOLDER = tempfile.TemporaryDirectory(prefix="fuzz-input-")


def as_file(data: bytes, name: str) -> Path:
    path = Path(_FOLDER.name, name)
    path.write_bytes(data)
    return path


@contextmanager
def nothing_swallowed() -> Iterator[None]:
    """The venue logs an exception and carries on. Here that is a finding, so raise it again."""

    def keep_errors(_logger: object, method: str, event: dict) -> dict:
        if method in ("error", "exception"):
            errors.append(sys.exception() or AssertionError(event))
        raise structlog.DropEvent

    errors: list[BaseException] = []
    before = structlog.get_config()
    structlog.configure(processors=[keep_errors])
    try:
        yield
    finally:
        structlog.configure(**before)
    if errors:
        raise errors[0]
