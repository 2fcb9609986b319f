"""What a client is checked for, the rule behind each check, and what a breach weighs."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Final, NamedTuple

CROSSING_SECONDS: Final = 2.0
"""For this long a message may still be on its way, so the client need not know of it."""
PATIENCE_SECONDS: Final = 10.0
"""How long a gap or a ResendRequest may go without progress."""
CLOCK_SECONDS: Final = 120.0
"""How far two clocks may differ: the tolerance that FIX suggests for SendingTime."""


class Check(Enum):
    REFUSED_LOGON = (
        "Logons are accepted",
        "FIX session: the first message is a valid Logon with the agreed CompIDs and password",
    )
    GARBLED_MESSAGE = (
        "Messages are well framed",
        "FIX session: a message starts with tags 8, 9 and 35, and BodyLength (9) and "
        "CheckSum (10) fit its bytes",
    )
    INVALID_MESSAGE = (
        "Messages pass validation",
        "FIX: a message has the fields that it cannot do without, each once and with a valid value",
    )
    MISSING_FIELD = (
        "Required fields are there",
        "FIX: a message has every field that its version requires, even one that this venue "
        "can do without",
    )
    WRONG_VALUE = (
        "Values are valid",
        "FIX: a field has the format of its type, and one of the values that its version lists",
    )
    MISPLACED_FIELD = (
        "Fields stand where they may",
        "FIX: a message has only its own fields, each once: the header first, and those of a "
        "group in their order behind its count",
    )
    OWN_RULE = (
        "The firm's own rules are kept",
        "A message has the tags that `required_tags` names for its type",
    )
    IMPLAUSIBLE_TIME = (
        "Times are plausible",
        "FIX: SendingTime (52) is when the message left, and TransactTime (60) when the request "
        "was made, both in UTC",
    )
    CONTRADICTION = (
        "Messages agree with themselves",
        "FIX: fields that say the same thing agree, and an order has only the prices and dates "
        "that go with its OrdType (40) and TimeInForce (59)",
    )
    MISSED_HEARTBEAT = (
        "Heartbeats are on time",
        "FIX session: whoever has sent nothing for HeartBtInt (108) seconds sends a Heartbeat",
    )
    UNANSWERED_TEST_REQUEST = (
        "TestRequests are answered",
        "FIX session: a TestRequest is answered by a Heartbeat with its TestReqID (112)",
    )
    SEQ_NUM_TOO_LOW = (
        "MsgSeqNum never falls back",
        "FIX session: a MsgSeqNum (34) is used once, unless PossDupFlag (43) is Y or the "
        "numbers are reset at Logon",
    )
    SEQ_NUM_SKIPPED = (
        "MsgSeqNum has no gaps",
        "FIX session: each message takes the next MsgSeqNum (34)",
    )
    IGNORED_RESEND_REQUEST = (
        "ResendRequests are served",
        "FIX session: each number that a ResendRequest asks for is resent or gap-filled, in order",
    )
    FAULTY_RESEND = (
        "Resent messages are well formed",
        "FIX session: what is asked for, and nothing else, is sent again under its own number, "
        "unchanged but for SendingTime (52), PossDupFlag (43) and OrigSendingTime (122). A "
        "SequenceReset with GapFillFlag (123) stands for session messages and what is not resent",
    )
    IGNORED_GAP = (
        "Gaps in the venue's numbers are recovered",
        "FIX session: a MsgSeqNum (34) above the expected one calls for a ResendRequest",
    )
    FAULTY_RESEND_REQUEST = (
        "ResendRequests ask for what is missing",
        "FIX session: BeginSeqNo (7) is the first missing number, and EndSeqNo (16) the last, or 0",
    )
    UNCALLED_FOR = (
        "Session messages have a cause",
        "FIX session: a Reject answers an invalid message, a TestReqID (112) a TestRequest, and "
        "no request follows one's own Logout",
    )
    UNCLEAN_DISCONNECT = (
        "Connections end with a Logout",
        "FIX session: a session ends with an exchange of Logouts",
    )
    REUSED_CL_ORD_ID = (
        "Each ClOrdID is used once",
        "FIX, ClOrdID (11): unique within a trading day, and for as long as its order lives",
    )
    WRONG_ORIG_CL_ORD_ID = (
        "OrigClOrdID follows the chain",
        "FIX, OrigClOrdID (41): the order's last ClOrdID that was not refused, not its first",
    )
    DISAGREES_WITH_ORDER = (
        "Requests agree with their order",
        "FIX: a cancel, replace or status request repeats its order's OrderID, side, instrument "
        "and currency, and a cancel its account and whole quantity too",
    )
    REQUEST_ON_DEAD_ORDER = (
        "Ended orders are left alone",
        "FIX, OrdStatus (39): an order that is filled, cancelled, expired or rejected cannot be "
        "changed or cancelled",
    )
    WRONG_REQUEST_ID = (
        "Each inquiry has its own ID",
        "FIX: the ID of a request, such as MDReqID (262), is unique, or that of the subscription "
        "which is to end",
    )

    def __init__(self, title: str, rule: str) -> None:
        self.title = title
        self.rule = rule

    __hash__ = object.__hash__  # Enum's own is slow, and each message counts several.

    @property
    def key(self) -> str:
        return self.name.lower()


class Weight(Enum):
    FAILURE = auto()
    """The message contradicts itself, its order or the session, or no venue could act on it."""
    TOLERATED = auto()
    """It breaks FIX in a way that this venue overlooks: a warning, and a failure if strict."""
    DOUBT = auto()
    """The traffic does not prove it: a warning, always."""

    def fails(self, strict: bool) -> bool:
        return self is Weight.FAILURE or (strict and self is Weight.TOLERATED)


def proven(certain: bool) -> Weight:
    return Weight.FAILURE if certain else Weight.DOUBT


class Fault(NamedTuple):
    check: Check
    summary: str
    """One sentence that names it."""
    expected: str
    received: str
    weight: Weight = Weight.FAILURE


def wrong(
    check: Check, field: str, received: str, expected: str, weight: Weight = Weight.FAILURE
) -> Fault:
    """A field with one value where another belongs."""
    summary = f"{field} is {received or 'missing'}, and should be {expected}"
    return Fault(check, summary, f"{field} = {expected}", received or "no such field", weight)


@dataclass(frozen=True)
class Breach:
    """A fault, for whoever wants to hear of each at once."""

    check: Check
    fails: bool
    summary: str
    expected: str
    received: str
    raw: bytes
    """The start of the message at fault, with its passwords."""

    @property
    def rule(self) -> str:
        return self.check.rule
