"""The one way to read a NewOrderSingle or a replace."""

from itertools import product
from typing import Final

from msgspec import structs

from engine.basics.refusals import Field, Refusal
from engine.commands import Actor, EnterOrder
from engine.orders import Capacity, Condition, Restriction, Terms, Validity
from fix_specs import Dictionary, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.echo import PLAIN, ROUTE_TAGS, route_formats
from gateway.dialects.standard.common.instructions import IN_ORDERS, unsupported
from gateway.dialects.standard.common.listings import Listing
from gateway.dialects.standard.common.reading import (
    MAX_NAME_BYTES,
    SIDES,
    Fields,
    coded,
    read_parties,
    read_time,
    short,
)
from gateway.dialects.standard.common.wording import clash, tag_name
from gateway.dialects.standard.orders.terms import FURTHER_TAGS, ORD_TYPES, further_terms
from gateway.dialects.values import read_price, read_quantity, read_text
from gateway.wire import SOH, Message

_TIMES_IN_FORCE: Final[dict[bytes, Validity | Condition | Restriction]] = {
    b"0": Validity.DAY,
    b"1": Validity.GOOD_TILL_CANCELLED,
    b"2": Restriction.OPENING_AUCTION_ONLY,
    b"3": Condition.IMMEDIATE_OR_CANCEL,
    b"4": Condition.FILL_OR_KILL,
    b"6": Validity.GOOD_TILL_DATE,
    b"7": Restriction.CLOSING_AUCTION_ONLY,
}
_TIMINGS: Final = {
    code: (
        meaning if isinstance(meaning, Validity) else Validity.DAY,
        meaning if isinstance(meaning, Condition) else None,
        meaning if isinstance(meaning, Restriction) else None,
    )
    for code, meaning in _TIMES_IN_FORCE.items()
}
_CAPACITY_LETTERS: Final = {
    **dict.fromkeys((b"A", b"I", b"W"), Capacity.CUSTOMER),
    **dict.fromkeys((b"P", b"G", b"R"), Capacity.PROPRIETARY),
}
_CAPACITIES: Final = {
    tags.OrderCapacity: _CAPACITY_LETTERS,
    tags.Rule80A: _CAPACITY_LETTERS,
    tags.TradingCapacity: {
        b"1": Capacity.CUSTOMER,
        b"5": Capacity.PROPRIETARY,
        b"6": Capacity.PROPRIETARY,
    },
}
_AGREEING: Final = {
    codes: capacity
    for capacity in Capacity
    for codes in product(
        *([None, *(c for c in known if known[c] is capacity)] for known in _CAPACITIES.values())
    )
    if any(codes)
}
"""The values of those three tags, where they say one thing."""

_NOTABLE: Final = ROUTE_TAGS | FURTHER_TAGS | {*IN_ORDERS, tags.EffectiveTime}
_UNLIMITED: Final = b"1", b"3", b"K", b"P"  # With these a Price of 0 means none.
_QUANTITY: Final = Field.QUANTITY
_PRICE: Final = Field.PRICE


class OrderReader:
    def __init__(self, seat: Seat, dictionary: Dictionary) -> None:
        self._venue = seat.venue
        self._member, self._comp_id = seat.actor.member, seat.actor.session
        self._route_formats = route_formats(dictionary)
        self._capacities = {**_AGREEING, (None, None, None): seat.settings.default_capacity}

    def read(self, message: Message, listing: Listing) -> EnterOrder:
        """A replace states the whole order, so it reads the same."""
        fields = message.fields
        get = fields.get
        ord_type, time_in_force = get(tags.OrdType, b""), get(tags.TimeInForce, b"0")
        try:
            side, kind = SIDES[fields[tags.Side]], ORD_TYPES[ord_type]
            validity, condition, restriction = _TIMINGS[time_in_force]
            capacity = self._capacities[
                get(tags.OrderCapacity), get(tags.Rule80A), get(tags.TradingCapacity)
            ]
        except KeyError:
            raise _unknown_code(fields) from None

        account = get(tags.Account, b"")
        customer, user = get(tags.ClientID, account), get(tags.SenderSubID, b"")
        if tags.PartyID in fields:
            client, trader = read_parties(message)
            customer, user = client or customer, trader or user
        terms = Terms(
            type=kind,  # type: ignore[arg-type]  # Its further terms give a pegged order's.
            validity=validity,
            condition=condition,
            restriction=restriction,
            capacity=capacity,
            customer=read_text(customer) if customer else "",
        )

        present, route, further = _NOTABLE.intersection(fields), b"", ord_type == b"P"
        for tag in present:
            if tag in ROUTE_TAGS:
                route += self._route_formats[tag] % fields[tag]
            elif tag in FURTHER_TAGS:
                further = True
            elif tag == tags.EffectiveTime:
                _refuse_a_later_start(fields, self._venue.exchange.ledger.now)
            elif not IN_ORDERS[tag].harmless(fields[tag]):
                raise unsupported(tag, fields[tag], IN_ORDERS[tag].instead)
        if further:
            said = further_terms(
                message, present, self._venue.exchange.ledger.today, self._reference
            )
            terms = structs.replace(terms, **said)
            if terms.trade_at_close and not listing.instrument.trade_at_close:
                allowed = 'this instrument has no Trade-at-Close; with rulebook = "t7" it has'
                raise clash(fields, tags.TradeAtCloseOptIn, allowed)
        if len(account + customer + user + route) > MAX_NAME_BYTES:
            _check_names(fields, customer, user)

        mark = b"" if further or restriction or ord_type != b"2" else PLAIN
        quantity = read_quantity(_QUANTITY, get(tags.OrderQty))
        price = read_price(_PRICE, get(tags.Price))
        return EnterOrder(
            Actor(self._member, self._comp_id, read_text(user) if user else ""),
            listing.key,
            fields[tags.ClOrdID],
            side,
            quantity,
            None if price == 0 and ord_type in _UNLIMITED else price,
            terms,
            SOH.join((mark, listing.symbol, account, ord_type, time_in_force, b"", route)),
        )

    def _reference(self, name: bytes) -> str:
        """An instrument's key, or else the name as it stands, which may be an index's."""
        try:
            return self._venue.exchange.markets.find(read_text(name)).key
        except Refusal:
            return read_text(name)


def _unknown_code(fields: Fields) -> Refusal:
    coded(fields, tags.Side, SIDES)
    coded(fields, tags.OrdType, ORD_TYPES)
    coded(fields, tags.TimeInForce, _TIMES_IN_FORCE, b"0")
    given = {coded(fields, tag, codes): tag for tag, codes in _CAPACITIES.items() if tag in fields}
    allowed = f"it says proprietary, and {tag_name(given[Capacity.CUSTOMER])} says customer"
    return clash(fields, given[Capacity.PROPRIETARY], allowed)


def _check_names(fields: Fields, customer: bytes, user: bytes) -> None:
    """Each that the order keeps."""
    for tag in (tags.Account, tags.ClientID, *ROUTE_TAGS):
        short(tag, fields.get(tag, b""))
    short(tags.PartyID, max(customer, user, key=len))


def _refuse_a_later_start(fields: Fields, now: int) -> None:
    """A client that writes its own present time there means at once, whatever our clock says."""
    start = fields[tags.EffectiveTime]
    own_now = fields.get(tags.TransactTime, b"")[:17], fields.get(tags.SendingTime, b"")[:17]
    if start[:17] not in own_now and read_time(tags.EffectiveTime, start) > now:
        raise unsupported(tags.EffectiveTime, start, "an order is live once it is accepted")
