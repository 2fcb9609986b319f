"""What the parts of a standard session have in common."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Final

from engine.basics.refusals import Refusal
from fix_specs import Version, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.composer import Values, composer_for
from gateway.dialects.standard.common.listings import Listings
from gateway.dialects.standard.common.wording import business_code, explain
from gateway.dialects.trading import Reporters
from gateway.dialects.values import TIMESTAMPS
from gateway.wire import SOH, Message

Handler = Callable[[Message], None]
Refuser = Callable[[Message, Refusal], None]

_REFERENCES: Final = (
    tags.ClOrdID,
    tags.QuoteID,
    tags.QuoteReqID,
    tags.MassStatusReqID,
    tags.MDReqID,
    tags.CrossRequestID,
    tags.SecurityReqID,
    tags.SecurityStatusReqID,
    tags.TradSesReqID,
)
_ENVELOPE: Final = (
    *(tags.BeginString, tags.BodyLength, tags.MsgType, tags.MsgSeqNum, tags.CheckSum),
    *(tags.SenderCompID, tags.TargetCompID, tags.SendingTime),
)


class Service:
    """Serves some message types for one session, in one version."""

    def __init__(self, seat: Seat, version: Version, listings: Listings) -> None:
        self.seat = seat
        self.session = seat.session
        self.venue = seat.venue
        self.composer = composer_for(version)
        self.listings = listings

    @property
    def requests(self) -> Mapping[bytes, tuple[Handler, Refuser]]:
        """For each MsgType what serves it, and what answers when that raises a Refusal."""
        return {}

    @property
    def reporters(self) -> Reporters:
        return {}

    def close(self) -> None:
        """End whatever the client has subscribed to."""

    def adapt(self, reject: Message, rejected: bytes) -> None:
        """The client's engine has rejected a message of ours. Stock dictionaries differ."""

    def send_again(self, msg_type: bytes, rejected: bytes, without: Collection[int]) -> None:
        """As a new message. The venue's own have no data fields, so SOH ends each field."""
        dropped = {b"%d" % tag for tag in (*_ENVELOPE, *without)}
        kept = (one for one in rejected.split(SOH)[:-1] if one.partition(b"=")[0] not in dropped)
        self.session.send(msg_type, SOH.join((*kept, b"")))

    @property
    def now(self) -> bytes:
        return TIMESTAMPS[self.venue.exchange.ledger.now]

    def send(self, msg_type: bytes, values: Values, answering: Message | None = None) -> None:
        route = self.session.reply_route(answering) if answering else b""
        self.session.send(msg_type, route + self.composer.body(msg_type, values))

    def send_all(self, messages: Iterable[tuple[bytes, Values]], answering: Message) -> None:
        route, body = self.session.reply_route(answering), self.composer.body
        self.session.send_all((kind, route + body(kind, values)) for kind, values in messages)

    def business_reject(self, message: Message, refusal: Refusal) -> None:
        fields = message.fields
        reference = next((fields[tag] for tag in _REFERENCES if tag in fields), None)
        text = explain(refusal, fields)
        self.session.business_reject(message, business_code(refusal), text, reference)
