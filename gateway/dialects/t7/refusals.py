"""Refusals in the terms of a BusinessMessageReject, FIX LF's one way to say no."""

from typing import Final

from engine.basics.refusals import Field, Reason, Refusal
from fix_specs import tags
from fix_specs.t7 import CROSS_MATCH_INSTRUCTION, Release, t7_dictionary
from gateway.wire import Message, printable

USER_ALREADY_LOGGED_ON: Final = 211
TOO_MANY_USERS: Final = 225
FAILS_EXTENDED_CHECK: Final = 10023

_VALIDATION_ERROR: Final = 210
_CODES: Final = {
    Reason.NOT_AUTHORISED: 6,
    Reason.NOT_LICENSED: 6,
    Reason.THROTTLED: 8,
    Reason.UNKNOWN_ORDER: 10000,
    Reason.TOO_LATE: 10000,
    Reason.UNREASONABLE_PRICE: 10001,
    Reason.DUPLICATE_ID: 10002,
    Reason.RESTRICTION_NOT_IN_THIS_PHASE: 10009,
    Reason.NOT_IN_THIS_PHASE: 10011,
    Reason.EXCHANGE_CLOSED: 10011,
}
_REFERENCES: Final = tags.ClOrdID, tags.QuoteReqID, tags.UserRequestID, tags.CrossRequestID
name_of: Final = t7_dictionary(Release.R14_1).describe
_NAMES: Final[dict[str, str]] = {
    Field.USER: "PartyID (448) with PartyRole (452) 36",
    Field.ORDER: name_of(tags.OrigClOrdID),
    Field.CLIENT_ID: name_of(tags.ClOrdID),
    Field.SIDE: name_of(tags.Side),
    Field.QUANTITY: name_of(tags.OrderQty),
    Field.PRICE: name_of(tags.Price),
    Field.TYPE: name_of(tags.OrdType),
    Field.BOOK: name_of(tags.MidPointType),
    Field.VALIDITY: name_of(tags.TimeInForce),
    Field.EXPIRE_DATE: name_of(tags.ExpireDate),
    Field.CONDITION: f"{name_of(tags.TimeInForce)} or {name_of(tags.ExecInst)}",
    Field.RESTRICTION: name_of(tags.TradingSessionSubID),
    Field.STOP_PRICE: name_of(tags.StopPx),
    Field.TRAIL: name_of(tags.PegOffsetValue),
    Field.PEAK: name_of(tags.DisplayQty),
    Field.PEAK_LOW: name_of(tags.DisplayLowQty),
    Field.PEAK_HIGH: name_of(tags.DisplayHighQty),
    Field.SELF_MATCH: name_of(CROSS_MATCH_INSTRUCTION),
    Field.TRADE_AT_CLOSE: name_of(tags.TradeAtCloseOptIn),
    Field.MINIMUM_QUANTITY: name_of(tags.MinQty),
}


class CodedRefusal(Refusal):
    """One for which FIX LF has a BusinessRejectReason and the engine has no Reason."""

    def __init__(self, code: int, field: str, value: object, allowed: str) -> None:
        super().__init__(Reason.INVALID_VALUE, "", field, value, allowed)
        self.code = code


def invalid(fields: dict[int, bytes], tag: int, allowed: str) -> Refusal:
    value = printable(fields[tag]) if tag in fields else None
    return Refusal(Reason.INVALID_VALUE, "", name_of(tag), value, allowed)


def code(refusal: Refusal) -> int:
    if isinstance(refusal, CodedRefusal):
        return refusal.code
    return _CODES.get(refusal.reason, _VALIDATION_ERROR)


def text(refusal: Refusal) -> str:
    return refusal.describe(_NAMES.get(refusal.field, refusal.field))


def reference(message: Message) -> bytes | None:
    """The client's own ID of a request, for BusinessRejectRefID (379)."""
    return next(filter(None, map(message.fields.get, _REFERENCES)), None)
