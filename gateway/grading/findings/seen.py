"""A message as the grader sees it, and the little of it that is kept."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Final, NamedTuple

from fix_specs.tags import MsgSeqNum, PossDupFlag, PossResend
from gateway.dialects.values import read_text
from gateway.session.taps import mask_passwords
from gateway.wire import SOH
from gateway.wire.fields import whole_number

KEPT_BYTES: Final = 1_000
_VALUE_BYTES: Final = 200
_DECIMAL: Final = re.compile(rb"-?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})")


class Excerpt(NamedTuple):
    position: int  # Among the session's messages, both ways.
    from_client: bool
    time: float
    line: int | None
    start: bytes


@dataclass(slots=True)
class Seen:
    raw: bytes
    tags: list[int]
    values: list[bytes]
    problem: str | None
    """Why not all of it could be read."""
    fields: dict[int, bytes]
    """The first value of each tag."""
    msg_type: bytes
    excerpt: Excerpt
    sent_at: float
    """When its sender let go of it, as far as we can tell; never after the excerpt's time."""

    def number(self, tag: int = MsgSeqNum) -> int | None:
        return whole_number(self.fields.get(tag))

    def flag(self, tag: int) -> bool:
        return self.fields.get(tag) == b"Y"

    @property
    def is_repeated(self) -> bool:
        return self.flag(PossDupFlag) or self.flag(PossResend)

    def all(self, tag: int) -> list[bytes]:
        return [value for found, value in zip(self.tags, self.values, strict=True) if found == tag]

    def text(self, tag: int) -> str:
        return shown(self.fields.get(tag, b""))


def decimal(value: bytes | None) -> Decimal | None:
    return Decimal(value.decode()) if value and _DECIMAL.fullmatch(value) else None


def shown(value: bytes, limit: int = _VALUE_BYTES) -> str:
    """Someone else's bytes as one line of text that cannot steer a terminal."""
    text = read_text(value[:limit].replace(SOH, b"|"))
    if not text.isprintable():
        text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    return text + "..." if len(value) > limit else text


def shown_message(excerpt: Excerpt) -> str:
    return shown(mask_passwords(excerpt.start), KEPT_BYTES - 1)
