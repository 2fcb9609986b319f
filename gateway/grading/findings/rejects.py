"""Refusals of every kind, counted by cause."""

import re
from collections import Counter
from typing import Final, NamedTuple

from fix_specs import msg_types, tags
from gateway.grading.findings.results import Party, RejectCount
from gateway.grading.findings.seen import Seen

KEPT_CAUSES: Final = 100


class _Kind(NamedTuple):
    name: str
    reason_tag: int
    reasons: str
    status_tag: int = 0  # Where the message type alone does not say that it is a refusal.
    statuses: tuple[bytes, ...] = ()

    def reason(self, code: str) -> str:
        found = re.search(rf"(?:^|; ){re.escape(code)} ([^;]+)", self.reasons)
        return f"{self.reason_tag}={code}" + (f" {found[1]}" if found else "")


_QUOTE: Final = _Kind(
    "Quote",
    tags.QuoteRejectReason,
    "1 unknown symbol; 2 exchange closed; 3 exceeds limit; 4 too late; 5 unknown quote; "
    "6 duplicate; 7 invalid spread; 8 invalid price; 9 not authorised; 99 other",
    tags.QuoteStatus,
    (b"5",),
)
_KINDS: Final = {
    msg_types.Reject: _Kind(
        "Session",
        tags.SessionRejectReason,
        "0 invalid tag number; 1 required tag missing; 2 tag not defined for this message; "
        "3 undefined tag; 4 tag without a value; 5 value incorrect; 6 incorrect data format; "
        "9 CompID problem; 10 SendingTime accuracy; 11 invalid MsgType; 13 tag repeated; "
        "14 tag out of order; 15 group fields out of order; 16 wrong group count; 99 other",
    ),
    msg_types.BusinessMessageReject: _Kind(
        "Business",
        tags.BusinessRejectReason,
        "0 other; 1 unknown ID; 2 unknown security; 3 unsupported message type; "
        "4 application not available; 5 conditionally required field missing; 6 not authorised; "
        "8 throttled; 210 validation; 10000 order not found; 10001 price; "
        "10002 duplicate ClOrdID; 10009 restriction not in this phase; 10011 not in this phase",
    ),
    msg_types.ExecutionReport: _Kind(
        "Order",
        tags.OrdRejReason,
        "0 venue's option; 1 unknown symbol; 2 exchange closed; 3 exceeds limit; 4 too late; "
        "5 unknown order; 6 duplicate; 11 unsupported characteristic; 13 incorrect quantity; "
        "16 price exceeds band; 18 invalid price increment; 99 other",
        tags.ExecType,
        (b"8",),
    ),
    msg_types.OrderCancelReject: _Kind(
        "Cancel or replace",
        tags.CxlRejReason,
        "0 too late; 1 unknown order; 2 venue's option; 3 already pending; 6 duplicate ClOrdID; "
        "18 invalid price increment; 99 other",
    ),
    msg_types.OrderMassCancelReport: _Kind(
        "Mass cancel",
        tags.MassCancelRejectReason,
        "0 not supported; 1 unknown security; 99 other",
        tags.MassCancelResponse,
        (b"0",),
    ),
    msg_types.MarketDataRequestReject: _Kind(
        "Market data",
        tags.MDReqRejReason,
        "0 unknown symbol; 1 duplicate MDReqID; 2 insufficient bandwidth; 3 no permission; "
        "4 unsupported request type; 5 unsupported depth; 6 unsupported update type; "
        "7 unsupported AggregatedBook; 8 unsupported entry type",
    ),
    msg_types.QuoteRequestReject: _Kind(
        "Quote request",
        tags.QuoteRequestRejectReason,
        "1 unknown symbol; 2 exchange closed; 3 exceeds limit; 6 not authorised; 99 other",
    ),
    msg_types.QuoteStatusReport: _QUOTE,
    msg_types.MassQuoteAcknowledgement: _QUOTE,
    msg_types.UserResponse: _Kind(
        "Trader logon",
        tags.UserStatus,
        "3 user not recognised; 4 password incorrect; 6 other",
        tags.UserStatus,
        (b"3", b"4", b"6"),
    ),
}
_RULE_AND_FIELD: Final = re.compile(r"(.{1,80}?)(?: = .* is refused|( is missing)): ")
_PARTICULARS: Final = re.compile(r"'[^']*'|(?<![(\d])\d[\d.:-]*+(?!\))")


def is_refusal(seen: Seen) -> bool:
    kind, fields = _KINDS.get(seen.msg_type), seen.fields
    if kind is None:
        return False
    if kind is _QUOTE and tags.QuoteEntryRejectReason in fields:
        return True
    status_reply = fields.get(tags.ExecTransType) == b"3"
    return not kind.status_tag or (
        fields.get(kind.status_tag) in kind.statuses and not status_reply
    )


def cause_of(refusal: Seen) -> str:
    """The reason code, and what Text says without the values that differ from case to case."""
    kind, text = _KINDS[refusal.msg_type], refusal.text(tags.Text)
    code = refusal.text(kind.reason_tag)[:20]
    if ours := _RULE_AND_FIELD.match(text):
        subject = ours[1] + (ours[2] or "")
    else:
        subject = _PARTICULARS.sub("#", text)[:80]
    return ": ".join(filter(None, (code and kind.reason(code), subject))) or "no cause given"


class Rejects:
    def __init__(self) -> None:
        self._counts: Counter[tuple[Party, str, str]] = Counter()
        self._examples: dict[tuple[Party, str, str], str] = {}

    def count(self, refusal: Seen) -> None:
        by: Party = "client" if refusal.excerpt.from_client else "venue"
        kind = _KINDS[refusal.msg_type].name
        key = by, kind, cause_of(refusal)
        if key not in self._counts and len(self._counts) >= KEPT_CAUSES:
            key = by, kind, "other causes"
        self._counts[key] += 1
        self._examples[key] = refusal.text(tags.Text)

    def table(self) -> list[RejectCount]:
        return [
            RejectCount(by=key[0], kind=key[1], cause=key[2], count=n, example=self._examples[key])
            for key, n in self._counts.most_common()
        ]
