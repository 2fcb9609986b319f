"""Refusals and deletions in FIX's terms: the tag in Text, and the nearest reason code."""

from collections.abc import Mapping
from typing import Final

from engine.basics.refusals import Field, Reason, Refusal
from engine.orders import BookType, CancelReason, Condition, OrderType
from fix_specs import tags
from gateway.dialects.seat import Misnamed
from gateway.session import BusinessRejectReason
from gateway.wire import printable

ON_BEHALF: Final = "by the operator on behalf of the member (§ 44(4))"
ENDINGS: Final[dict[CancelReason | None, str]] = {
    CancelReason.MASS_CANCEL: "mass cancel",
    CancelReason.ON_BEHALF: f"deleted {ON_BEHALF}",
    CancelReason.IMMEDIATE_OR_CANCEL: "immediate_or_cancel: the rest could not be filled at once",
    CancelReason.FILL_OR_KILL: "fill_or_kill: it could not be filled in full at once",
    CancelReason.BOOK_OR_CANCEL: "book_or_cancel: it would have traded, or a call has begun",
    CancelReason.SELF_MATCH: "self-match prevention",
    CancelReason.NO_AUCTION_PRICE: "market_to_limit: the auction found no price",
    CancelReason.SESSION_LOST: "the session was lost",
    CancelReason.HALT: "the instrument was halted",
    CancelReason.SUSPENSION: "the instrument was suspended",
    CancelReason.MEMBER_SUSPENDED: "the member was suspended",
    CancelReason.QUOTE_MATCHED: "the quote has fixed the price, and its rest is deleted",
    CancelReason.MANAGEMENT_BOARD: "deleted by the Management Board (§ 98(1))",
    CancelReason.DONE_FOR_DAY: "done for the day",
    CancelReason.EXPIRED: "its validity has ended",
}

_NAMES: Final = {tag: name for name, tag in vars(tags).items() if isinstance(tag, int)}
_PEAK: Final = tags.MaxFloor, tags.DisplayQty, tags.DisplayMethod
_INSTRUMENT: Final = tags.Symbol, tags.SecurityID

# The tags that may carry each field. The first that the message has is named, else the first.
_TAGS: Final[Mapping[str, tuple[int, ...]]] = {
    Field.INSTRUMENT: _INSTRUMENT,
    Field.ORDER: (tags.OrigClOrdID, tags.OrderID, tags.ClOrdID),
    Field.CLIENT_ID: (tags.ClOrdID,),
    Field.SIDE: (tags.Side,),
    Field.QUANTITY: (tags.OrderQty,),
    Field.PRICE: (tags.Price,),
    Field.TYPE: (tags.OrdType,),
    Field.BOOK: (tags.MidPointType, tags.ExDestination),
    Field.VALIDITY: (tags.TimeInForce,),
    Field.EXPIRE_DATE: (tags.ExpireDate, tags.ExpireTime),
    Field.CONDITION: (tags.TimeInForce,),
    Field.RESTRICTION: (tags.TradingSessionSubID,),
    Field.STOP_PRICE: (tags.StopPx,),
    Field.STOP_LIMIT: (tags.TriggerNewPrice,),
    Field.TRAIL: (tags.PegOffsetValue,),
    Field.EVENT_REFERENCE: (tags.TriggerSecurityID, tags.TriggerSymbol),
    Field.EVENT_LEVEL: (tags.TriggerPrice,),
    Field.PEAK: _PEAK,
    Field.PEAK_LOW: (tags.DisplayLowQty,),
    Field.PEAK_HIGH: (tags.DisplayHighQty,),
    Field.SELF_MATCH: (tags.SelfMatchPreventionInstruction, tags.SelfMatchInstruction),
    Field.TRADE_AT_CLOSE: (tags.TradeAtCloseOptIn,),
    Field.DISCOVERY_LIMIT: (tags.VolumeDiscoveryPrice,),
    Field.MINIMUM_QUANTITY: (tags.MinQty,),
    Field.QUOTE_TYPE: (tags.QuoteType,),
    Field.BID: (tags.BidPx,),
    Field.ASK: (tags.OfferPx,),
    Field.BID_SIZE: (tags.BidSize,),
    Field.ASK_SIZE: (tags.OfferSize,),
    Field.BID_IMPROVEMENT: (tags.BidPxImprovement,),
    Field.ASK_IMPROVEMENT: (tags.OfferPxImprovement,),
    Field.BID_RESERVE: (tags.BidReserveSize,),
    Field.ASK_RESERVE: (tags.OfferReserveSize,),
}
# Where it depends on the value which tag carries it.
_TAGS_BY_VALUE: Final[Mapping[str | None, tuple[int, ...]]] = {
    OrderType.QUOTE: (tags.MsgType,),
    OrderType.ICEBERG: _PEAK,
    OrderType.HIDDEN: _PEAK,
    OrderType.VOLUME_DISCOVERY: (tags.VolumeDiscoveryPrice,),
    OrderType.ONE_CANCELS_OTHER: (tags.StopPx,),
    OrderType.TRAILING_STOP: (tags.ExecInst,),
    OrderType.ORDER_ON_EVENT: (tags.TriggerType,),
    Condition.BOOK_OR_CANCEL: (tags.ExecInst,),
    BookType.MIDPOINT: (tags.MidPointType, tags.ExecInst),
    BookType.BLOCK: (tags.ExDestination,),
}
# The engine shows the values of these as words.
_CODED: Final = frozenset(
    {
        Field.SIDE,
        Field.TYPE,
        Field.BOOK,
        Field.VALIDITY,
        Field.CONDITION,
        Field.RESTRICTION,
        Field.QUOTE_TYPE,
        Field.SELF_MATCH,
    }
)
_ZERO_IF_ABSENT: Final = frozenset(
    {Field.BID_SIZE, Field.ASK_SIZE, Field.BID_IMPROVEMENT, Field.ASK_IMPROVEMENT}
)

# The best code first, then what serves in a version that lacks it.
_ORDER: Final[Mapping[Reason, tuple[int, ...]]] = {
    Reason.UNKNOWN_INSTRUMENT: (1,),
    Reason.EXCHANGE_CLOSED: (2,),
    Reason.LIMIT_EXCEEDED: (3,),
    Reason.UNKNOWN_ORDER: (5,),
    Reason.DUPLICATE_ID: (6,),
    Reason.NOT_IN_THIS_MODEL: (11,),
    Reason.INVALID_COMBINATION: (11,),
    Reason.INVALID_QUANTITY: (13,),
}
_CANCEL: Final[Mapping[Reason, tuple[int, ...]]] = {
    Reason.TOO_LATE: (0,),
    Reason.UNKNOWN_ORDER: (1,),
    Reason.DUPLICATE_ID: (6,),
}
_QUOTE: Final[Mapping[Reason, tuple[int, ...]]] = {
    Reason.UNKNOWN_INSTRUMENT: (1,),
    Reason.EXCHANGE_CLOSED: (2,),
    Reason.INVALID_QUANTITY: (3,),
    Reason.LIMIT_EXCEEDED: (3,),
    Reason.THROTTLED: (99, 3),
    Reason.NOT_IN_THIS_PHASE: (99, 4),
    Reason.UNKNOWN_ORDER: (5,),
    Reason.INVALID_PRICE: (8,),
    Reason.NOT_LICENSED: (9, 6),
    Reason.NOT_AUTHORISED: (9, 6),
}
_BUSINESS: Final = {
    Reason.UNKNOWN_INSTRUMENT: BusinessRejectReason.UNKNOWN_SECURITY,
    Reason.UNKNOWN_ORDER: BusinessRejectReason.UNKNOWN_ID,
    Reason.MISSING_VALUE: BusinessRejectReason.CONDITIONALLY_REQUIRED_FIELD_MISSING,
    Reason.NOT_LICENSED: BusinessRejectReason.NOT_AUTHORIZED,
    Reason.NOT_AUTHORISED: BusinessRejectReason.NOT_AUTHORIZED,
    Reason.THROTTLED: BusinessRejectReason.THROTTLE_LIMIT_EXCEEDED,
}


def tag_name(tag: int) -> str:
    """`Price (44)`"""
    return f"{_NAMES[tag]} ({tag})"


def invalid(tag: int, value: bytes | None, allowed: str, rule: str = "") -> Refusal:
    reason = Reason.MISSING_VALUE if value is None else Reason.INVALID_VALUE
    return Refusal(reason, rule, tag_name(tag), value and printable(value), allowed)


def clash(fields: Mapping[int, bytes], tag: int, allowed: str) -> Refusal:
    """The tag does not go with the rest of the message."""
    value = printable(fields[tag])
    return Refusal(Reason.INVALID_COMBINATION, "§ 30", tag_name(tag), value, allowed)


def explain(refusal: Refusal, fields: Mapping[int, bytes]) -> str:
    """`§ 143(3): TimeInForce (59) = 3 (immediate_or_cancel) is refused: ...`"""
    candidates, value = _TAGS.get(refusal.field), refusal.value
    if candidates is None:
        return str(refusal)
    if refusal.field in _CODED:
        candidates = _TAGS_BY_VALUE.get(value, candidates)
    if refusal.field == Field.RESTRICTION and fields.get(tags.TimeInForce) in (b"2", b"7"):
        candidates = (tags.TimeInForce,)
    elif refusal.field == Field.INSTRUMENT and fields.get(tags.SecurityID):
        candidates = _INSTRUMENT[::-1]
    tag = next((tag for tag in candidates if tag in fields), candidates[0])
    if value and refusal.field in _CODED and tag in fields:
        value = f"{printable(fields[tag])} ({value})"
    elif tag in _INSTRUMENT and tag in fields and refusal.reason is not Reason.UNKNOWN_INSTRUMENT:
        value = printable(fields[tag])
    elif refusal.field in _ZERO_IF_ABSENT and value == "0" and tag not in fields:
        value = None
    worded = Refusal(refusal.reason, refusal.rule, refusal.field, value, refusal.allowed)
    return worded.describe(tag_name(tag))


def _off_tick(refusal: Refusal) -> tuple[int, ...]:
    return (18,) if refusal.reason is Reason.INVALID_PRICE and "tick" in refusal.allowed else ()


def order_codes(refusal: Refusal) -> tuple[int, ...]:
    return *_off_tick(refusal), *_ORDER.get(refusal.reason, ()), 99, 0


def cancel_codes(refusal: Refusal) -> tuple[int, ...]:
    if isinstance(refusal, Misnamed):
        return 99, 2
    return *_off_tick(refusal), *_CANCEL.get(refusal.reason, ()), 99, 2


def quote_codes(refusal: Refusal) -> tuple[int, ...]:
    """For a quote, an entry of a mass quote, or a quote request."""
    return *_QUOTE.get(refusal.reason, ()), 99, 8


def business_code(refusal: Refusal) -> int:
    return _BUSINESS.get(refusal.reason, BusinessRejectReason.OTHER)
