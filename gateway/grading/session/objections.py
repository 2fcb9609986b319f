"""A client's objection to one of this venue's messages, all of which its dictionary allows."""

from collections.abc import Iterable
from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import Check, Fault, proven
from gateway.grading.findings.seen import Excerpt, Seen
from gateway.wire.fields import read_fields

# The published dictionaries of FIX 5.0 SP2 disagree on these, and the venue learns from the Reject.
_DISPUTED: Final = msg_types.MarketDataSnapshotFullRefresh, msg_types.SecurityList
# Nobody asks for these, so a client may say that it has no use for them.
_UNASKED: Final = msg_types.News, msg_types.TradingSessionStatus
DONT_KNOW_TRADE: Final = b"Q"


def disowned(answer: Seen, recent: Iterable[Excerpt]) -> Fault:
    """A client need not know a report that comes twice, or one on an order that is not its own."""
    messages = [(excerpt.from_client, read_fields(excerpt.start)) for excerpt in recent]
    exec_id = answer.fields.get(tags.ExecID)
    reports = [
        fields for ours, fields in messages if not ours and fields.get(tags.ExecID) == exec_id
    ]
    own = {fields.get(tags.ClOrdID) for ours, fields in messages if ours} - {None}
    certain = len(reports) == 1 and reports[0].get(tags.ClOrdID) in own
    certain = certain and reports[0].get(tags.PossResend) != b"Y"
    cause = answer.text(tags.Text) or "no reason given"
    summary = f"The client did not know the report {answer.text(tags.ExecID)}: {cause}"
    return Fault(Check.UNCALLED_FOR, summary, "no DontKnowTrade", f"35=Q: {cause}", proven(certain))


def objection(reject: Seen, rejected: Excerpt | None) -> Fault | None:
    if reject.msg_type not in (msg_types.Reject, msg_types.BusinessMessageReject):
        return None
    msg_type = reject.fields.get(tags.RefMsgType)
    if rejected:
        msg_type = read_fields(rejected.start).get(tags.MsgType)
    if reject.msg_type == msg_types.Reject:
        lawful = msg_type in _DISPUTED and reject.fields.get(tags.BeginString) == b"FIXT.1.1"
        lawful |= reject.number(tags.RefTagID) == tags.ExecInst  # QuickFIX/Go takes only one.
    else:
        lawful = msg_type in _UNASKED
    cause = reject.text(tags.Text) or "no reason given"
    summary = f"The client rejected the venue's message {reject.text(tags.RefSeqNum)}: {cause}"
    received = f"35={reject.text(tags.MsgType)}: {cause}"
    return Fault(Check.UNCALLED_FOR, summary, "no reject", received, proven(not lawful))
