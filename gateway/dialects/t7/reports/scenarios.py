"""OrdStatus (39), ExecType (150) and ExecRestatementReason (378) of each ExecutionReport.

`TABLE` has the cash-market rows of § 4.7.9 of Deutsche Börse's ETI manual (release 9.0), in its
order and with its repetitions. `CODES` is what the reports are written from: those rows, and for
whatever the manual does not list, the nearest analogy.
"""

from enum import IntEnum, StrEnum, auto
from itertools import product
from typing import Final, NamedTuple


class Cause(IntEnum):
    """Why an order is reported. The value is its usual ExecRestatementReason."""

    RESTATED = 1
    OPERATOR = 8
    ADDED = 101
    REPLACED = 102
    CANCELLED = 103
    RESTING = 108
    CHANGED_TO_IOC = 114
    PHASE = 122
    MARKET_ORDER = 135
    ADD_PENDING = 138
    REPLACE_PENDING = 139
    ADD_APPLIED = 141
    REPLACE_APPLIED = 142
    END_OF_DAY = 146
    EXPIRED = 148
    CLOSING_ONLY = 149  # Each of these four is followed by the value for setting it aside.
    OPENING_ONLY = 151
    AUCTION_ONLY = 153
    INTRADAY_ONLY = 159
    ONE_CANCELS_OTHER = 164
    STOP = 172
    OTHER_USER = 181
    CANCEL_PENDING = 197
    CANCEL_APPLIED = 199
    TRAILING_STOP = 213


class State(StrEnum):
    """What has become of the order."""

    NEW = auto()
    PARTIAL = auto()
    REFILLED = auto()  # Partly filled, and showing a new peak.
    FILLED = auto()
    ICEBERG_FILLED = auto()
    SUSPENDED = auto()
    DELETED = auto()
    DELETED_SUSPENDED = auto()
    IOC = auto()  # Deleted by its execution condition, like the next two.
    FOK = auto()
    BOC = auto()
    SELF_MATCH = auto()  # Deleted to prevent one.


class Row(NamedTuple):
    scenario: str
    cause: Cause
    state: State
    ord_status: str
    exec_type: str
    reason: int

    @property
    def traded(self) -> bool:
        return self.exec_type == "F"


C, S = Cause, State

# fmt: off
_ROWS: Final = (
    # Scenario                             Cause                State                39   150  378
    # New order
    ("added",                              C.ADDED,             S.NEW,               "0", "0", 101),
    ("added, partly filled",               C.ADDED,             S.PARTIAL,           "1", "F", 101),
    ("added, filled (IOC too)",            C.ADDED,             S.FILLED,            "2", "F", 101),
    ("IOC added, no fill",                 C.ADDED,             S.IOC,               "4", "4", 105),
    ("FOK added, no fill",                 C.ADDED,             S.FOK,               "4", "4", 107),
    ("IOC added, partly filled",           C.ADDED,             S.IOC,               "4", "F", 105),
    ("BOC added, executable",              C.ADDED,             S.BOC,               "4", "4", 212),
    ("added outside its auction",          C.ADDED,             S.SUSPENDED,         "9", "0", 101),
    ("added in a freeze",                  C.ADD_PENDING,       S.NEW,               "A", "A", 138),
    ("pending add applied",                C.ADD_APPLIED,       S.NEW,               "0", "0", 141),
    ("iceberg added, refilled",            C.ADDED,             S.REFILLED,          "1", "F", 155),
    # Replace. Where the order changes owner, here or by another user, 378 is 181 instead.
    ("unfilled, replaced",                 C.REPLACED,          S.NEW,               "0", "5", 102),
    ("replaced, partly filled",            C.REPLACED,          S.PARTIAL,           "1", "F", 102),
    ("partial, replaced",                  C.REPLACED,          S.PARTIAL,           "1", "5", 102),
    ("replaced to what is filled",         C.REPLACED,          S.FILLED,            "2", "5", 102),
    ("partial, replaced, partly filled",   C.REPLACED,          S.PARTIAL,           "1", "F", 102),
    ("replaced, filled (IOC too)",         C.REPLACED,          S.FILLED,            "2", "F", 102),
    ("replaced to IOC, no fill",           C.REPLACED,          S.IOC,               "4", "4", 105),
    ("replaced to IOC, partly filled",     C.REPLACED,          S.IOC,               "4", "F", 105),
    ("replaced to FOK, no fill",           C.REPLACED,          S.FOK,               "4", "4", 107),
    ("replaced outside its auction",       C.REPLACED,          S.SUSPENDED,         "9", "5", 102),
    ("replaced to BOC, executable",        C.REPLACED,          S.BOC,               "4", "4", 212),
    ("replaced in a freeze",               C.REPLACE_PENDING,   S.NEW,               "E", "E", 139),
    ("pending replace applied",            C.REPLACE_APPLIED,   S.NEW,               "0", "5", 142),
    ("partial, pending replace applied",   C.REPLACE_APPLIED,   S.PARTIAL,           "1", "5", 142),
    ("pending replace to what is filled",  C.REPLACE_APPLIED,   S.FILLED,            "2", "5", 142),
    # Cancel
    ("cancelled",                          C.CANCELLED,         S.DELETED,           "4", "4", 103),
    ("cancelled in a freeze",              C.CANCEL_PENDING,    S.NEW,               "6", "6", 197),
    ("pending cancel applied",             C.CANCEL_APPLIED,    S.DELETED,           "4", "4", 199),
    ("cancelled outside its auction",      C.CANCELLED,         S.DELETED_SUSPENDED, "9", "4", 103),
    ("pending cancel after a fill",        C.CANCEL_APPLIED,    S.DELETED,           "4", "F", 199),
    ("BOC deleted by a call",              C.RESTING,           S.BOC,               "4", "4", 122),
    ("suspended, pending cancel applied",  C.CANCEL_APPLIED,    S.DELETED_SUSPENDED, "9", "4", 199),
    ("GTX deleted by a call",              C.EXPIRED,           S.DELETED,           "4", "4", 148),
    ("GTX deleted by a call, with a fill", C.EXPIRED,           S.DELETED,           "4", "F", 148),
    # Unsolicited
    ("unfilled, other user replaces",      C.OTHER_USER,        S.NEW,               "0", "D", 102),
    ("partial, other user replaces",       C.OTHER_USER,        S.PARTIAL,           "1", "D", 102),
    ("other user replaces to filled",      C.OTHER_USER,        S.FILLED,            "2", "D", 102),
    ("suspended, other user replaces",     C.OTHER_USER,        S.SUSPENDED,         "9", "D", 102),
    ("resting, partly filled",             C.RESTING,           S.PARTIAL,           "1", "F", 108),
    ("resting, filled",                    C.RESTING,           S.FILLED,            "2", "F", 108),
    ("market order, partly filled",        C.MARKET_ORDER,      S.PARTIAL,           "1", "F", 135),
    ("market order, filled",               C.MARKET_ORDER,      S.FILLED,            "2", "F", 135),
    ("stop triggered, partly filled",      C.STOP,              S.PARTIAL,           "1", "F", 172),
    ("stop triggered, filled",             C.STOP,              S.FILLED,            "2", "F", 172),
    ("OCO triggered, partly filled",       C.ONE_CANCELS_OTHER, S.PARTIAL,           "1", "F", 164),
    ("OCO triggered, filled",              C.ONE_CANCELS_OTHER, S.FILLED,            "2", "F", 164),
    ("closing only, partly filled",        C.CLOSING_ONLY,      S.SUSPENDED,         "9", "F", 150),
    ("opening only, partly filled",        C.OPENING_ONLY,      S.SUSPENDED,         "9", "F", 152),
    ("auction only, partly filled",        C.AUCTION_ONLY,      S.SUSPENDED,         "9", "F", 154),
    ("market order, fill and self-match",  C.MARKET_ORDER,      S.SELF_MATCH,        "4", "F", 135),
    ("stop, fill and self-match",          C.STOP,              S.SELF_MATCH,        "4", "F", 172),
    ("OCO, fill and self-match",           C.ONE_CANCELS_OTHER, S.SELF_MATCH,        "4", "F", 164),
    ("resting iceberg, refilled",          C.RESTING,           S.REFILLED,          "1", "F", 155),
    ("resting iceberg, filled",            C.RESTING,           S.ICEBERG_FILLED,    "2", "F", 155),
    ("reduced by a self-match, filled",    C.RESTING,           S.FILLED,            "2", "F", 108),
    ("opening only, partly filled",        C.OPENING_ONLY,      S.SUSPENDED,         "9", "F", 152),
    ("auction only, partly filled",        C.AUCTION_ONLY,      S.SUSPENDED,         "9", "F", 154),
    ("closing only, activated",            C.CLOSING_ONLY,      S.NEW,               "0", "D", 149),
    ("closing only, partial, activated",   C.CLOSING_ONLY,      S.PARTIAL,           "1", "D", 149),
    ("closing only, set aside",            C.CLOSING_ONLY,      S.SUSPENDED,         "9", "9", 150),
    ("opening only, activated",            C.OPENING_ONLY,      S.NEW,               "0", "D", 151),
    ("opening only, partial, activated",   C.OPENING_ONLY,      S.PARTIAL,           "1", "D", 151),
    ("opening only, set aside",            C.OPENING_ONLY,      S.SUSPENDED,         "9", "9", 152),
    ("auction only, activated",            C.AUCTION_ONLY,      S.NEW,               "0", "D", 153),
    ("auction only, partial, activated",   C.AUCTION_ONLY,      S.PARTIAL,           "1", "D", 153),
    ("auction only, set aside",            C.AUCTION_ONLY,      S.SUSPENDED,         "9", "9", 154),
    ("intraday only, activated",           C.INTRADAY_ONLY,     S.NEW,               "0", "D", 159),
    ("intraday only, partial, activated",  C.INTRADAY_ONLY,     S.PARTIAL,           "1", "D", 159),
    ("intraday only, set aside",           C.INTRADAY_ONLY,     S.SUSPENDED,         "9", "9", 160),
    ("unfilled, restated",                 C.RESTATED,          S.NEW,               "0", "D", 1),
    ("partial, restated",                  C.RESTATED,          S.PARTIAL,           "1", "D", 1),
    ("trailing stop moved",                C.TRAILING_STOP,     S.NEW,               "0", "D", 213),
    ("unfilled, changed by a phase",       C.PHASE,             S.NEW,               "0", "D", 122),
    ("partial, changed by a phase",        C.PHASE,             S.PARTIAL,           "1", "D", 122),
    ("PLP re-entry, no fill",              C.CHANGED_TO_IOC,    S.DELETED,           "4", "4", 114),
    ("PLP re-entry, filled",               C.CHANGED_TO_IOC,    S.FILLED,            "2", "F", 114),
    ("PLP re-entry, partly filled",        C.CHANGED_TO_IOC,    S.DELETED,           "4", "F", 114),
    ("suspended, restated",                C.RESTATED,          S.SUSPENDED,         "9", "D", 1),
    ("deleted by a self-match",            C.RESTING,           S.SELF_MATCH,        "4", "4", 103),
    ("unfilled, reduced by a self-match",  C.RESTATED,          S.NEW,               "0", "D", 1),
    ("partial, reduced by a self-match",   C.RESTATED,          S.PARTIAL,           "1", "D", 1),
    ("stop triggered",                     C.STOP,              S.NEW,               "0", "L", 172),
    ("OCO triggered",                      C.ONE_CANCELS_OTHER, S.NEW,               "0", "L", 164),
    ("market order, self-match",           C.MARKET_ORDER,      S.SELF_MATCH,        "4", "4", 135),
    ("stop triggered, self-match",         C.STOP,              S.SELF_MATCH,        "4", "4", 172),
    ("OCO triggered, self-match",          C.ONE_CANCELS_OTHER, S.SELF_MATCH,        "4", "4", 164),
    ("OCO, partial, triggered",            C.ONE_CANCELS_OTHER, S.PARTIAL,           "1", "L", 164),
)
# fmt: on
TABLE: Final = tuple(Row(*row) for row in _ROWS)

_PENDING: Final = {C.ADD_PENDING: "A", C.REPLACE_PENDING: "E", C.CANCEL_PENDING: "6"}
_EXEC_TYPES: Final = {
    **dict.fromkeys((C.ADDED, C.ADD_APPLIED), "0"),
    **dict.fromkeys((C.REPLACED, C.REPLACE_APPLIED), "5"),
    **dict.fromkeys((C.STOP, C.ONE_CANCELS_OTHER), "L"),
}
_RESTRICTED: Final = C.CLOSING_ONLY, C.OPENING_ONLY, C.AUCTION_ONLY, C.INTRADAY_ONLY
_NOT_DELETED: Final = {
    S.NEW: "0",
    S.PARTIAL: "1",
    S.REFILLED: "1",
    S.FILLED: "2",
    S.ICEBERG_FILLED: "2",
    S.SUSPENDED: "9",
}
_CONDITIONS: Final = {S.IOC: 105, S.FOK: 107, S.BOC: 212}


def _by_analogy(cause: Cause, traded: bool, state: State) -> tuple[str, str, int]:
    if pending := _PENDING.get(cause):
        return pending, pending, cause
    status, reason = _NOT_DELETED.get(state, "4"), _CONDITIONS.get(state, int(cause))
    exec_type = "4" if status == "4" else _EXEC_TYPES.get(cause, "D")
    if state is S.SUSPENDED and cause in (*_RESTRICTED, C.PHASE, C.END_OF_DAY):
        exec_type, reason = "9", cause + (cause in _RESTRICTED)
    elif state is S.SELF_MATCH and not traded:
        reason = C.CANCELLED
    return status, "F" if traded else exec_type, reason


_ALL: Final = {key: _by_analogy(*key) for key in product(Cause, (False, True), State)} | {
    (row.cause, row.traded, row.state): (row.ord_status, row.exec_type, row.reason) for row in TABLE
}
CODES: Final = {
    key: (f"150={exec_type}\x0139={status}\x01".encode(), int(reason))
    for key, (status, exec_type, reason) in _ALL.items()
}
"""By cause, whether it traded, and state: the fields 150 and 39, and the value of 378."""
