"""A file of messages for each session, with passwords masked."""

import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from gateway.logs import log
from gateway.session.session import Session
from gateway.session.taps import Direction, mask_passwords
from gateway.wire import format_timestamp

MAX_FILE_BYTES = 256 << 20
_CONTROL = re.compile(rb"[\x00\x02-\x1f\x7f]")


class MessageLog:
    """A tap. Each line is `<UTC time> <direction> : <message>`, with SOH as it was sent.

    A full file is renamed to `<name>.1`, in place of the one before.
    """

    def __init__(self, folder: Path, max_file_bytes: int = MAX_FILE_BYTES) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._max_file_bytes = max_file_bytes
        self._failing = False

    def __call__(
        self, session: Session | None, direction: Direction, frames: Sequence[bytes], time: float
    ) -> None:
        name = f"{quote(session.comp_id, safe='')}.messages.log" if session else "refused.log"
        prefix = b"%b %b : " % (format_timestamp(time), direction.value.encode())
        lines = b"".join(prefix + _one_line(mask_passwords(raw)) + b"\n" for raw in frames)
        try:
            self._append(self._folder / name, lines)
        except OSError as error:
            if not self._failing:
                log.error("the message log cannot be written", file=name, cause=error.strerror)
            self._failing = True
        else:
            self._failing = False

    def _append(self, path: Path, lines: bytes) -> None:
        with path.open("ab") as file:
            file.write(lines)
            size = file.tell()
        if size >= self._max_file_bytes:
            path.replace(f"{path}.1")


def _one_line(raw: bytes) -> bytes:
    for control in set(_CONTROL.findall(raw)):
        raw = raw.replace(control, b"\\x%02x" % control[0])
    return raw
