"""What a venue's answer says, in either dialect."""

import re
from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.seen import Seen, decimal

_DUPLICATE_TEXT: Final = re.compile(rb"^duplicate|has already used it today$", re.IGNORECASE)
_NANOSECONDS_A_DAY: Final = 86_400 * 10**9


def is_filled(report: Seen) -> bool:
    filled = decimal(report.fields.get(tags.CumQty))
    return bool(filled) and filled == decimal(report.fields.get(tags.OrderQty))


def day_of(answer: Seen) -> bytes | int | None:
    """By the venue's clock, which need not be the wall clock."""
    if (nanoseconds := answer.number(tags.UTransactTime)) is not None:
        return nanoseconds // _NANOSECONDS_A_DAY
    return answer.fields.get(tags.TransactTime, b"")[:8] or None


def says_duplicate(refusal: Seen) -> bool:
    fields = refusal.fields
    return refusal.msg_type != msg_types.Reject and (
        b"6" in (fields.get(tags.OrdRejReason), fields.get(tags.CxlRejReason))
        or fields.get(tags.BusinessRejectReason) == b"10002"
        or bool(_DUPLICATE_TEXT.search(fields.get(tags.Text, b"")))
    )


def says_unknown(refusal: Seen, whole: bool) -> bool:
    """T7 has one code for an unknown order and for one that has just ended."""
    fields = refusal.fields
    not_found = whole and fields.get(tags.BusinessRejectReason) == b"10000"
    return not_found or fields.get(tags.CxlRejReason) == b"1"
