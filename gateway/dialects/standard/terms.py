"""From the tags of a NewOrderSingle or a replace to an order's terms."""

from collections.abc import Callable, Mapping
from datetime import date
from enum import Enum
from typing import Any, Final, TypeVar

from engine.basics.calendar import SECOND, to_frankfurt
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.orders import (
    BUY,
    SELL,
    BookType,
    Capacity,
    Condition,
    OrderType,
    Restriction,
    SelfMatch,
    Terms,
    Validity,
)
from fix_specs import tags
from gateway.dialects.standard.wording import invalid, tag_name
from gateway.dialects.values import read_date, read_price, read_quantity, read_text
from gateway.wire import parse_timestamp, printable

T = TypeVar("T")
Fields = Mapping[int, bytes]

TERM_TAGS: Final = frozenset(
    {
        *(tags.OrdType, tags.TimeInForce, tags.ExpireDate, tags.ExpireTime, tags.ExecInst),
        *(tags.OrderCapacity, tags.Rule80A, tags.TradingCapacity, tags.TradingSessionSubID),
        *(tags.MaxFloor, tags.DisplayQty, tags.DisplayMethod, tags.VolumeDiscoveryPrice),
        *(tags.MinQty, tags.StopPx, tags.PegOffsetValue, tags.PegOffsetType, tags.TriggerType),
        *(tags.TriggerPrice, tags.TriggerSymbol, tags.TriggerSecurityID, tags.TriggerNewPrice),
        *(tags.TriggerPriceDirection, tags.MidPointType, tags.ExDestination),
        *(tags.MatchInstCrossID, tags.SelfMatchPreventionInstruction),
    }
)
"""The terms follow from the values of these tags, and from whether there is a Price."""

SIDES: Final = {b"1": BUY, b"2": SELL}
RESTRICTIONS: Final = {
    b"2": Restriction.OPENING_AUCTION_ONLY,
    b"4": Restriction.CLOSING_AUCTION_ONLY,
    b"6": Restriction.INTRADAY_AUCTION_ONLY,
    b"8": Restriction.AUCTION_ONLY,
    b"106": Restriction.MAIN_PHASE_ONLY,
    b"201": Restriction.MAIN_PHASE_AUCTIONS_ONLY,
    b"202": Restriction.ACCEPT_SURPLUS,
}
_ORD_TYPES: Final = {
    b"1": OrderType.MARKET,
    b"2": OrderType.LIMIT,
    b"3": OrderType.STOP_MARKET,
    b"4": OrderType.STOP_LIMIT,
    b"K": OrderType.MARKET_TO_LIMIT,
    b"P": "pegged",
}
_TIMES_IN_FORCE: Final[dict[bytes, Validity | Condition | Restriction]] = {
    b"0": Validity.DAY,
    b"1": Validity.GOOD_TILL_CANCELLED,
    b"2": Restriction.OPENING_AUCTION_ONLY,
    b"3": Condition.IMMEDIATE_OR_CANCEL,
    b"4": Condition.FILL_OR_KILL,
    b"6": Validity.GOOD_TILL_DATE,
    b"7": Restriction.CLOSING_AUCTION_ONLY,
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
_SELF_MATCH: Final = {
    b"1": SelfMatch.CANCEL_INCOMING,
    b"2": SelfMatch.CANCEL_RESTING,
    b"3": SelfMatch.CANCEL_BOTH,
}
_MIDPOINT_TYPES: Final = {b"0": "none", b"1": "midpoint", b"2": "sweep"}
_LAST_SECOND: Final = 32_503_680_000  # The year 3000.

# The types that a tag makes, and the values of OrdType that go with each.
_MARKED: Final = {
    OrderType.TRAILING_STOP: (b"P", b"3"),
    OrderType.ORDER_ON_EVENT: (b"1", b"2"),
    OrderType.ICEBERG: (b"2",),
    OrderType.HIDDEN: (b"2",),
    OrderType.VOLUME_DISCOVERY: (b"2",),
    OrderType.ONE_CANCELS_OTHER: (b"2",),
}


def coded(fields: Fields, tag: int, meanings: Mapping[bytes, T], default: bytes | None = None) -> T:
    """What the tag's value means. Any other value is refused with the list of those we know."""
    value = fields.get(tag, default)
    if value is None or value not in meanings:
        names = (m.name.lower() if isinstance(m, Enum) else m for m in meanings.values())
        pairs = zip(meanings, names, strict=True)
        allowed = ", ".join(f"{code.decode()} ({name})" for code, name in pairs)
        raise invalid(tag, value, f"it can be {allowed}")
    return meanings[value]


def read_terms(
    fields: Fields, customer: str, default_capacity: Capacity, reference: Callable[[bytes], str]
) -> Terms:
    """`reference` turns the name that an order-on-event gives into the engine's."""
    instructions = fields.get(tags.ExecInst, b"")
    midpoint_type = coded(fields, tags.MidPointType, _MIDPOINT_TYPES, b"0")
    book = _book(fields, midpoint_type == "midpoint" or b"M" in instructions)
    kind = _order_type(fields, book)
    if b"H" in instructions and b"Q" in instructions:
        raise _clash(fields, tags.ExecInst, "an order is persistent (H) or not (Q)")
    minimum = fields.get(tags.MinQty, b"0")
    return Terms(
        type=kind,
        book=book,
        sweep=midpoint_type == "sweep",
        capacity=_capacity(fields) or default_capacity,
        customer=customer,
        persistent=b"Q" not in instructions,
        minimum_quantity=read_quantity(Field.MINIMUM_QUANTITY, minimum),
        self_match_id=read_text(fields.get(tags.MatchInstCrossID, b"")),
        self_match=coded(fields, tags.SelfMatchPreventionInstruction, _SELF_MATCH, b"2"),
        **_timing(fields, b"6" in instructions),
        **_parameters(fields, kind, reference),
    )


def _clash(fields: Fields, tag: int, allowed: str) -> Refusal:
    value = printable(fields[tag])
    return Refusal(Reason.INVALID_COMBINATION, "§ 30", tag_name(tag), value, allowed)


def _book(fields: Fields, midpoint: bool) -> BookType:
    if fields.get(tags.ExDestination, b"").upper() != b"BLOCK":
        return BookType.MIDPOINT if midpoint else BookType.VISIBLE
    if midpoint:
        raise _clash(fields, tags.ExDestination, "an order is for the midpoint or the block book")
    return BookType.BLOCK


def _capacity(fields: Fields) -> Capacity | None:
    given = {coded(fields, tag, codes): tag for tag, codes in _CAPACITIES.items() if tag in fields}
    if len(given) > 1:
        allowed = f"it says proprietary, and {tag_name(given[Capacity.CUSTOMER])} says customer"
        raise _clash(fields, given[Capacity.PROPRIETARY], allowed)
    return next(iter(given), None)


def _stop(fields: Fields) -> Price | None:
    """Some engines write 0 into each price that an order does not have."""
    return read_price(Field.STOP_PRICE, fields.get(tags.StopPx)) or None


def _peak(fields: Fields) -> int | None:
    given = (fields[tag] for tag in (tags.MaxFloor, tags.DisplayQty) if tag in fields)
    peaks = {read_quantity(Field.PEAK, value) for value in given}
    if fields.get(tags.DisplayMethod) == b"4":
        return 0
    if len(peaks) > 1:
        raise _clash(fields, tags.DisplayQty, "MaxFloor (111) gives another peak")
    return next(iter(peaks), None)


def _marks(fields: Fields) -> dict[OrderType, int]:
    """Each order type that a tag besides OrdType asks for, with that tag."""
    marks = {}
    if b"a" in fields.get(tags.ExecInst, b""):
        marks[OrderType.TRAILING_STOP] = tags.ExecInst
    elif fields[tags.OrdType] not in (b"3", b"4") and _stop(fields):
        marks[OrderType.ONE_CANCELS_OTHER] = tags.StopPx
    if tags.TriggerType in fields:
        coded(fields, tags.TriggerType, {b"4": OrderType.ORDER_ON_EVENT})
        marks[OrderType.ORDER_ON_EVENT] = tags.TriggerType
    if tags.VolumeDiscoveryPrice in fields:
        marks[OrderType.VOLUME_DISCOVERY] = tags.VolumeDiscoveryPrice
    elif (peak := _peak(fields)) is not None:
        tag = next(t for t in (tags.MaxFloor, tags.DisplayQty, tags.DisplayMethod) if t in fields)
        marks[OrderType.ICEBERG if peak else OrderType.HIDDEN] = tag
    return marks


def _order_type(fields: Fields, book: BookType) -> OrderType:
    plain, marks = coded(fields, tags.OrdType, _ORD_TYPES), _marks(fields)
    if len(marks) > 1:
        (first, first_tag), (second, second_tag), *_ = marks.items()
        allowed = f"it asks for {second}, and {tag_name(first_tag)} for {first}; choose one"
        raise _clash(fields, second_tag, allowed)
    for kind, tag in marks.items():
        if fields[tags.OrdType] not in _MARKED[kind]:
            codes = b" or ".join(_MARKED[kind]).decode()
            raise _clash(fields, tags.OrdType, f"{tag_name(tag)} asks for {kind}, so {codes}")
        if kind is OrderType.ORDER_ON_EVENT and (plain is OrderType.LIMIT) > (tags.Price in fields):
            raise invalid(tags.Price, None, "with OrdType (40) 2 this needs a price", "§ 29(3)")
        return kind
    if isinstance(plain, OrderType):
        return plain
    if book is not BookType.MIDPOINT:
        allowed = "a pegged order has ExecInst (18) M for the midpoint, or a for a trailing stop"
        raise _clash(fields, tags.OrdType, allowed)
    return OrderType.LIMIT if tags.Price in fields else OrderType.MARKET


def _timing(fields: Fields, book_or_cancel: bool) -> dict[str, Any]:
    meaning = coded(fields, tags.TimeInForce, _TIMES_IN_FORCE, b"0")
    timing: dict[str, Any] = {type(meaning).__name__.lower(): meaning}
    if meaning is Validity.GOOD_TILL_DATE:
        timing["expire_date"] = _expire_date(fields)
    if book_or_cancel:
        if "condition" in timing:
            raise _clash(fields, tags.TimeInForce, "ExecInst (18) 6 makes it book_or_cancel")
        timing["condition"] = Condition.BOOK_OR_CANCEL
    if tags.TradingSessionSubID in fields:
        restriction = coded(fields, tags.TradingSessionSubID, RESTRICTIONS)
        if timing.setdefault("restriction", restriction) is not restriction:
            raise _clash(fields, tags.TimeInForce, f"tag 625 makes it {restriction}")
    return timing


def _expire_date(fields: Fields) -> date | None:
    """An ExpireTime counts for the whole of its day in Frankfurt."""
    if tags.ExpireDate in fields:
        return read_date(Field.EXPIRE_DATE, fields[tags.ExpireDate])
    if tags.ExpireTime not in fields:
        return None
    seconds = parse_timestamp(fields[tags.ExpireTime][:17])
    if seconds is None or not 0 <= seconds <= _LAST_SECOND:
        raise invalid(tags.ExpireTime, fields[tags.ExpireTime], "the calendar has no such time")
    return to_frankfurt(int(seconds) * SECOND).date()


def _parameters(
    fields: Fields, kind: OrderType, reference: Callable[[bytes], str]
) -> dict[str, Any]:
    match kind:
        case OrderType.STOP_MARKET | OrderType.STOP_LIMIT:
            return {"stop_price": _stop(fields)}
        case OrderType.ONE_CANCELS_OTHER:
            limit = read_price(Field.STOP_LIMIT, fields.get(tags.TriggerNewPrice))
            return {"stop_price": _stop(fields), "stop_limit": limit or None}
        case OrderType.TRAILING_STOP:
            unit = coded(fields, tags.PegOffsetType, {b"0": "absolute", b"4": "percent"}, b"0")
            # FIX signs an offset, but the side already says which way a stop trails.
            distance = read_price(Field.TRAIL, fields.get(tags.PegOffsetValue))
            name = "trail" if unit == "absolute" else "trail_percent"
            return {"stop_price": _stop(fields), name: distance and abs(distance)}
        case OrderType.ORDER_ON_EVENT:
            named = fields.get(tags.TriggerSecurityID) or fields.get(tags.TriggerSymbol)
            direction = coded(fields, tags.TriggerPriceDirection, {b"U": "up", b"D": "down"})
            return {
                "event_reference": reference(named) if named else None,
                "event_level": read_price(Field.EVENT_LEVEL, fields.get(tags.TriggerPrice)),
                "event_rising": direction == "up",
            }
        case OrderType.ICEBERG:
            return {"peak": _peak(fields)}
        case OrderType.VOLUME_DISCOVERY:
            if _peak(fields) is None:
                allowed = "a volume discovery order is an iceberg, so it needs a peak"
                raise invalid(tags.MaxFloor, None, allowed, "§ 30(1)")
            limit = read_price(Field.DISCOVERY_LIMIT, fields[tags.VolumeDiscoveryPrice])
            return {"peak": _peak(fields), "discovery_limit": limit}
    return {}
