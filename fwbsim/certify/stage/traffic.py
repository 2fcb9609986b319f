"""A message as the judge reads it, and a failure that can point at one."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Final, Literal

from fix_specs import Dictionary, msg_types, tags
from fwbsim.certify.report.model import Difference, Line
from gateway.session import mask_passwords
from gateway.wire import SOH
from gateway.wire.fields import whole_number

MAX_SHOWN_BYTES: Final = 4_096
_ENOUGH_BYTES: Final = 900
SYNC: Final = b"sync-"
"""Starts the TestReqID with which the venue makes sure that the client has caught up."""

MASS_CANCELS: Final = frozenset(
    {msg_types.OrderMassCancelRequest, msg_types.UserOrderMassActionRequest, msg_types.QuoteCancel}
)
ACTING: Final = MASS_CANCELS | {
    msg_types.NewOrderSingle,
    msg_types.OrderCancelRequest,
    msg_types.OrderCancelReplaceRequest,
    msg_types.Quote,
    msg_types.MassQuote,
    msg_types.QuoteRequest,
    msg_types.SecurityStatusDefinitionRequest,
}
"""Requests that change the market. A client may send any other without being asked."""


@dataclass(eq=False)
class Entry:
    """A message, or with the sender `line` a few words on the connection."""

    sender: Literal["client", "venue", "line"]
    raw: bytes
    time: float = 0
    session: str = ""
    """The CompID, unless it is of the session that is being certified."""

    def __post_init__(self) -> None:
        self.raw = mask_passwords(self.raw)[:MAX_SHOWN_BYTES]

    @cached_property
    def pairs(self) -> list[tuple[int, bytes]]:
        parts = (part.partition(b"=") for part in self.raw.split(SOH))
        return [(number, value) for tag, _, value in parts if (number := whole_number(tag))]

    @cached_property
    def _first(self) -> dict[int, bytes]:
        return dict(reversed(self.pairs))

    @property
    def type(self) -> bytes:
        return self.get(tags.MsgType)

    @property
    def number(self) -> int:
        return self.whole(tags.MsgSeqNum)

    @property
    def is_sync(self) -> bool:
        return self.get(tags.TestReqID).startswith(SYNC)

    def is_like(self, other: "Entry") -> bool:
        """The checks keep only the start of a long message."""
        return self.raw.startswith(other.raw[:_ENOUGH_BYTES])

    def is_from_client(self, msg_type: bytes) -> bool:
        return self.sender == "client" and self.type == msg_type

    def get(self, tag: int) -> bytes:
        return self._first.get(tag, b"")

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
        name = f"{self.session} {known.name if known else ''}".strip()
        return Line(self.sender, text, name, time, at_fault)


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
        self.where = ""


class Moot(Exception):
    """The client works, by design, in a way that the case cannot judge. It says what is lacking."""


class Declined(Exception):
    """The client has held back a request that it need not send."""


_NAMES: Final = {code: name for name, code in vars(msg_types).items() if isinstance(code, bytes)}


def type_name(msg_type: bytes) -> str:
    return f"{_NAMES.get(msg_type, 'message')} (35={_text(msg_type[:16])})"


def _text(value: bytes) -> str:
    return value.decode(errors="backslashreplace")
