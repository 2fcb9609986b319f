"""The client's sequence numbers, and how it serves a ResendRequest."""

from dataclasses import dataclass

from fix_specs import msg_types, tags
from gateway.grading.checks import CROSSING_SECONDS, PATIENCE_SECONDS, Check
from gateway.grading.delivery import Delivery
from gateway.grading.numbers import Numbers, covered_by, is_hard_reset, span
from gateway.grading.seen import Excerpt, Seen
from gateway.grading.tally import Tally

_NEVER_RESENT = msg_types.ADMIN - {msg_types.Reject, msg_types.SequenceReset}


@dataclass
class _Debt:
    owed: range
    request: Excerpt
    progress: Excerpt


class Sequence:
    def __init__(self, tally: Tally, delivery: Delivery) -> None:
        self._tally = tally
        self._delivery = delivery
        self.numbers = Numbers()
        self._debt: _Debt | None = None
        self._jump: tuple[range, Excerpt] | None = None
        self._after_garbled = False
        self._logon_number = 0

    @property
    def owed(self) -> range | None:
        return self._debt.owed if self._debt else None

    def log_on(self, number: int) -> None:
        """Whether a Logon's number will do is for the venue to say: it may reset at each."""
        self._debt = self._jump = None
        self._logon_number = number
        if number < (self.numbers.next or 0):
            self.numbers.restart(number)
        self.numbers.take(range(number, number + 1))

    def garbled(self) -> None:
        self._after_garbled = True

    def take(self, seen: Seen, number: int) -> bool:
        """Whether the client says this for the first time."""
        numbers, tally = self.numbers, self._tally
        after_garbled, self._after_garbled = self._after_garbled, False
        if is_hard_reset(seen):
            self._hard_reset(seen)
            return True
        repeated, covered = seen.flag(tags.PossDupFlag), covered_by(seen, number)
        low = numbers.next is not None and number < numbers.next
        if repeated or (low and (self._debt or numbers.gap_at(number))):
            self._check_resent(seen)
        elif low:
            expected = f"MsgSeqNum (34) = {numbers.next}"
            tally.find(Check.SEQ_NUM_TOO_LOW, expected, f"{number}", seen.excerpt)
            numbers.next = covered.stop
            return False
        else:
            tally.occasions[Check.SEQ_NUM_TOO_LOW] += 1
            tally.occasions[Check.SEQ_NUM_SKIPPED] += 1
            if (skipped := numbers.skipped_by(number)) and not after_garbled:
                self._jump = skipped, seen.excerpt
        if (debt := self._debt) and debt.owed.start in covered:
            debt.owed, debt.progress = range(covered.stop, debt.owed.stop), seen.excerpt
            if not debt.owed:
                self._debt = None
                tally.features["ResendRequest served"] += 1
        return numbers.take(covered)

    def _check_resent(self, seen: Seen) -> None:
        tally, check = self._tally, Check.FAULTY_RESEND
        tally.occasions[check] += 1
        if not seen.flag(tags.PossDupFlag):
            received = seen.text(tags.PossDupFlag) or "no such field"
            tally.find(check, "PossDupFlag (43) = Y", received, seen.excerpt)
        elif seen.msg_type in _NEVER_RESENT:
            received = f"a session message (35={seen.text(tags.MsgType)}), sent again"
            tally.find(check, "a gap fill", received, seen.excerpt, certain=False)
        elif tags.OrigSendingTime not in seen.fields and seen.msg_type != msg_types.SequenceReset:
            tally.find(check, "OrigSendingTime (122)", "no such field", seen.excerpt)

    def _hard_reset(self, seen: Seen) -> None:
        self.numbers.restart(seen.number(tags.NewSeqNo))
        if debt := self._debt:
            self._debt = None
            self._tally.find(
                Check.FAULTY_RESEND,
                f"{span(debt.owed)} resent, or a SequenceReset with GapFillFlag (123) = Y",
                "a SequenceReset in reset mode, which gives up whatever was lost",
                seen.excerpt,
                [debt.request],
                certain=False,
            )

    def resend_requested(self, request: Seen) -> None:
        """A jump counts only now: one that the venue does not ask about is a hole in the log."""
        first = request.number(tags.BeginSeqNo)
        if not first or first >= (self.numbers.next or 0):
            return
        if self._jump and first in self._jump[0]:
            (skipped, jump), self._jump = self._jump, None
            expected, received = f"MsgSeqNum (34) = {skipped.start}", f"{skipped.stop}"
            related = [request.excerpt]
            self._tally.find(
                Check.SEQ_NUM_SKIPPED, expected, received, jump, related, certain=False
            )
        # The client's own log shows no gap. What it owes at least is all before its Logon.
        gap = self.numbers.gap_at(first) or range(max(self._logon_number, first + 1))
        last = request.number(tags.EndSeqNo) or gap.stop
        owed = range(first, min(gap.stop, last + 1))
        if owed and not (self._debt and self._debt.owed.start == first):
            self._debt = _Debt(owed, request.excerpt, request.excerpt)
            self._tally.occasions[Check.IGNORED_RESEND_REQUEST] += 1

    def check(self, now: float, *, ending: bool = False) -> None:
        if debt := self._debt:
            waited = self._delivery.known_for(debt.progress, now)
            if waited > (CROSSING_SECONDS if ending else PATIENCE_SECONDS):
                self._unpaid(debt, f"nothing for {debt.owed.start} in {waited:.1f} seconds", True)

    def logged_out(self, logout: Seen) -> None:
        if debt := self._debt:
            certain = self._delivery.knew(debt.progress, logout.sent_at)
            self._unpaid(debt, f"a Logout, and nothing for {debt.owed.start}", certain)

    def _unpaid(self, debt: _Debt, received: str, certain: bool) -> None:
        self._debt = None
        self._tally.find(
            Check.IGNORED_RESEND_REQUEST,
            f"MsgSeqNum {span(debt.owed)} resent or gap-filled",
            received,
            debt.request,
            [debt.progress, self._tally.recent[-1]],
            certain=certain,
        )

    def connection_ended(self) -> None:
        self._debt = self._jump = None

    def forget(self) -> None:
        self.connection_ended()
        self._logon_number = 0
        self.numbers.restart(None)
