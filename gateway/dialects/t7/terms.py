"""An order's terms, from the fields of a request and back into those of a report."""

import re
from datetime import date
from typing import Final

from engine.basics.prices import Price
from engine.basics.settings import Instrument
from engine.orders import (
    BookType,
    Capacity,
    Condition,
    Order,
    OrderType,
    Restriction,
    SelfMatch,
    Terms,
    Validity,
)
from fix_specs import tags
from fix_specs.t7 import CROSS_MATCH_INSTRUCTION, Release
from gateway.dialects.t7.refusals import invalid, name_of
from gateway.dialects.values import (
    date_text,
    price_text,
    read_date,
    read_price,
    read_quantity,
    read_text,
)
from gateway.wire import Message

MAX_TEXT_BYTES: Final = 64  # Of a free text or an ID, which stay with the order.

_Fields = dict[int, bytes]

_MARK: Final = b"t7"  # An order's echo may be another dialect's.
_ECHOED: Final = (
    tags.TradingCapacity,
    tags.TradeAtCloseOptIn,
    tags.DisplayMethod,
    tags.DisplayLowQty,
    tags.DisplayHighQty,
    tags.FreeText1,
    tags.FreeText2,
    tags.FreeText4,
    tags.BrokerInternalizationID,  # Last, so that it can be cut off for release 13.1.
)
_NEW_IN_14_1: Final = b"\x01%d=" % tags.BrokerInternalizationID
_ECHO_PARTS: Final = re.compile(
    rb"(1815=\d+\x01)(?:(?:30625|108[456])=[^\x01]*\x01)*((?:25007=[^\x01]*\x01)?)(.*)", re.DOTALL
)
_TYPES: Final = {
    b"1": OrderType.MARKET,
    b"2": OrderType.LIMIT,
    b"3": OrderType.STOP_MARKET,
    b"4": OrderType.STOP_LIMIT,
    b"P": OrderType.TRAILING_STOP,
}
_LIFETIMES: Final[dict[bytes, tuple[Validity, Condition | None]]] = {
    b"0": (Validity.DAY, None),
    b"1": (Validity.GOOD_TILL_CANCELLED, None),
    b"6": (Validity.GOOD_TILL_DATE, None),
    b"3": (Validity.DAY, Condition.IMMEDIATE_OR_CANCEL),
    b"4": (Validity.DAY, Condition.FILL_OR_KILL),
}
_RESTRICTIONS: Final = {
    b"2": Restriction.OPENING_AUCTION_ONLY,
    b"4": Restriction.CLOSING_AUCTION_ONLY,
    b"6": Restriction.INTRADAY_AUCTION_ONLY,
    b"8": Restriction.AUCTION_ONLY,
    b"106": Restriction.MAIN_PHASE_ONLY,
}
_SELF_MATCH: Final[dict[bytes | None, SelfMatch]] = {
    None: SelfMatch.CANCEL_RESTING,
    b"1": SelfMatch.CANCEL_INCOMING,
    b"2": SelfMatch.CANCEL_RESTING,
    b"3": SelfMatch.REDUCE_BOTH,
}
_BOOKS: Final[dict[bytes | None, tuple[BookType, bool]]] = {  # And whether it is a sweep.
    None: (BookType.VISIBLE, False),
    b"1": (BookType.MIDPOINT, False),
    b"2": (BookType.VISIBLE, True),
}
_CAPACITIES: Final = {b"1": Capacity.CUSTOMER, b"10": Capacity.CUSTOMER}
_CODES: Final[dict[object, bytes]] = {
    **{meaning: code for table in (_TYPES, _RESTRICTIONS) for code, meaning in table.items()},
    **{condition or validity: code for code, (validity, condition) in _LIFETIMES.items()},
}
_PERCENTAGE: Final = b"4"  # PegOffsetType.
_RANDOM: Final = b"3"  # DisplayMethod.
# Looking a member up on its enum is slow before Python 3.12.
_PROPRIETARY: Final = Capacity.PROPRIETARY
_DAY: Final = Validity.DAY
_BOOK_OR_CANCEL: Final = Condition.BOOK_OR_CANCEL
_TRAILING_STOP: Final = OrderType.TRAILING_STOP
_HIDDEN: Final = OrderType.HIDDEN
_MIDPOINT: Final = BookType.MIDPOINT
_DISPLAY: Final = frozenset(
    {tags.DisplayQty, tags.DisplayMethod, tags.DisplayLowQty, tags.DisplayHighQty}
)


def read_terms(request: Message, instrument: Instrument, customer: bytes) -> Terms:
    fields = request.fields
    get = fields.get
    if tags.QuoteID in fields:
        raise invalid(fields, tags.QuoteID, "the venue has no private quotes to trade against")
    if len(customer) > MAX_TEXT_BYTES:
        allowed = f"a client ID may have at most {MAX_TEXT_BYTES} bytes"
        raise invalid({tags.PartyID: customer}, tags.PartyID, allowed)
    instructions = get(tags.ExecInst, b"").split()
    kind, stop, distance = _kind(fields, instructions)
    peak = low = high = None
    if not fields.keys().isdisjoint(_DISPLAY):
        kind, peak, low, high = _display(fields, kind)
    in_percent = distance is not None and get(tags.PegOffsetType) == _PERCENTAGE
    validity, condition, expire_date, persistent = _lifetime(fields, instructions)
    book, sweep = _BOOKS[get(tags.MidPointType)]
    marked = tags.NoMatchInst in fields or CROSS_MATCH_INSTRUCTION in fields
    mark, self_match = _self_match(request, instrument) if marked else ("", _SELF_MATCH[None])
    return Terms(
        type=kind,
        book=book,
        validity=validity,
        expire_date=expire_date,
        condition=condition,
        restriction=_restriction(request) if tags.TradingSessionSubID in fields else None,
        capacity=_CAPACITIES.get(fields[tags.TradingCapacity], _PROPRIETARY),
        customer=read_text(customer),
        persistent=persistent,
        stop_price=stop,
        trail=None if in_percent else distance,
        trail_percent=distance if in_percent else None,
        peak=peak,
        minimum_quantity=(tags.MinQty in fields and _quantity(fields, tags.MinQty)) or 0,
        self_match_id=mark,
        self_match=self_match,
        sweep=sweep,
        trade_at_close=get(tags.TradeAtCloseOptIn) == b"Y" and instrument.trade_at_close > 0,
        peak_low=low,
        peak_high=high,
    )


def _kind(
    fields: _Fields, instructions: list[bytes]
) -> tuple[OrderType, Price | None, Price | None]:
    """With its stop and its trailing distance."""
    kind, stop, distance = _TYPES[fields[tags.OrdType]], None, None
    if b"a" in instructions:
        if kind not in (OrderType.STOP_MARKET, _TRAILING_STOP):
            raise invalid(fields, tags.OrdType, "a trailing stop (18=a) has OrdType P or 3")
        kind = _TRAILING_STOP
    if tags.PegOffsetValue in fields:
        if kind is not _TRAILING_STOP:
            raise invalid(fields, tags.PegOffsetValue, "only a trailing stop (40=P, 18=a) has it")
        distance = read_price(name_of(tags.PegOffsetValue), fields[tags.PegOffsetValue])
    if tags.StopPx in fields:
        if kind is OrderType.MARKET:
            raise invalid(fields, tags.StopPx, "a market order has none; a stop order has 40=3")
        stop = read_price(name_of(tags.StopPx), fields[tags.StopPx])
        kind = OrderType.ONE_CANCELS_OTHER if kind is OrderType.LIMIT else kind
    return kind, stop, distance


def _display(
    fields: _Fields, kind: OrderType
) -> tuple[OrderType, int | None, int | None, int | None]:
    """An iceberg or a hidden order, its first peak, and the bounds of a random one."""
    peak = _quantity(fields, tags.DisplayQty)
    low, high = _quantity(fields, tags.DisplayLowQty), _quantity(fields, tags.DisplayHighQty)
    if peak is None:
        raise invalid(fields, tags.DisplayQty, "an order with 1084, 1085 or 1086 needs its peak")
    if fields.get(tags.DisplayMethod) == _RANDOM:
        if not 0 < (low or 0) <= (high or 0):
            allowed = "a random peak lies between this, above 0, and DisplayHighQty (1086)"
            raise invalid(fields, tags.DisplayLowQty, allowed)
    elif low or high:
        raise invalid(fields, tags.DisplayMethod, "it is 3 where 1085 and 1086 bound a random peak")
    if kind is not OrderType.LIMIT:
        raise invalid(fields, tags.DisplayQty, "an iceberg has 40=2 and no StopPx (99)")
    return OrderType.ICEBERG if peak else _HIDDEN, peak or None, low or None, high or None


def _lifetime(
    fields: _Fields, instructions: list[bytes]
) -> tuple[Validity, Condition | None, date | None, bool]:
    validity, condition = _LIFETIMES[fields.get(tags.TimeInForce, b"0")]
    expire_date, persistent = None, b"Q" not in instructions
    if b"6" in instructions:
        if condition:
            raise invalid(fields, tags.TimeInForce, "book-or-cancel (18=6) is neither IOC nor FOK")
        condition = _BOOK_OR_CANCEL
    if tags.ExpireDate in fields:
        if validity is not Validity.GOOD_TILL_DATE:
            raise invalid(fields, tags.ExpireDate, "only a good-till-date order (59=6) has it")
        expire_date = read_date(name_of(tags.ExpireDate), fields[tags.ExpireDate])
    if not persistent and b"H" in instructions:
        raise invalid(fields, tags.ExecInst, "an order is persistent (H) or not (Q)")
    if not persistent and validity is not _DAY:
        allowed = "a non-persistent order (18=Q) lasts for the day only (ETI § 4.7.1)"
        raise invalid(fields, tags.TimeInForce, allowed)
    return validity, condition, expire_date, persistent


def _restriction(request: Message) -> Restriction:
    _check_one_entry(request, tags.NoTradingSessions)
    if restriction := _RESTRICTIONS.get(request.fields[tags.TradingSessionSubID]):
        return restriction
    allowed = "the venue holds no special auctions and no Auction Volume Discovery; "
    allowed += "2, 4, 6, 8 and, in release 14.1, 106 are allowed"
    raise invalid(request.fields, tags.TradingSessionSubID, allowed)


def _self_match(request: Message, instrument: Instrument) -> tuple[str, SelfMatch]:
    _check_one_entry(request, tags.NoMatchInst)
    fields = request.fields
    mark = fields.get(tags.MatchInstCrossID, b"")
    if len(mark) > MAX_TEXT_BYTES or (CROSS_MATCH_INSTRUCTION in fields and not mark):
        allowed = f"self-match prevention needs this ID, of at most {MAX_TEXT_BYTES} digits"
        raise invalid(fields, tags.MatchInstCrossID, allowed)
    mode = _SELF_MATCH[fields.get(CROSS_MATCH_INSTRUCTION)]
    if mode is SelfMatch.REDUCE_BOTH and not instrument.self_match_reduction:
        mode = SelfMatch.CANCEL_BOTH
    return read_text(mark), mode


def _check_one_entry(request: Message, count_tag: int) -> None:
    if len(request.group(count_tag)) > 1:
        raise invalid(request.fields, count_tag, "an order has one entry here")


def _quantity(fields: _Fields, tag: int) -> int | None:
    return read_quantity(name_of(tag), fields[tag]) if tag in fields else None


def read_echo(fields: _Fields) -> bytes:
    """What the reports repeat as it was sent."""
    echo = _MARK
    for tag in _ECHOED:
        if tag in fields:
            if len(fields[tag]) > MAX_TEXT_BYTES:
                raise invalid(fields, tag, f"it may have at most {MAX_TEXT_BYTES} bytes")
            echo += b"%d=%b\x01" % (tag, fields[tag])
    return echo


def echoed(order: Order, release: Release = Release.R13_1) -> bytes:
    echo = order.echo
    if echo[:2] != _MARK:
        return b"1815=1\x01" if order.terms.capacity is Capacity.CUSTOMER else b"1815=5\x01"
    if _NEW_IN_14_1 in echo and release is Release.R13_1:
        return echo[2 : echo.index(_NEW_IN_14_1) + 1]
    return echo[2:]


def echoed_parts(order: Order) -> tuple[bytes, bytes, bytes]:
    """TradingCapacity, the first free text, and the others: a trade capture has them apart."""
    found = _ECHO_PARTS.fullmatch(echoed(order))
    assert found
    return found[1], found[2], found[3]


def ord_type(order: Order) -> bytes:
    """A triggered order, or one of a type that FIX LF lacks, is a market or limit order."""
    code = None if order.triggered else _CODES.get(order.terms.type)
    return code or (b"1" if order.price is None else b"2")


def term_fields(order: Order, release: Release) -> bytes:
    terms = order.terms
    kind, condition = terms.type, terms.condition
    body = b"59=%b\x0118=%b%b%b\x01" % (
        _CODES.get(condition) or _CODES[terms.validity],
        b"H" if terms.persistent else b"Q",
        b" a" if kind is _TRAILING_STOP else b"",
        b" 6" if condition is _BOOK_OR_CANCEL else b"",
    )
    if order.price is not None:
        body += b"44=%b\x01" % price_text(order.price)
    if order.stop is not None:
        body += b"99=%b\x011823=%d\x01" % (price_text(order.stop), order.triggered)
    if terms.expire_date:
        body += b"432=%b\x01" % date_text(terms.expire_date)
    if terms.peak or kind is _HIDDEN:
        body += b"1138=%d\x01" % ((terms.peak_low and order.peak) or terms.peak or 0)
    if terms.sweep or terms.book is _MIDPOINT:
        body += b"30388=2\x01" if terms.sweep else b"30388=1\x01"
    if terms.minimum_quantity:
        body += b"110=%d\x01" % terms.minimum_quantity
    restriction = terms.restriction and _CODES.get(terms.restriction)
    if restriction and (restriction != b"106" or release is not Release.R13_1):
        body += b"336=1\x01625=%b\x01" % restriction
    if distance := terms.trail or terms.trail_percent:
        body += b"211=%b\x01836=%b\x01" % (price_text(distance), b"0" if terms.trail else b"4")
    if (mark := terms.self_match_id) and mark.isascii() and mark.isdigit():
        body += b"1624=1\x011625=2\x0128744=%b\x01" % mark.encode()
    return body
