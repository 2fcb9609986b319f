"""A recorded message in words: the names of its fields and values, and a line that sums it up."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import Final, Self

from engine.basics.calendar import SECOND
from fix_specs import Dictionary, Version, msg_types, tags
from fix_specs.dictionary import Layout
from fix_specs.session_layer import session_dictionary
from gateway.control.traffic import Frame
from gateway.control.types import TimeOut, View
from gateway.dialects.values import read_text
from gateway.session import Direction, Session, mask_passwords
from gateway.wire import SOH
from gateway.wire.fields import first_occurrences, read_fields, split_fields, whole_number

MAX_LISTED_BYTES: Final = 2_000

_NO_MESSAGE: Final = frozenset({Direction.CONNECT, Direction.DISCONNECT})
# What a summary says, in this order, with the words that go before each value.
_SUMMED_UP: Final = {
    tags.ExecType: "",
    tags.QuoteStatus: "",
    tags.Side: "",
    tags.OrderQty: "",
    tags.Symbol: "",
    tags.SecurityID: "",
    tags.OrdType: "",
    tags.Price: "at ",
    tags.LastQty: "last ",
    tags.LastPx: "at ",
    tags.BidPx: "bid ",
    tags.OfferPx: "ask ",
    tags.NoQuoteEntries: "entries ",
    tags.NoMDEntries: "entries ",
    tags.SecurityTradingStatus: "",
    tags.HeartBtInt: "heartbeat ",
    tags.TestReqID: "",
    tags.BeginSeqNo: "from ",
    tags.EndSeqNo: "to ",
    tags.NewSeqNo: "to ",
    tags.RefSeqNum: "of message ",
    tags.Headline: "",
    tags.Text: "· ",
}


class FieldView(View):
    tag: int
    name: str | None
    value: str
    meaning: str | None
    depth: int
    """How many repeating groups it lies in"""


class MessageView(View):
    id: int
    time: TimeOut
    """By the wall clock"""
    session: str
    direction: Direction
    msg_type: str | None
    name: str
    seq_num: int | None
    order_id: str | None
    client_id: str | None
    rejection: bool
    summary: str
    text: str
    """With | for SOH and *** for passwords; in a list, its first 2,000 bytes"""

    @classmethod
    def of(cls, frame: Frame, sessions: Mapping[str, Session], whole: bool = False) -> Self:
        raw = mask_passwords(frame.raw)
        raw = raw if whole else raw[:MAX_LISTED_BYTES]
        fields = {} if frame.direction in _NO_MESSAGE else read_fields(raw)
        dictionary, msg_type = _dictionary(frame, sessions), fields.get(tags.MsgType)
        text, garbled = read_text(raw.replace(SOH, b"|")), frame.direction is Direction.GARBLED
        known = msg_type and not garbled
        return cls(
            id=frame.id,
            time=int(frame.time * SECOND),
            session=frame.comp_id or _optional(fields, tags.SenderCompID) or "",
            direction=frame.direction,
            msg_type=_optional(fields, tags.MsgType),
            name=_message_name(dictionary, msg_type or b"") if known else frame.direction.title(),
            seq_num=whole_number(fields.get(tags.MsgSeqNum)),
            order_id=_optional(fields, tags.OrderID),
            client_id=_optional(fields, tags.ClOrdID),
            rejection=garbled or frame.direction is Direction.REFUSED or _rejects(fields),
            summary=_summary(dictionary, fields) if known else text[:MAX_LISTED_BYTES],
            text=text,
        )


class MessageDetail(MessageView):
    fields: Sequence[FieldView] = ()

    @classmethod
    def of(cls, frame: Frame, sessions: Mapping[str, Session], whole: bool = True) -> Self:
        detail = super().of(frame, sessions, whole)
        if frame.direction not in _NO_MESSAGE:
            detail.fields = list(_named(_dictionary(frame, sessions), mask_passwords(frame.raw)))
        return detail


def _optional(fields: Mapping[int, bytes], tag: int) -> str | None:
    return read_text(fields[tag]) if tag in fields else None


def _rejects(fields: Mapping[int, bytes]) -> bool:
    rejects = msg_types.Reject, msg_types.BusinessMessageReject, msg_types.OrderCancelReject
    return fields.get(tags.MsgType) in rejects or fields.get(tags.ExecType) == b"8"


def _dictionary(frame: Frame, sessions: Mapping[str, Session]) -> Dictionary:
    """Of the message's own version: a session may have logged on in another since."""
    session = sessions.get(frame.comp_id)
    if session is None:
        return session_dictionary(Version.FIX44)
    for version in session.versions:
        if frame.raw.startswith(version.begin_string.encode(), len(b"8=")):
            return session.dictionary_for(version)
    return session.dictionary


@cache
def _usual_names() -> dict[int | bytes, str]:
    """For what a session's dictionary lacks, since inbound messages may have any version's tags."""
    constants = (item for module in (tags, msg_types) for item in vars(module).items())
    return {value: name for name, value in constants if isinstance(value, int | bytes)}


def _message_name(dictionary: Dictionary, msg_type: bytes) -> str:
    known = dictionary.messages.get(msg_type)
    return known.name if known else _usual_names().get(msg_type, "Unknown")


def _meaning(dictionary: Dictionary, tag: int, value: bytes) -> str | None:
    if tag == tags.MsgType:
        return _message_name(dictionary, value)
    known = dictionary.fields.get(tag)
    if known is None:
        return None
    parts = value.split(b" ") if known.type.startswith("MULTIPLE") else [value]
    names = [known.values[part] for part in parts if part in known.values]
    return ", ".join(name.replace("_", " ").capitalize() for name in names) or None


def _summary(dictionary: Dictionary, fields: Mapping[int, bytes]) -> str:
    left_out = {tags.SecurityID if tags.Symbol in fields else 0}
    if fields.get(tags.OrdType) == b"2":
        left_out.add(tags.OrdType)
    if fields.get(tags.LastQty, b"0") == b"0":
        left_out |= {tags.LastQty, tags.LastPx}
    words = (
        before + (_meaning(dictionary, tag, fields[tag]) or read_text(fields[tag]))
        for tag, before in _SUMMED_UP.items()
        if tag in fields and tag not in left_out
    )
    return " ".join(words).removeprefix("· ")


@lru_cache(maxsize=256)
def _depths(layout: Layout) -> dict[int, int]:
    nested = (_depths(member.entry) for member in layout.members.values() if member.entry)
    inner = {tag: depth + 1 for depths in nested for tag, depth in depths.items()}
    return inner | dict.fromkeys(layout.members, 0)


def _named(dictionary: Dictionary, raw: bytes) -> Iterator[FieldView]:
    numbers, values, _ = split_fields(raw)
    message = dictionary.messages.get(first_occurrences(numbers, values).get(tags.MsgType, b""))
    depths = _depths(message.body) if message else {}
    for tag, value in zip(numbers, values, strict=True):
        known = dictionary.fields.get(tag)
        yield FieldView(
            tag=tag,
            name=known.name if known else _usual_names().get(tag),
            value=read_text(value),
            meaning=_meaning(dictionary, tag, value),
            depth=depths.get(tag, 0),
        )
