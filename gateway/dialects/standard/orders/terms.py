"""What an order says beyond a plain type, validity and capacity. Each part reads its own tags."""

from collections.abc import Callable
from datetime import date
from typing import Any, Final

from engine.basics.calendar import to_frankfurt
from engine.basics.prices import Price
from engine.basics.refusals import Field
from engine.orders import BookType, Condition, OrderType, Restriction
from fix_specs import tags
from gateway.dialects.standard.common.instructions import read_exec_inst, unsupported
from gateway.dialects.standard.common.reading import (
    SELF_MATCH_TAGS,
    Fields,
    coded,
    is_zero,
    read_self_match,
    read_time,
    short,
)
from gateway.dialects.standard.common.wording import clash, invalid, tag_name
from gateway.dialects.values import read_date, read_price, read_quantity
from gateway.wire import Message

Said = dict[str, Any]
"""Fields of Terms."""

ORD_TYPES: Final = {
    b"1": OrderType.MARKET,
    b"2": OrderType.LIMIT,
    b"3": OrderType.STOP_MARKET,
    b"4": OrderType.STOP_LIMIT,
    b"K": OrderType.MARKET_TO_LIMIT,
    b"P": "pegged",
}
RESTRICTIONS: Final = {
    b"2": Restriction.OPENING_AUCTION_ONLY,
    b"4": Restriction.CLOSING_AUCTION_ONLY,
    b"6": Restriction.INTRADAY_AUCTION_ONLY,
    b"8": Restriction.AUCTION_ONLY,
    b"106": Restriction.MAIN_PHASE_ONLY,
    b"201": Restriction.MAIN_PHASE_AUCTIONS_ONLY,
    b"202": Restriction.ACCEPT_SURPLUS,
}
_MIDPOINT_TYPES: Final = {b"0": "none", b"1": "midpoint", b"2": "sweep"}
_PEGS: Final = {b"2": "midpoint", b"8": "trailing stop"}
_DISPLAY_METHODS: Final = {b"1": "initial", b"3": "random", b"4": "undisclosed"}
_BOOK_OR_CANCEL, _PERSISTENT, _NON_PERSISTENT, _MIDPOINT, _TRAILING = b"6HQMa"  # ExecInst.
_ICEBERGS: Final = OrderType.ICEBERG, OrderType.VOLUME_DISCOVERY

# The types that a tag makes, and the values of OrdType that go with each.
_MARKED: Final = {
    OrderType.TRAILING_STOP: (b"P", b"3"),
    OrderType.ORDER_ON_EVENT: (b"1", b"2"),
    OrderType.ICEBERG: (b"2",),
    OrderType.HIDDEN: (b"2",),
    OrderType.VOLUME_DISCOVERY: (b"2",),
    OrderType.ONE_CANCELS_OTHER: (b"2",),
}
# Tags that would have no effect on an order of another type.
_ONLY_FOR: Final = {
    tags.PegOffsetValue: (OrderType.TRAILING_STOP,),
    tags.TriggerNewPrice: (OrderType.ONE_CANCELS_OTHER,),
    tags.TriggerPrice: (OrderType.ORDER_ON_EVENT,),
    tags.TriggerSymbol: (OrderType.ORDER_ON_EVENT,),
    tags.TriggerSecurityID: (OrderType.ORDER_ON_EVENT,),
    tags.DisplayLowQty: _ICEBERGS,
    tags.DisplayHighQty: _ICEBERGS,
}
_PEAK_TAGS: Final = tags.MaxFloor, tags.DisplayQty, tags.DisplayMethod
_LIKE_THE_PEAK: Final = tags.MaxShow, tags.RefreshQty, tags.InitialDisplayQty
_TYPE_TAGS: Final = frozenset(
    {
        *(*_ONLY_FOR, *_PEAK_TAGS, *_LIKE_THE_PEAK, tags.StopPx, tags.VolumeDiscoveryPrice),
        *(tags.TriggerType, tags.TriggerOrderType),
    }
)
FURTHER_TAGS: Final = frozenset(
    {
        *(*_TYPE_TAGS, *SELF_MATCH_TAGS, tags.ExecInst, tags.PegPriceType, tags.MidPointType),
        *(tags.ExDestination, tags.TradingSessionSubID, tags.ExpireDate, tags.ExpireTime),
        *(tags.MinQty, tags.TradeAtCloseOptIn),
    }
)


def further_terms(
    message: Message, present: frozenset[int], today: date, reference: Callable[[bytes], str]
) -> Said:
    """`present` has the message's FURTHER_TAGS.

    `reference` turns the name that an order-on-event gives into the engine's.
    """
    fields, letters = message.fields, b""
    said: Said = {}
    if tags.ExecInst in present:
        letters = read_exec_inst(fields[tags.ExecInst], b"6HQMa", persistent=True)
        said |= _instructed(fields, letters)
    if tags.PegPriceType in present:
        letters += b"M" if coded(fields, tags.PegPriceType, _PEGS) == "midpoint" else b"a"
    block = tags.ExDestination in present and fields[tags.ExDestination].upper() == b"BLOCK"
    if block or _MIDPOINT in letters or tags.MidPointType in present:
        said |= _book(fields, _MIDPOINT in letters, block)
    if _TRAILING in letters or fields[tags.OrdType] == b"P" or not present.isdisjoint(_TYPE_TAGS):
        peak = None if present.isdisjoint(_PEAK_TAGS) else _peak(fields)
        kind = said["type"] = _order_type(fields, _TRAILING in letters, peak, said.get("book"))
        said |= _parameters(fields, kind, peak, reference)
        _check_agreement(fields, present, kind, said)
    if tags.TradingSessionSubID in present:
        said["restriction"] = _restriction(message)
    if tags.ExpireDate in present or tags.ExpireTime in present:
        said["expire_date"] = _expire_date(fields, today)
    if tags.MinQty in present:
        said["minimum_quantity"] = read_quantity(Field.MINIMUM_QUANTITY, fields[tags.MinQty])
    if tags.TradeAtCloseOptIn in present:
        answer = coded(fields, tags.TradeAtCloseOptIn, {b"Y": "yes", b"N": "no"})
        said["trade_at_close"] = answer == "yes"
    if not present.isdisjoint(SELF_MATCH_TAGS):
        said["self_match_id"], said["self_match"] = read_self_match(fields)
    return said


def _instructed(fields: Fields, letters: bytes) -> Said:
    persistent = _NON_PERSISTENT not in letters
    if not persistent and _PERSISTENT in letters:
        raise clash(fields, tags.ExecInst, "an order is persistent (H) or not (Q)")
    if _BOOK_OR_CANCEL not in letters:
        return {"persistent": persistent}
    if fields.get(tags.TimeInForce) in (b"3", b"4"):
        raise clash(fields, tags.TimeInForce, "ExecInst (18) 6 makes it book_or_cancel")
    return {"persistent": persistent, "condition": Condition.BOOK_OR_CANCEL}


def _book(fields: Fields, pegged: bool, block: bool) -> Said:
    kind = coded(fields, tags.MidPointType, _MIDPOINT_TYPES, b"0")
    midpoint = pegged or kind == "midpoint"
    book = BookType.MIDPOINT if midpoint else BookType.VISIBLE
    if block:
        if midpoint:
            raise clash(
                fields, tags.ExDestination, "an order is for the midpoint or the block book"
            )
        book = BookType.BLOCK
    return {"book": book, "sweep": kind == "sweep"}


def _restriction(message: Message) -> Restriction:
    fields, tag = message.fields, tags.TradingSessionSubID
    restriction = coded(fields, tag, RESTRICTIONS)
    for entry in message.group(tags.NoTradingSessions):
        if entry.fields.get(tag) != fields[tag]:
            raise clash(fields, tags.NoTradingSessions, "an order has one trading restriction")
    implied = {b"2": b"2", b"7": b"4"}.get(fields.get(tags.TimeInForce, b""))
    if implied not in (None, fields[tag]):
        raise clash(fields, tags.TimeInForce, f"tag 625 makes it {restriction}")
    return restriction


def _expire_date(fields: Fields, today: date) -> date | None:
    """An ExpireTime counts for the whole of its day in Frankfurt."""
    if tags.ExpireDate in fields:
        tag, day = tags.ExpireDate, read_date(Field.EXPIRE_DATE, fields[tags.ExpireDate])
    else:
        tag = tags.ExpireTime
        day = to_frankfurt(read_time(tag, fields[tag])).date()
    validity = fields.get(tags.TimeInForce)
    if validity == b"6":
        return day
    if validity == b"1" or (day != today and validity not in (b"3", b"4")):
        raise clash(fields, tag, "only TimeInForce (59) 6 makes an order last until a date")
    return None


def _stop(fields: Fields) -> Price | None:
    return read_price(Field.STOP_PRICE, fields.get(tags.StopPx)) or None


def _peak(fields: Fields) -> int | None:
    peak = None
    for tag in (tags.MaxFloor, tags.DisplayQty):
        if tag in fields:
            earlier, peak = peak, read_quantity(Field.PEAK, fields[tag])
            if earlier not in (None, peak):
                raise clash(fields, tag, "MaxFloor (111) gives another peak")
    method = coded(fields, tags.DisplayMethod, _DISPLAY_METHODS, b"1")
    if method == "undisclosed" and peak:
        raise clash(fields, tags.DisplayMethod, f"it hides the order, which has a peak of {peak}")
    if method == "random" and not peak:
        raise invalid(tags.DisplayQty, None, "an iceberg with random peaks names its first")
    return 0 if method == "undisclosed" else peak


def _marks(fields: Fields, trailing: bool, peak: int | None) -> dict[OrderType, int]:
    """Each order type that a tag besides OrdType asks for, with that tag."""
    marks = {}
    if trailing:
        by_peg = fields.get(tags.PegPriceType) == b"8"
        marks[OrderType.TRAILING_STOP] = tags.PegPriceType if by_peg else tags.ExecInst
    elif fields[tags.OrdType] not in (b"3", b"4") and tags.StopPx in fields and _stop(fields):
        marks[OrderType.ONE_CANCELS_OTHER] = tags.StopPx
    if tags.TriggerType in fields:
        coded(fields, tags.TriggerType, {b"4": OrderType.ORDER_ON_EVENT})
        marks[OrderType.ORDER_ON_EVENT] = tags.TriggerType
    if tags.VolumeDiscoveryPrice in fields:
        marks[OrderType.VOLUME_DISCOVERY] = tags.VolumeDiscoveryPrice
    elif peak is not None:
        tag = min(fields.keys() & _PEAK_TAGS)
        marks[OrderType.ICEBERG if peak else OrderType.HIDDEN] = tag
    return marks


def _order_type(
    fields: Fields, trailing: bool, peak: int | None, book: BookType | None
) -> OrderType:
    plain, marks = ORD_TYPES[fields[tags.OrdType]], _marks(fields, trailing, peak)
    if len(marks) > 1:
        (first, first_tag), (second, second_tag), *_ = marks.items()
        allowed = f"it asks for {second}, and {tag_name(first_tag)} for {first}; choose one"
        raise clash(fields, second_tag, allowed)
    for kind, tag in marks.items():
        if fields[tags.OrdType] not in _MARKED[kind]:
            codes = b" or ".join(_MARKED[kind]).decode()
            raise clash(fields, tags.OrdType, f"{tag_name(tag)} asks for {kind}, so {codes}")
        return kind
    if isinstance(plain, OrderType):
        return plain
    if book is not BookType.MIDPOINT:
        allowed = "a pegged order has ExecInst (18) M for the midpoint, or a for a trailing stop"
        raise clash(fields, tags.OrdType, allowed)
    return OrderType.MARKET if is_zero(fields.get(tags.Price, b"")) else OrderType.LIMIT


def _parameters(
    fields: Fields, kind: OrderType, peak: int | None, reference: Callable[[bytes], str]
) -> Said:
    match kind:
        case OrderType.ICEBERG:
            return _peaks(fields, peak)
        case OrderType.STOP_MARKET | OrderType.STOP_LIMIT:
            return {"stop_price": _stop(fields)}
        case OrderType.VOLUME_DISCOVERY:
            limit = read_price(Field.DISCOVERY_LIMIT, fields[tags.VolumeDiscoveryPrice])
            return {**_peaks(fields, peak), "discovery_limit": limit}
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
            return _event(fields, reference)
    return {}


def _peaks(fields: Fields, peak: int | None) -> Said:
    if peak is None:
        allowed = "a volume discovery order is an iceberg, so it needs a peak"
        raise invalid(tags.MaxFloor, None, allowed, "§ 30(1)")
    low, high = fields.get(tags.DisplayLowQty), fields.get(tags.DisplayHighQty)
    method = fields.get(tags.DisplayMethod)
    if method != b"3" and is_zero((low or b"") + (high or b"")):
        return {"peak": peak}
    if method == b"1":
        raise clash(fields, tags.DisplayMethod, "with tags 1085 and 1086 it is 3, for random peaks")
    return {
        "peak": peak,
        "peak_low": read_quantity(Field.PEAK_LOW, low),
        "peak_high": read_quantity(Field.PEAK_HIGH, high),
    }


def _event(fields: Fields, reference: Callable[[bytes], str]) -> Said:
    price = fields.get(tags.Price)
    if fields[tags.OrdType] == b"2" and price is None:
        raise invalid(tags.Price, None, "with OrdType (40) 2 this needs a price", "§ 29(3)")
    if fields[tags.OrdType] == b"1" and not is_zero(price or b""):
        raise invalid(tags.Price, price, "OrdType (40) 1 has no limit", "§ 29(1)")
    tag = tags.TriggerSecurityID if tags.TriggerSecurityID in fields else tags.TriggerSymbol
    direction = coded(fields, tags.TriggerPriceDirection, {b"U": "up", b"D": "down"})
    return {
        "event_reference": reference(short(tag, fields[tag])) if tag in fields else None,
        "event_level": read_price(Field.EVENT_LEVEL, fields.get(tags.TriggerPrice)),
        "event_rising": direction == "up",
    }


def _check_agreement(fields: Fields, present: frozenset[int], kind: OrderType, said: Said) -> None:
    """Refuse a tag that asks for something else than this type does."""
    for tag in present:
        if tag in _ONLY_FOR:
            if kind not in _ONLY_FOR[tag] and not is_zero(fields[tag]):
                raise clash(
                    fields, tag, f"it is for {_ONLY_FOR[tag][0]} orders, and this is {kind}"
                )
        elif tag in _LIKE_THE_PEAK:
            quantity = read_quantity(Field.QUANTITY, fields.get(tags.OrderQty))
            shown = 0 if kind is OrderType.HIDDEN else said.get("peak", quantity)
            if min(read_quantity(tag_name(tag), fields[tag]), quantity) != shown:
                raise unsupported(
                    tag, fields[tag], "MaxFloor (111) says how much of an order shows"
                )
        elif tag == tags.TriggerOrderType:
            two_legs = kind is OrderType.ONE_CANCELS_OTHER
            limited = said["stop_limit"] if two_legs else fields[tags.OrdType] in (b"2", b"4")
            if fields[tag] != (b"2" if limited else b"1"):
                becomes = "limit (2)" if limited else "market (1)"
                raise clash(fields, tag, f"its other tags make it a {becomes} order")
