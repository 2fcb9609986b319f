"""Fields that several kinds of request have: codes, names, parties and self-match prevention."""

from collections.abc import Mapping
from enum import Enum
from typing import Final, TypeVar

from engine.basics.calendar import SECOND, Instant
from engine.commands import Actor
from engine.orders import BUY, SELL, SelfMatch
from fix_specs import tags
from gateway.dialects.standard.common.wording import clash, invalid, tag_name
from gateway.dialects.values import read_text
from gateway.wire import Message, parse_timestamp

T = TypeVar("T")
Fields = Mapping[int, bytes]

MAX_NAME_BYTES: Final = 128
SIDES: Final = {b"1": BUY, b"2": SELL}
SUBSCRIPTION_TYPES: Final = {b"0": "snapshot", b"1": "subscribe", b"2": "unsubscribe"}

SELF_MATCH_TAGS: Final = frozenset(
    {
        *(tags.MatchInstCrossID, tags.SelfMatchPreventionInstruction),  # Deutsche Börse's.
        *(tags.SelfMatchPreventionID, tags.SelfMatchInstruction),  # FIX's own.
    }
)
_SELF_MATCH: Final = {
    b"1": SelfMatch.CANCEL_INCOMING,
    b"2": SelfMatch.CANCEL_RESTING,
    b"3": SelfMatch.CANCEL_BOTH,
    b"4": SelfMatch.REDUCE_BOTH,
}
_CUSTOMER_ROLE: Final = b"3"
_USER_ROLES: Final = b"12", b"36"  # Executing and entering trader.
_LAST_SECOND: Final = 32_503_680_000  # The year 3000.


def coded(fields: Fields, tag: int, meanings: Mapping[bytes, T], default: bytes | None = None) -> T:
    """What the tag's value means. Any other value is refused with the list of those we know."""
    value = fields.get(tag, default)
    if value is None or value not in meanings:
        names = (m.name.lower() if isinstance(m, Enum) else m for m in meanings.values())
        pairs = zip(meanings, names, strict=True)
        allowed = ", ".join(f"{code.decode()} ({name})" for code, name in pairs)
        raise invalid(tag, value, f"it can be {allowed}")
    return meanings[value]


def short(tag: int, value: bytes) -> bytes:
    """For whatever the venue keeps."""
    if len(value) > MAX_NAME_BYTES:
        raise invalid(tag, value, f"it may have at most {MAX_NAME_BYTES} bytes")
    return value


def is_zero(value: bytes) -> bool:
    """Some engines write 0 into each number that an order does not have."""
    return not value.strip(b"-0.")


def read_time(tag: int, value: bytes) -> Instant:
    seconds = parse_timestamp(value[:21])
    if seconds is None or not 0 <= seconds <= _LAST_SECOND:
        raise invalid(tag, value, "the calendar has no such time")
    return round(seconds * 1000) * (SECOND // 1000)


def read_parties(message: Message) -> tuple[bytes | None, bytes | None]:
    """The customer and the user."""
    customer = user = None
    for party in message.group(tags.NoPartyIDs) or (message,):
        fields = party.fields
        role = fields.get(tags.PartyRole)
        if role == _CUSTOMER_ROLE:
            customer = fields.get(tags.PartyID)
        elif role in _USER_ROLES:
            user = fields.get(tags.PartyID)
    return customer, user


def read_actor(message: Message, session: Actor) -> Actor:
    """The session's actor, with the user that the message names."""
    tag, user = tags.PartyID, read_parties(message)[1]
    if user is None:
        tag, user = tags.SenderSubID, message.fields.get(tags.SenderSubID, b"")
    return Actor(session.member, session.session, read_text(short(tag, user)))


def read_self_match(fields: Fields) -> tuple[str, SelfMatch]:
    id_tag, mode_tag = tags.MatchInstCrossID, tags.SelfMatchPreventionInstruction
    if tags.SelfMatchPreventionID in fields:
        id_tag = _in_place_of(fields, id_tag, tags.SelfMatchPreventionID)
    if tags.SelfMatchInstruction in fields:
        mode_tag = _in_place_of(fields, mode_tag, tags.SelfMatchInstruction)
    mode = _SELF_MATCH.get(fields.get(mode_tag, b"2")) or coded(fields, mode_tag, _SELF_MATCH)
    if mode_tag in fields and id_tag not in fields:
        allowed = f"{tag_name(mode_tag)} acts only between orders that have the same ID here"
        raise invalid(id_tag, None, allowed)
    return read_text(short(id_tag, fields.get(id_tag, b""))), mode


def _in_place_of(fields: Fields, tag: int, synonym: int) -> int:
    if fields.get(tag, fields[synonym]) != fields[synonym]:
        raise clash(fields, synonym, f"{tag_name(tag)} says otherwise")
    return synonym
