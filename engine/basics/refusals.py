"""Why a request is refused, in words that say what to change."""

from enum import StrEnum, auto


class Reason(StrEnum):
    UNKNOWN_INSTRUMENT = auto()
    UNKNOWN_MEMBER = auto()
    UNKNOWN_ORDER = auto()
    UNKNOWN_TRADE = auto()
    UNKNOWN_REFERENCE = auto()
    TOO_LATE = auto()
    DUPLICATE_ID = auto()
    MISSING_VALUE = auto()
    INVALID_VALUE = auto()
    INVALID_PRICE = auto()
    UNREASONABLE_PRICE = auto()
    INVALID_QUANTITY = auto()
    INVALID_VALIDITY = auto()
    INVALID_COMBINATION = auto()
    CANNOT_BE_CHANGED = auto()
    NOT_IN_THIS_MODEL = auto()
    NOT_IN_THIS_PHASE = auto()
    RESTRICTION_NOT_IN_THIS_PHASE = auto()
    EXCHANGE_CLOSED = auto()
    NOT_IN_THIS_BOOK_SITUATION = auto()
    NOT_LICENSED = auto()
    NOT_AUTHORISED = auto()
    LIMIT_EXCEEDED = auto()
    THROTTLED = auto()
    INJECTED_FAULT = auto()


class Field(StrEnum):
    """What a refusal is about. Each door shows it under its own name for the field."""

    INSTRUMENT = auto()
    MEMBER = auto()
    USER = auto()
    ORDER = auto()
    CLIENT_ID = auto()
    SIDE = auto()
    QUANTITY = auto()
    PRICE = auto()
    TYPE = auto()
    BOOK = auto()
    VALIDITY = auto()
    EXPIRE_DATE = auto()
    CONDITION = auto()
    RESTRICTION = auto()
    STOP_PRICE = auto()
    STOP_LIMIT = auto()
    TRAIL = auto()
    EVENT_REFERENCE = auto()
    EVENT_LEVEL = auto()
    PEAK = auto()
    PEAK_LOW = auto()
    PEAK_HIGH = auto()
    SELF_MATCH = auto()
    TRADE_AT_CLOSE = auto()
    DISCOVERY_LIMIT = auto()
    MINIMUM_QUANTITY = auto()
    QUOTE_TYPE = auto()
    BID = auto()
    ASK = auto()
    BID_SIZE = auto()
    ASK_SIZE = auto()
    BID_IMPROVEMENT = auto()
    ASK_IMPROVEMENT = auto()
    BID_RESERVE = auto()
    ASK_RESERVE = auto()
    PHASE = auto()
    TIME = auto()


class Refusal(Exception):
    """Raised before anything has changed. `value` is None where the field is missing."""

    def __init__(self, reason: Reason, rule: str, field: str, value: object, allowed: str) -> None:
        super().__init__(reason, rule, field, value, allowed)
        self.reason = reason
        self.rule = rule
        self.field = field
        self.value = None if value is None else str(value)
        self.allowed = allowed

    def describe(self, field_name: str) -> str:
        """`§ 29(3): Price (44) = 200.005 is refused: the tick here is 0.01, so ...`"""
        verdict = "is missing" if self.value is None else f"= {self.value} is refused"
        rule = f"{self.rule}: " if self.rule else ""
        return f"{rule}{field_name} {verdict}: {self.allowed}"

    def __str__(self) -> str:
        return self.describe(self.field)
