"""Reading an order quickly: all but ClOrdID, quantity and price is read once and remembered."""

from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Final

from msgspec import Struct

from engine.basics.refusals import Refusal
from engine.commands import Actor
from engine.orders import Capacity, OrderType, Side, Terms
from fix_specs import tags
from gateway.dialects.standard.listings import MAX_NAME_BYTES, Listing, Listings
from gateway.dialects.standard.terms import SIDES, TERM_TAGS, coded, read_terms
from gateway.dialects.standard.wording import invalid
from gateway.dialects.values import Memo, read_text
from gateway.session import Session
from gateway.venue import Venue
from gateway.wire import Message, field

ROUTE_TAGS: Final = frozenset(
    {
        *(tags.SenderSubID, tags.SenderLocationID, tags.TargetSubID, tags.TargetLocationID),
        *(tags.OnBehalfOfCompID, tags.OnBehalfOfSubID, tags.OnBehalfOfLocationID),
        *(tags.DeliverToCompID, tags.DeliverToSubID, tags.DeliverToLocationID),
    }
)
_NAMES: Final = tags.Symbol, tags.SecurityID, tags.SecurityIDSource, tags.Currency
_READ: Final = TERM_TAGS | ROUTE_TAGS | {*_NAMES, tags.Side, tags.Account, tags.ClientID}
_ECHOED: Final = tags.Account, tags.OrdType, tags.TimeInForce
_CUSTOMER_ROLE: Final = b"3"
_USER_ROLES: Final = b"12", b"36"  # Executing and entering trader.
_UNLIMITED: Final = frozenset(b"13K")  # Values of OrdType.

_REMEMBERED_SHAPES: Final = 16
_REMEMBERED_TICKETS: Final = 10_000  # A session.
_MOST_TAGS: Final = 80  # In a shape that is worth remembering.


class Ticket(Struct, frozen=True, gc=False):
    actor: Actor
    instrument: str | None  # A replace need not name it.
    side: Side
    terms: Terms
    echo: bytes
    unlimited: bool  # OrdType says that it has no limit, so a Price of 0 means none.


_Shape = tuple[Callable[[Mapping[int, bytes]], object], dict[object, Ticket]]


class TicketReader:
    def __init__(
        self, venue: Venue, session: Session, listings: Listings, actor: Actor, capacity: Capacity
    ) -> None:
        self._venue = venue
        self._session = session
        self._listings = listings
        self._actor = actor
        self._capacity = capacity
        self._shapes: Memo[tuple[int, ...], _Shape] = Memo(_shape, _REMEMBERED_SHAPES)
        self._terms: Memo[Terms, Terms] = Memo(lambda terms: terms, 1024)
        self._remembered = 0

    def read(self, message: Message) -> Ticket:
        fields = message.fields
        if len(fields) > _MOST_TAGS:
            return self._read(message)
        values_of, tickets = self._shapes[tuple(fields)]
        key = (
            (values_of(fields), _parties(message)) if tags.PartyID in fields else values_of(fields)
        )
        ticket = tickets.get(key)
        if ticket is None:
            ticket = tickets[key] = self._read(message)
            self._remembered += 1
            if self._remembered >= _REMEMBERED_TICKETS:
                self._remembered = 0
                self._shapes.clear()
        return ticket

    def actor(self, message: Message) -> Actor:
        """The session's actor, with the user that the message names."""
        user = _parties(message)[1] or message.fields.get(tags.SenderSubID)
        if user is None:
            return self._actor
        return Actor(self._actor.member, self._actor.session, short_text(tags.PartyID, user))

    def route(self, message: Message) -> bytes:
        """The routing fields for every report that follows from the message."""
        for tag in ROUTE_TAGS.intersection(message.fields):
            short_text(tag, message.fields[tag])
        return self._session.reply_route(message)

    def _read(self, message: Message) -> Ticket:
        fields = message.fields
        for tag in sorted(_READ.intersection(fields)):
            short_text(tag, fields[tag])
        listing: Listing | None = self._listings.optional(fields)
        side = coded(fields, tags.Side, SIDES)
        customer = _parties(message)[0] or fields.get(tags.ClientID) or fields.get(tags.Account)
        named = short_text(tags.PartyID, customer or b"")
        terms = self._terms[read_terms(fields, named, self._capacity, self._reference)]
        echo = self.route(message) + (listing.echo if listing else b"")
        echo += b"".join(field(tag, fields.get(tag)) for tag in _ECHOED)
        unlimited = fields[tags.OrdType][0] in _UNLIMITED or terms.type is OrderType.TRAILING_STOP
        return Ticket(
            self.actor(message), listing.key if listing else None, side, terms, echo, unlimited
        )

    def _reference(self, name: bytes) -> str:
        """An instrument's key, or else the name as it stands, which may be an index's."""
        try:
            return self._venue.exchange.markets.find(read_text(name)).key
        except Refusal:
            return read_text(name)


def _shape(present: tuple[int, ...]) -> _Shape:
    return itemgetter(tags.MsgType, *_READ.intersection(present)), {}


def _parties(message: Message) -> tuple[bytes | None, bytes | None]:
    """The customer and the user."""
    customer = user = None
    for party in message.group(tags.NoPartyIDs) or (message,):
        role = party.fields.get(tags.PartyRole)
        if role == _CUSTOMER_ROLE:
            customer = party.fields.get(tags.PartyID)
        elif role in _USER_ROLES:
            user = party.fields.get(tags.PartyID)
    return customer, user


def short_text(tag: int, value: bytes) -> str:
    if len(value) > MAX_NAME_BYTES:
        raise invalid(tag, value, f"it may have at most {MAX_NAME_BYTES} bytes")
    return read_text(value)
