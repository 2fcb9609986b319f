"""The part of an ExecutionReport that stays the same from one report on an order to the next."""

from typing import Final

from msgspec import Struct

from engine.basics.prices import format_price
from engine.orders import (
    BUY,
    BookType,
    Capacity,
    Condition,
    OrderType,
    Restriction,
    Side,
    Terms,
    Validity,
)
from fix_specs import Version, tags
from gateway.dialects.standard.composer import Composer, Value, Values, price_text
from gateway.dialects.standard.listings import Listings
from gateway.dialects.standard.terms import RESTRICTIONS
from gateway.dialects.standard.tickets import ROUTE_TAGS
from gateway.dialects.values import DATES
from gateway.wire import SOH, field

EXECUTING_FIRM: Final = 1
CLIENT: Final = 3
ENTERING_FIRM: Final = 7
SETTLEMENT_LOCATION: Final = 10
EXECUTING_TRADER: Final = 12
ORDER_ORIGINATION_FIRM: Final = 13

_ORD_TYPES: Final = {
    OrderType.MARKET: b"1",
    OrderType.MARKET_TO_LIMIT: b"K",
    OrderType.STOP_MARKET: b"3",
    OrderType.STOP_LIMIT: b"4",
    OrderType.TRAILING_STOP: b"3",
}
_TIMES_IN_FORCE: Final[dict[Validity | Condition | None, bytes]] = {
    Validity.DAY: b"0",
    Validity.GOOD_TILL_CANCELLED: b"1",
    Validity.GOOD_TILL_DATE: b"6",
    Condition.IMMEDIATE_OR_CANCEL: b"3",
    Condition.FILL_OR_KILL: b"4",
}
_SUB_IDS: Final = {restriction: code for code, restriction in RESTRICTIONS.items()}
_IN_EVERY_FIX50: Final = frozenset(
    {
        Restriction.OPENING_AUCTION_ONLY,
        Restriction.CLOSING_AUCTION_ONLY,
        Restriction.INTRADAY_AUCTION_ONLY,
    }
)


class Description(Struct, frozen=True, gc=False):
    route: bytes  # Header fields, so they go first.
    fields: bytes
    parties: bytes
    fill_parties: bytes  # With the depository.
    text: str  # What no tag of this version can say.
    text_field: bytes


def party(name: str, role: int) -> Values:
    return {tags.PartyID: name, tags.PartyIDSource: b"D", tags.PartyRole: role}


def read_echo(echo: bytes) -> dict[int, bytes]:
    """Ours is FIX fields. Another dialect's starts with its name, and means nothing here."""
    if not echo[:1].isdigit():
        return {}
    pairs = (part.partition(b"=") for part in echo.split(SOH)[:-1])
    return {int(tag): value for tag, _, value in pairs}


class Describer:
    def __init__(self, composer: Composer, listings: Listings) -> None:
        self._composer = composer
        self._listings = listings
        self._old = composer.version is Version.FIX42
        self._new = composer.version is Version.FIX50SP2

    def describe(
        self, echo: bytes, key: str, side: Side, terms: Terms, firms: list[Values], own: bool
    ) -> Description:
        """Only the order's `own` session gets the routing fields back."""
        sent, report = read_echo(echo), self._composer.report
        listing = self._listings.of(key, sent.get(tags.Symbol))
        customer = "" if tags.Account in sent and _is_account(terms, sent) else terms.customer
        notes: list[str] = []
        capacity = b"A" if terms.capacity is Capacity.CUSTOMER else b"P"
        values = {
            **listing.values,
            **self._type(terms, sent, notes),
            **self._timing(terms, sent, notes),
            **self._instructions(terms, notes),
            tags.Side: b"1" if side is BUY else b"2",
            tags.Account: sent.get(tags.Account),
            tags.SecondaryClOrdID: sent.get(tags.QuoteEntryID),
            tags.ClientID: customer,
            tags.OrderCapacity: capacity,
            tags.Rule80A: capacity,
        }
        parties = [*firms, party(customer, CLIENT)] if customer else firms
        depository = party(listing.instrument.depository, SETTLEMENT_LOCATION)
        route = (field(tag, value) for tag, value in sent.items() if own and tag in ROUTE_TAGS)
        text = ", ".join(notes)
        return Description(
            b"".join(route),
            report(values),
            report({tags.NoPartyIDs: parties}),
            report(
                {tags.NoPartyIDs: [*parties, depository] if depository[tags.PartyID] else parties}
            ),
            text,
            field(tags.Text, text),
        )

    def _type(self, terms: Terms, sent: dict[int, bytes], notes: list[str]) -> Values:
        kind = terms.type
        values: dict[int, Value] = {
            tags.OrdType: sent.get(tags.OrdType) or _ORD_TYPES.get(kind, b"2"),
            tags.MaxFloor: 0 if kind is OrderType.HIDDEN else terms.peak,
            tags.MinQty: terms.minimum_quantity or None,
            tags.PegOffsetValue: price_text(terms.trail),
        }
        if kind is OrderType.MARKET_TO_LIMIT and self._old:
            values[tags.OrdType] = b"1"
            notes.append(kind)
        elif kind is OrderType.TRAILING_STOP and terms.trail_percent:
            notes.append(f"{kind} at {format_price(terms.trail_percent)} %")
        elif kind is OrderType.TRAILING_STOP and self._old:
            notes.append(kind)
        elif kind is OrderType.ONE_CANCELS_OTHER:
            values[tags.TriggerNewPrice] = price_text(terms.stop_limit)
            limit = terms.stop_limit and f" with stop limit {format_price(terms.stop_limit)}"
            notes.append(f"{kind}{limit or ''}")
        elif kind is OrderType.VOLUME_DISCOVERY:
            notes.append(f"{kind} with second limit {format_price(terms.discovery_limit or 0)}")
        elif kind is OrderType.ORDER_ON_EVENT:
            level, rising = format_price(terms.event_level or 0), terms.event_rising
            notes.append(f"{kind}: {terms.event_reference} {'up' if rising else 'down'} to {level}")
            values |= {
                tags.TriggerType: b"4",
                tags.TriggerAction: b"1",
                tags.TriggerPrice: level,
                tags.TriggerSecurityID: terms.event_reference,
                tags.TriggerPriceDirection: b"U" if rising else b"D",
            }
        return values

    def _timing(self, terms: Terms, sent: dict[int, bytes], notes: list[str]) -> Values:
        code = _TIMES_IN_FORCE.get(terms.condition) or _TIMES_IN_FORCE[terms.validity]
        given, restriction, sub_id = sent.get(tags.TimeInForce), terms.restriction, None
        if given == b"2" or (given == b"7" and not self._old):
            code = given
        if restriction:
            if self._old or (self._new and restriction not in _IN_EVERY_FIX50):
                notes.append(restriction)
            else:
                sub_id = _SUB_IDS[restriction]
        return {
            tags.TimeInForce: code,
            tags.ExpireDate: DATES[terms.expire_date] if terms.expire_date else None,
            tags.TradingSessionSubID: sub_id,
        }

    def _instructions(self, terms: Terms, notes: list[str]) -> Values:
        letters = {
            b"6": terms.condition is Condition.BOOK_OR_CANCEL,
            b"M": terms.book is BookType.MIDPOINT,
            b"Q": not terms.persistent and not self._old,
            b"a": terms.type is OrderType.TRAILING_STOP and not self._old,
        }
        words = {
            "block": terms.book is BookType.BLOCK,
            "sweep": terms.sweep,
            "non_persistent": not terms.persistent and self._old,
        }
        notes += (word for word, applies in words.items() if applies)
        return {tags.ExecInst: b" ".join(letter for letter, applies in letters.items() if applies)}


def _is_account(terms: Terms, sent: dict[int, bytes]) -> bool:
    """Whether Account is all that named the customer."""
    return terms.customer.encode() == sent[tags.Account]
