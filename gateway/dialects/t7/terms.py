"""An order's terms, from the fields of a request and back into those of a report."""

from typing import Any, Final

from engine.basics.refusals import Reason, Refusal
from engine.orders import (
    BookType,
    Capacity,
    Condition,
    Order,
    OrderType,
    Restriction,
    Terms,
    Validity,
)
from fix_specs import tags
from gateway.dialects.t7.refusals import name_of
from gateway.dialects.t7.traders import CLIENT, party
from gateway.dialects.values import (
    DATES,
    PRICE_TEXTS,
    Memo,
    read_date,
    read_price,
    read_quantity,
    read_text,
)
from gateway.wire import Message, field, printable

MAX_TEXT_BYTES: Final = 64  # Of a free text or a client ID, which stay with the order.

_Fields = dict[int, bytes]

_MARK: Final = b"t7"  # An order's echo may be another dialect's.
_TEXTS: Final = tags.FreeText1, tags.FreeText2, tags.FreeText4
_ECHOED: Final = (
    tags.TradingCapacity,
    tags.TradeAtCloseOptIn,
    tags.DisplayMethod,
    tags.DisplayLowQty,
    tags.DisplayHighQty,
    *_TEXTS,
)
_TERM_TAGS: Final = (
    tags.OrdType,
    tags.TimeInForce,
    tags.ExpireDate,
    tags.ExecInst,
    tags.TradingSessionSubID,
    tags.StopPx,
    tags.PegOffsetValue,
    tags.PegOffsetType,
    tags.DisplayQty,
    tags.DisplayMethod,
    tags.DisplayLowQty,
    tags.DisplayHighQty,
    tags.MidPointType,
    tags.MinQty,
    tags.MatchInstCrossID,
    tags.TradingCapacity,
)
_TYPES: Final = {
    b"1": OrderType.MARKET,
    b"2": OrderType.LIMIT,
    b"3": OrderType.STOP_MARKET,
    b"4": OrderType.STOP_LIMIT,
    b"P": OrderType.TRAILING_STOP,
}
_VALIDITIES: Final = {b"1": Validity.GOOD_TILL_CANCELLED, b"6": Validity.GOOD_TILL_DATE}
_CONDITIONS: Final = {b"3": Condition.IMMEDIATE_OR_CANCEL, b"4": Condition.FILL_OR_KILL}
_RESTRICTIONS: Final = {
    b"2": Restriction.OPENING_AUCTION_ONLY,
    b"4": Restriction.CLOSING_AUCTION_ONLY,
    b"6": Restriction.INTRADAY_AUCTION_ONLY,
    b"8": Restriction.AUCTION_ONLY,
}
_CODES: Final[dict[object, bytes]] = {
    meaning: code
    for table in (_TYPES, _VALIDITIES, _CONDITIONS, _RESTRICTIONS)
    for code, meaning in table.items()
}
_FOR_CUSTOMERS: Final = b"1", b"10"  # TradingCapacity.
_PERCENTAGE: Final = b"4"  # PegOffsetType.
_RANDOM: Final = b"3"  # DisplayMethod.
_MIDPOINT: Final = b"1"
_SWEEP: Final = b"2"


def read_terms(request: Message) -> Terms:
    fields = request.fields
    for count in (tags.NoTradingSessions, tags.NoMatchInst):
        if len(request.group(count)) > 1:
            raise _refusal(fields, count, "an order has one entry here")
    if tags.QuoteID in fields:
        raise _refusal(fields, tags.QuoteID, "the venue has no private quotes to trade against")
    return _TERMS[party(request, CLIENT), *map(fields.get, _TERM_TAGS)]


def read_echo(request: Message) -> bytes:
    """What the reports repeat although the engine has no use for it."""
    fields = request.fields
    for tag in _TEXTS:
        if len(fields.get(tag, b"")) > MAX_TEXT_BYTES:
            raise _refusal(fields, tag, f"it may have at most {MAX_TEXT_BYTES} bytes")
    return _MARK + b"".join([b"%d=%b\x01" % (t, fields[t]) for t in _ECHOED if t in fields])


def echoed(order: Order) -> bytes:
    if order.echo.startswith(_MARK):
        return order.echo[len(_MARK) :]
    return field(tags.TradingCapacity, 1 if order.terms.capacity is Capacity.CUSTOMER else 5)


def ord_type(order: Order) -> bytes:
    """A triggered order, or one of a type that FIX LF lacks, is a market or limit order."""
    code = None if order.triggered else _CODES.get(order.terms.type)
    return code or (b"1" if order.price is None else b"2")


def _read(values: tuple[bytes | None, ...]) -> Terms:
    customer, *rest = values
    fields = {tag: value for tag, value in zip(_TERM_TAGS, rest, strict=True) if value}
    if len(customer or b"") > MAX_TEXT_BYTES:
        allowed = f"a client ID may have at most {MAX_TEXT_BYTES} bytes"
        raise _refusal({tags.PartyID: customer or b""}, tags.PartyID, allowed)
    instructions = set(fields.get(tags.ExecInst, b"").split())
    if {b"H", b"Q"} <= instructions:
        raise _refusal(fields, tags.ExecInst, "an order is persistent (H) or not (Q)")
    restriction = fields.get(tags.TradingSessionSubID)
    if restriction and restriction not in _RESTRICTIONS:
        allowed = "the venue holds no special auctions; 2, 4, 6 and 8 are allowed"
        raise _refusal(fields, tags.TradingSessionSubID, allowed)
    for_customer = fields.get(tags.TradingCapacity) in _FOR_CUSTOMERS
    return Terms(
        **_kind(fields, instructions),
        **_lifetime(fields, instructions),
        book=BookType.MIDPOINT if fields.get(tags.MidPointType) == _MIDPOINT else BookType.VISIBLE,
        sweep=fields.get(tags.MidPointType) == _SWEEP,
        minimum_quantity=_quantity(fields, tags.MinQty) or 0,
        restriction=_RESTRICTIONS.get(restriction or b""),
        capacity=Capacity.CUSTOMER if for_customer else Capacity.PROPRIETARY,
        customer=read_text(customer or b""),
        persistent=b"Q" not in instructions,
        self_match_id=read_text(fields.get(tags.MatchInstCrossID, b"")),
    )


def _kind(fields: _Fields, instructions: set[bytes]) -> dict[str, Any]:
    kind = _TYPES[fields[tags.OrdType]]
    stop = read_price(name_of(tags.StopPx), fields.get(tags.StopPx))
    distance = read_price(name_of(tags.PegOffsetValue), fields.get(tags.PegOffsetValue))
    peak = _peak(fields)
    if b"a" in instructions:
        if kind not in (OrderType.STOP_MARKET, OrderType.TRAILING_STOP):
            raise _refusal(fields, tags.OrdType, "a trailing stop (18=a) has OrdType P or 3")
        kind = OrderType.TRAILING_STOP
    if distance is not None and kind is not OrderType.TRAILING_STOP:
        raise _refusal(fields, tags.PegOffsetValue, "only a trailing stop (40=P, 18=a) has it")
    if stop is not None and kind is OrderType.MARKET:
        raise _refusal(fields, tags.StopPx, "a market order has none; a stop order has 40=3")
    if stop is not None and kind is OrderType.LIMIT:
        kind = OrderType.ONE_CANCELS_OTHER
    if peak is not None:
        if kind is not OrderType.LIMIT:
            raise _refusal(fields, tags.DisplayQty, "an iceberg has 40=2 and no StopPx (99)")
        kind = OrderType.ICEBERG if peak else OrderType.HIDDEN
    trail = "trail_percent" if fields.get(tags.PegOffsetType) == _PERCENTAGE else "trail"
    return {"type": kind, "stop_price": stop, "peak": peak or None, trail: distance}


def _peak(fields: _Fields) -> int | None:
    """The engine has no random peaks, so such an iceberg keeps its first."""
    peak = _quantity(fields, tags.DisplayQty)
    if peak is None and tags.DisplayMethod in fields:
        raise _refusal(fields, tags.DisplayQty, "an order with DisplayMethod (1084) needs its peak")
    if fields.get(tags.DisplayMethod) == _RANDOM:
        low, high = _quantity(fields, tags.DisplayLowQty), _quantity(fields, tags.DisplayHighQty)
        if not 0 < (low or 0) <= (high or 0):
            allowed = "a random peak lies between this, above 0, and DisplayHighQty (1086)"
            raise _refusal(fields, tags.DisplayLowQty, allowed)
    return peak


def _lifetime(fields: _Fields, instructions: set[bytes]) -> dict[str, Any]:
    code, expiry = fields.get(tags.TimeInForce, b""), fields.get(tags.ExpireDate)
    validity, condition = _VALIDITIES.get(code, Validity.DAY), _CONDITIONS.get(code)
    if b"6" in instructions:
        if condition:
            raise _refusal(fields, tags.TimeInForce, "book-or-cancel (18=6) is neither IOC nor FOK")
        condition = Condition.BOOK_OR_CANCEL
    if expiry and validity is not Validity.GOOD_TILL_DATE:
        raise _refusal(fields, tags.ExpireDate, "only a good-till-date order (59=6) has it")
    expire_date = read_date(name_of(tags.ExpireDate), expiry) if expiry else None
    return {"validity": validity, "condition": condition, "expire_date": expire_date}


def _quantity(fields: _Fields, tag: int) -> int | None:
    return read_quantity(name_of(tag), fields[tag]) if tag in fields else None


def _refusal(fields: _Fields, tag: int, allowed: str) -> Refusal:
    value = printable(fields[tag]) if tag in fields else None
    return Refusal(Reason.INVALID_COMBINATION, "", name_of(tag), value, allowed)


def _write(terms: Terms) -> bytes:
    instructions = ["H" if terms.persistent else "Q"]
    instructions += ["a"] * (terms.type is OrderType.TRAILING_STOP)
    instructions += ["6"] * (terms.condition is Condition.BOOK_OR_CANCEL)
    midpoint = _MIDPOINT if terms.book is BookType.MIDPOINT else _SWEEP * terms.sweep
    body = (
        field(tags.TimeInForce, _CODES.get(terms.condition) or _CODES.get(terms.validity, b"0"))
        + field(tags.ExpireDate, DATES[terms.expire_date] if terms.expire_date else None)
        + field(tags.ExecInst, " ".join(instructions))
        + field(tags.DisplayQty, 0 if terms.type is OrderType.HIDDEN else terms.peak)
        + field(tags.MidPointType, midpoint)
        + field(tags.MinQty, terms.minimum_quantity or None)
    )
    if restriction := _CODES.get(terms.restriction):
        body += field(tags.TradingSessionID, 1) + field(tags.TradingSessionSubID, restriction)
    if distance := terms.trail or terms.trail_percent:
        body += field(tags.PegOffsetValue, PRICE_TEXTS[distance])
        body += field(tags.PegOffsetType, 0 if terms.trail else _PERCENTAGE)
    if terms.self_match_id.isascii() and terms.self_match_id.isdigit():
        body += field(tags.NoMatchInst, 1) + field(tags.MatchInst, 2)
        body += field(tags.MatchInstCrossID, terms.self_match_id)
    return body


_TERMS: Final = Memo(_read, 256)
TERM_FIELDS: Final = Memo(_write, 256)
