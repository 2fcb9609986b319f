"""The client's answer to a ResendRequest, message by message."""

from typing import Final

from fix_specs import msg_types, tags
from fwbsim.certify.report.model import Difference
from fwbsim.certify.stage.scene import misplayed, nothing
from fwbsim.certify.stage.traffic import Entry, Failure, type_name
from fwbsim.certify.stage.witness import Witness

_RULE: Final = (
    "Each number asked for is sent again, unchanged but for PossDupFlag (43) and "
    "OrigSendingTime (122), or covered by a SequenceReset with GapFillFlag (123). "
    "Session messages are never sent again."
)
_MAY_CHANGE: Final = frozenset(
    {
        tags.BodyLength,
        tags.CheckSum,
        tags.SendingTime,
        tags.PossDupFlag,
        tags.PossResend,
        tags.OrigSendingTime,
        tags.LastMsgSeqNumProcessed,
    }
)


class ResendAnswer:
    def __init__(self, witness: Witness, bounded: bool) -> None:
        self._witness = witness
        self._originals: dict[int, Entry] = {}
        for entry in witness.entries:
            if entry.is_from_client(msg_types.Logon):
                self._originals.clear()  # Its numbers may have started again.
            elif entry.sender == "client" and not entry.flag(tags.PossDupFlag):
                self._originals[entry.number] = entry
        if not self._originals:
            raise misplayed("the client has sent nothing in this case that could be asked for")
        self.first = self._uncovered = min(self._originals)
        self._last = self.first if bounded else max(self._originals)
        self.end_seq_no = self._last if bounded else 0

    def completed_by(self, entry: Entry) -> bool:
        """Whether this message ends the answer. Raises a Failure if it is a wrong one."""
        if entry.sender != "client":
            return False
        if entry.type == msg_types.SequenceReset:
            self._gap_fill(entry)
        elif entry.number in self._originals:
            self._resent(entry, self._originals[entry.number])
        elif entry.get(tags.ClOrdID) and any(
            entry.get(tags.ClOrdID) == old.get(tags.ClOrdID) for old in self._originals.values()
        ):
            summary = "The client resent an order under a new MsgSeqNum"
            raise _wrong(entry, summary, "MsgSeqNum (34)", self._uncovered, entry.number)
        return self._uncovered > self._last

    def incomplete(self, seconds: float) -> Failure:
        expected = f"message {self._uncovered} again, or a gap fill"
        if self._uncovered == self.first:
            return nothing("ignored the ResendRequest", expected, seconds, _RULE)
        omission = f"answered the ResendRequest only up to {self._uncovered - 1} of {self._last}"
        return nothing(omission, expected, seconds, _RULE)

    def _gap_fill(self, entry: Entry) -> None:
        if not entry.flag(tags.GapFillFlag):
            summary = "The client answered the ResendRequest with a SequenceReset in reset mode"
            raise _wrong(entry, summary, "GapFillFlag (123)", "Y", entry.text(tags.GapFillFlag))
        self._check_header(entry)
        new, most = entry.whole(tags.NewSeqNo), self._witness.highest_number + 1
        if not entry.number < new <= most:
            summary = f"The gap fill's NewSeqNo (36) is {new}, which is not the next number"
            raise _wrong(entry, summary, "NewSeqNo (36)", f"{entry.number + 1} to {most}", new)
        self._uncovered = new

    def _resent(self, entry: Entry, original: Entry) -> None:
        self._check_header(entry)
        if entry.type in msg_types.ADMIN and entry.type != msg_types.Reject:
            name = type_name(entry.type)
            summary = f"The client resent a {name}, where a session message gets a gap fill"
            raise _wrong(entry, summary, "MsgType (35)", type_name(msg_types.SequenceReset), name)
        if not entry.get(tags.OrigSendingTime):
            summary = "The client resent a message without OrigSendingTime (122)"
            raise _wrong(
                entry, summary, "OrigSendingTime (122)", original.text(tags.SendingTime), ""
            )
        changed = set(entry.pairs) ^ set(original.pairs)
        if tag := min((tag for tag, _ in changed if tag not in _MAY_CHANGE), default=None):
            summary = f"The client resent message {entry.number} with tag {tag} changed"
            raise _wrong(entry, summary, f"Tag {tag}", original.text(tag), entry.text(tag))
        self._uncovered += 1

    def _check_header(self, entry: Entry) -> None:
        if not entry.flag(tags.PossDupFlag):
            summary = f"The client resent message {entry.number} without PossDupFlag (43)"
            raise _wrong(entry, summary, "PossDupFlag (43)", "Y", entry.text(tags.PossDupFlag))
        if entry.number != self._uncovered:
            summary = f"The client's answer to the ResendRequest leaves out {self._uncovered}"
            if entry.number < self._uncovered:
                summary = f"The client's answer to the ResendRequest repeats {entry.number}"
            raise _wrong(entry, summary, "MsgSeqNum (34)", self._uncovered, entry.number)


def _wrong(entry: Entry, summary: str, name: str, expected: object, received: object) -> Failure:
    found = Difference(name, str(expected) or "none", str(received) or "none")
    return Failure(summary, found, rule=_RULE, entry=entry)
