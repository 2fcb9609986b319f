"""A message as the judge reads it, and a failure that can point at one."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Final, Literal

from fix_specs import Dictionary, msg_types, tags
from fwbsim.certify.report.model import Difference, Line
from gateway.session import mask_passwords
from gateway.wire import SOH
from gateway.wire.fields import whole_number

MAX_SHOWN_BYTES: Final = 4_096
SYNC: Final = b"sync-"
"""Starts the TestReqID with which the venue makes sure that the client has caught up."""


@dataclass(eq=False)
class Entry:
    """A message, or with the sender `line` a few words on the connection."""

    sender: Literal["client", "venue", "line"]
    raw: bytes
    time: float = 0
    pairs: list[tuple[int, bytes]] = field(init=False)

    def __post_init__(self) -> None:
        self.raw = mask_passwords(self.raw)[:MAX_SHOWN_BYTES]
        parts = (part.partition(b"=") for part in self.raw.split(SOH))
        self.pairs = [(number, v) for tag, _, v in parts if (number := whole_number(tag))]

    @property
    def type(self) -> bytes:
        return self.get(tags.MsgType)

    @property
    def number(self) -> int:
        return self.whole(tags.MsgSeqNum)

    @property
    def is_sync(self) -> bool:
        return self.get(tags.TestReqID).startswith(SYNC)

    def is_from_client(self, msg_type: bytes) -> bool:
        return self.sender == "client" and self.type == msg_type

    def get(self, tag: int) -> bytes:
        return next((value for found, value in self.pairs if found == tag), b"")

    def all(self, *wanted: int) -> list[str]:
        return [_text(value) for tag, value in self.pairs if tag in wanted]

    def text(self, tag: int) -> str:
        return _text(self.get(tag))

    def whole(self, tag: int) -> int:
        return whole_number(self.get(tag)) or 0

    def flag(self, tag: int) -> bool:
        return self.get(tag) == b"Y"

    def as_line(self, dictionary: Dictionary, at_fault: bool = False) -> Line:
        known = dictionary.messages.get(self.type)
        time = f"{datetime.fromtimestamp(self.time, UTC):%H:%M:%S.%f}"[:-3]
        text = _text(self.raw.replace(SOH, b"|"))
        return Line(self.sender, text, known.name if known else "", time, at_fault)


class Failure(Exception):
    """Ends a case. Without a rule of its own, the case's rule is shown."""

    def __init__(
        self, summary: str, *differences: Difference, rule: str = "", entry: Entry | None = None
    ) -> None:
        super().__init__(summary)
        self.summary = summary
        self.differences = differences
        self.rule = rule
        self.entry = entry


_NAMES: Final = {code: name for name, code in vars(msg_types).items() if isinstance(code, bytes)}


def type_name(msg_type: bytes) -> str:
    return f"{_NAMES.get(msg_type, 'message')} (35={_text(msg_type[:16])})"


def _text(value: bytes) -> str:
    return value.decode(errors="backslashreplace")
