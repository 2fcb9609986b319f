"""A message as the grader sees it, and the little of it that is kept."""

from dataclasses import dataclass
from typing import Final, NamedTuple

from fix_specs import tags
from gateway.dialects.values import read_text
from gateway.session.taps import mask_passwords
from gateway.wire import SOH
from gateway.wire.fields import whole_number

KEPT_BYTES: Final = 1_000
_VALUE_BYTES: Final = 200


class Excerpt(NamedTuple):
    position: int  # Among the session's messages, both ways.
    from_client: bool
    time: float
    line: int | None
    start: bytes


@dataclass(slots=True)
class Seen:
    raw: bytes
    fields: dict[int, bytes]
    msg_type: bytes
    excerpt: Excerpt
    sent_at: float
    """When its sender let go of it, as far as we can tell; never after the excerpt's time."""

    def number(self, tag: int = tags.MsgSeqNum) -> int | None:
        return whole_number(self.fields.get(tag))

    def flag(self, tag: int) -> bool:
        return self.fields.get(tag) == b"Y"

    def text(self, tag: int) -> str:
        return shown(self.fields.get(tag, b""))


def shown(value: bytes, limit: int = _VALUE_BYTES) -> str:
    """Someone else's bytes as one line of text that cannot steer a terminal."""
    text = read_text(value[:limit].replace(SOH, b"|"))
    if not text.isprintable():
        text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    return text + "..." if len(value) > limit else text


def shown_message(excerpt: Excerpt) -> str:
    return shown(mask_passwords(excerpt.start), KEPT_BYTES - 1)
