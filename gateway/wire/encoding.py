"""Writing FIX: fields, frames, checksums and timestamps."""

import calendar
import re
import time
from datetime import date
from functools import lru_cache

from gateway.wire.primitives import checksum
from gateway.wire.primitives.plain import TRAILER_BYTES, TRAILERS

__all__ = [
    "SOH",
    "TRAILERS",
    "TRAILER_BYTES",
    "checksum",
    "field",
    "format_second",
    "format_timestamp",
    "frame",
    "parse_timestamp",
    "printable",
]

SOH = b"\x01"
_TIMESTAMP = re.compile(
    rb"(\d{4})(\d\d)(\d\d)-([01]\d|2[0-3]):([0-5]\d):((?:[0-5]\d|60)(?:\.\d+)?)"
)


def frame(begin_string: bytes, content: bytes) -> bytes:
    """A whole message around `content`, which runs from MsgType to the end of the body."""
    start = b"8=%b\x019=%d\x01%b" % (begin_string, len(content), content)
    return start + TRAILERS[checksum(start)]


def field(tag: int, value: bytes | str | int | None) -> bytes:
    """`tag=value` and SOH, or nothing if there is no value. A SOH in the value becomes a space."""
    if isinstance(value, int):
        return b"%d=%d\x01" % (tag, value)
    if not value:
        return b""
    if isinstance(value, str):
        value = value.encode("utf-8", "replace")
    return b"%d=%b\x01" % (tag, value.replace(SOH, b" "))


def printable(value: bytes, limit: int = 60) -> str:
    """Someone else's bytes as short ASCII text, for a Text field or a log."""
    text = value[:limit].replace(SOH, b"|").decode("latin-1").encode("unicode_escape").decode()
    return text + "..." if len(value) > limit else text


def format_timestamp(seconds: float) -> bytes:
    """A UTCTimestamp with milliseconds, the one fraction that every version allows."""
    whole, milliseconds = divmod(int(seconds * 1000), 1000)
    return b"%b.%03d" % (format_second(whole), milliseconds)


@lru_cache(maxsize=16)
def format_second(seconds: int) -> bytes:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds)).encode()


def parse_timestamp(value: bytes) -> float | None:
    """A UTCTimestamp as seconds since 1970, or None if there is no such time."""
    if not (parts := _TIMESTAMP.fullmatch(value)):
        return None
    try:
        day = date(int(parts[1]), int(parts[2]), int(parts[3]))
    except ValueError:
        return None
    clock = int(parts[4]) * 3600 + int(parts[5]) * 60 + float(parts[6])
    return calendar.timegm(day.timetuple()) + clock
