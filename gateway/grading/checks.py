"""What a client is checked for, and the rule behind each check."""

from enum import Enum
from typing import Final

CROSSING_SECONDS: Final = 2.0
"""For this long a message may still be on its way, so the client need not know of it."""
PATIENCE_SECONDS: Final = 10.0
"""How long a gap or a ResendRequest may go without progress."""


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
        "FIX session: a message that breaks the dictionary or the header rules gets a Reject",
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
        "FIX session: a resent message has PossDupFlag (43) and OrigSendingTime (122), and a "
        "SequenceReset with GapFillFlag (123) stands for what is not resent",
    )
    IGNORED_GAP = (
        "Gaps in the venue's numbers are recovered",
        "FIX session: a MsgSeqNum (34) above the expected one calls for a ResendRequest",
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
    REQUEST_ON_DEAD_ORDER = (
        "Ended orders are left alone",
        "FIX, OrdStatus (39): an order that is filled, cancelled, expired or rejected cannot be "
        "changed or cancelled",
    )

    def __init__(self, title: str, rule: str) -> None:
        self.title = title
        self.rule = rule

    @property
    def key(self) -> str:
        return self.name.lower()
