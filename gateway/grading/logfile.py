"""Finding FIX messages in a log file of any size, whatever stands around them."""

import io
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import BinaryIO, Final, NamedTuple

from fix_specs.textfile import UnreadableFile, sniff_encoding
from gateway.session import Direction
from gateway.wire import SOH, parse_timestamp

MAX_MESSAGE_BYTES: Final = 1 << 20
_PREFIX_BYTES: Final = 400
_BYTE_ORDER_MARK: Final = b"\xef\xbb\xbf"

_OURS: Final = re.compile(
    rb"\s*(\d{8}-\d\d:\d\d:\d\d\.\d{3}) (%b) : (.*)" % "|".join(Direction).encode()
)
_HEAD: Final = re.compile(rb"8=FIXT?\.\d\.\d(?:\.?SP\d)?([^\n=]{1,8}?)(?:9=(\d{1,7})|35=)")
_TIME: Final = re.compile(rb"(\d{4})[-/]?(\d\d)[-/]?(\d\d)[-T ](\d\d:\d\d:\d\d)(?:[.,](\d+))?")
# An engine's events may quote a message that its log already has.
_EVENT: Final = re.compile(
    rb"quickfixj\.(?:error)?event|(?:<|, )event>|invalid message|enqueued|processing queued",
    re.IGNORECASE,
)


class Record(NamedTuple):
    line: int
    time: float | None
    direction: Direction | None
    """Only our own message log says it in a way that does not depend on who wrote the log."""
    raw: bytes
    """With SOH between the fields."""
    whole: bool


def read_log(stream: BinaryIO, name: str) -> Iterator[Record]:
    """Each message in the log. Raises UnreadableFile if it is not text or cannot be read."""
    unfinished: _Unfinished | None = None
    above = b""
    for number, line in _lines(stream, name):
        ours, head = _OURS.match(line), _HEAD.search(line)
        if unfinished:
            if not (ours or head) and unfinished.add(line):
                continue
            yield unfinished.record()
            unfinished = None
        if ours:
            yield _our_record(number, ours, head)
            continue
        position = 0
        while head:
            prefix = line[max(position, head.start() - _PREFIX_BYTES) : head.start()]
            if prefix.lstrip().startswith(b"(") and above.rstrip().endswith(
                b">"
            ):  # A screen log has its prefix on the line above.
                prefix = above
            if _EVENT.search(prefix):
                break
            position, whole = _end(line, head)
            message = line[head.start() : position]
            if whole or position < len(line):
                yield Record(number, _time(prefix), None, _with_soh(message, head[1]), whole)
            else:
                unfinished = _Unfinished(number, _time(prefix), message, head[1])
            head = _HEAD.search(line, position)
        above = line[-_PREFIX_BYTES:]
    if unfinished:
        yield unfinished.record()


class _Unfinished:
    """A message without a trailer on its line: a value holds a line break, or it was cut short."""

    def __init__(self, line: int, time: float | None, start: bytes, separator: bytes) -> None:
        self._line, self._time, self._separator = line, time, separator
        self._parts, self._size, self._whole = [start], len(start), False

    def add(self, line: bytes) -> bool:
        """Whether there may be more to come."""
        if found := _ending(self._separator).search(line):
            line, self._whole = line[: found.end()], True
        self._parts.append(line)
        self._size += len(line) + 1
        return not self._whole and self._size < MAX_MESSAGE_BYTES

    def record(self) -> Record:
        raw = _with_soh(b"\n".join(self._parts) if self._whole else self._parts[0], self._separator)
        typed = b"\x019=" not in raw  # By hand, without BodyLength and CheckSum.
        return Record(self._line, self._time, None, raw, self._whole or typed)


def _lines(stream: BinaryIO, name: str) -> Iterator[tuple[int, bytes]]:
    """Numbered lines. A long one comes in parts, each cut where a message starts."""
    buffered = io.BufferedReader(stream)  # type: ignore[type-var]
    try:
        encoding = sniff_encoding(buffered.peek(4096)[:4096], name)
        wide = encoding.startswith(("utf-16", "utf-32"))
        text = io.TextIOWrapper(buffered, encoding if wide else "latin-1", "replace")
        number, rest = 1, b""
        while part := text.readline(MAX_MESSAGE_BYTES):
            line, rest = rest + part.encode("utf-8" if wide else "latin-1"), b""
            ended = line.endswith(b"\n")
            if not ended and len(part) == MAX_MESSAGE_BYTES:
                cut = line.rfind(b"8=FIX", -MAX_MESSAGE_BYTES)
                cut = cut if cut > 0 else -len(b"8=FIX")
                line, rest = line[:cut], line[cut:]
            yield number, line.removeprefix(_BYTE_ORDER_MARK).removesuffix(b"\n")
            number += ended
        if rest:
            yield number, rest
    except OSError as error:
        raise UnreadableFile(f"{name}: {error.strerror or error}") from error
    except UnicodeError as error:
        raise UnreadableFile(f"{name}: {error}; save the file as UTF-8") from error


def _our_record(number: int, ours: re.Match[bytes], head: re.Match[bytes] | None) -> Record:
    direction, raw = Direction(ours[2].decode()), ours[3].rstrip(b" \t")
    if head and direction is not Direction.GARBLED:
        raw = _with_soh(raw, head[1])
    whole = direction not in (Direction.IN, Direction.OUT) or raw[-8:-4] == b"\x0110="
    return Record(number, parse_timestamp(ours[1]), direction, raw, whole)


def _end(line: bytes, head: re.Match[bytes]) -> tuple[int, bool]:
    """Where the message ends, and whether that is its trailer."""
    ending = _ending(head[1])
    # A data field may hold what looks like a trailer, so BodyLength has the first word.
    found = ending.match(line, head.end() + int(head[2])) if head[2] else None
    if not (found and found[1]):
        found = ending.search(line, head.end())
    if found is None:
        return len(line), False
    return (found.end(), True) if found[1] else (found.start(), False)


@lru_cache(maxsize=32)
def _ending(separator: bytes) -> re.Pattern[bytes]:
    """A trailer, or else the start of the next message."""
    escaped = re.escape(separator)
    return re.compile(rb"(%b10=\d{1,3})|8=FIXT?\.\d\.\d%b(?:9|35)=" % (escaped, escaped))


def _with_soh(message: bytes, separator: bytes) -> bytes:
    if separator != SOH:
        message = message.rstrip().removesuffix(separator.rstrip()).rstrip()
        message = message.replace(separator, SOH)
    return message if message.endswith(SOH) else message + SOH


def _time(prefix: bytes) -> float | None:
    found = _TIME.search(prefix)
    return parse_timestamp(b"%b%b%b-%b.%b" % found.groups(b"0")) if found else None
