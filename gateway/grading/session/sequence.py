"""The client's sequence numbers, and how it serves a ResendRequest."""

from dataclasses import dataclass

from fix_specs import tags
from gateway.grading.findings.checks import (
    CROSSING_SECONDS,
    PATIENCE_SECONDS,
    Check,
    Fault,
    Weight,
    proven,
)
from gateway.grading.findings.seen import Excerpt, Seen
from gateway.grading.findings.tally import Tally
from gateway.grading.session.delivery import Delivery
from gateway.grading.session.numbers import Numbers, covered_by, is_hard_reset, span
from gateway.grading.session.resends import Resends


@dataclass
class _Debt:
    owed: range
    request: Excerpt
    progress: Excerpt


class Sequence:
    def __init__(self, tally: Tally, delivery: Delivery, kept: int, *, complete: bool) -> None:
        self._complete = complete
        self._resends = Resends(tally, kept)
        self._tally = tally
        self._delivery = delivery
        self.numbers = Numbers()
        self._debt: _Debt | None = None
        self._jump: tuple[range, Excerpt] | None = None
        self._after_garbled = self._had_gap = False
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
            self._resends.forget()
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
        if low and (repeated or self._debt or numbers.gap_at(number)):
            # Behind a gap may be numbers that the client has taken, and not yet sent.
            certain = self._complete and not self._had_gap
            self._resends.resent(seen, number, numbers.next if certain else None)
        elif low:
            expected = f"MsgSeqNum (34) = {numbers.next}"
            summary = f"MsgSeqNum (34) is {number}, which is too low: it should be {numbers.next}"
            tally.find(Fault(Check.SEQ_NUM_TOO_LOW, summary, expected, f"{number}"), seen.excerpt)
            numbers.next = covered.stop
            self._resends.forget()
            return False
        else:
            self._take_new(seen, number, after_garbled)
        if (debt := self._debt) and debt.owed.start in covered:
            debt.owed, debt.progress = range(covered.stop, debt.owed.stop), seen.excerpt
            if not debt.owed:
                self._debt = None
                tally.features["ResendRequest served"] += 1
        return numbers.take(covered)

    def _take_new(self, seen: Seen, number: int, after_garbled: bool) -> None:
        tally = self._tally
        tally.occasions[Check.SEQ_NUM_TOO_LOW] += 1
        tally.occasions[Check.SEQ_NUM_SKIPPED] += 1
        if not seen.flag(tags.PossDupFlag):
            if (skipped := self.numbers.skipped_by(number)) and not after_garbled:
                self._jump = skipped, seen.excerpt
        elif self._complete and self._logon_number and not self._resends.ever_asked:
            summary = f"PossDupFlag (43) is Y on message {number}, which is sent for the first time"
            fault = Fault(
                Check.FAULTY_RESEND, summary, "no PossDupFlag (43)", "Y", Weight.TOLERATED
            )
            tally.find(fault, seen.excerpt)
        elif not self._debt or tags.ClOrdID not in seen.fields:
            self._resends.resent(seen, number, None)
            return
        self._resends.first_sent(seen, number, self.owed)

    def _hard_reset(self, seen: Seen) -> None:
        self.numbers.restart(seen.number(tags.NewSeqNo))
        if debt := self._debt:
            self._debt = None
            fault = Fault(
                Check.FAULTY_RESEND,
                "The client answered the ResendRequest with a SequenceReset in reset mode",
                f"{span(debt.owed)} resent, or a SequenceReset with GapFillFlag (123) = Y",
                "a SequenceReset in reset mode, which gives up whatever was lost",
            )
            self._tally.find(fault, seen.excerpt, [debt.request])

    def resend_requested(self, request: Seen) -> None:
        """A jump counts only now: one that the venue does not ask about is a hole in the log."""
        self._resends.requested(request)
        self._had_gap = bool(self.numbers.gaps)
        first, end = request.number(tags.BeginSeqNo), self.numbers.next or 0
        if not first or first >= end:
            return
        if self._jump and first in self._jump[0]:
            (skipped, jump), self._jump = self._jump, None
            expected, received = f"MsgSeqNum (34) = {skipped.start}", f"{skipped.stop}"
            summary = f"MsgSeqNum (34) jumps from {skipped.start - 1} to {skipped.stop}"
            # Another engine's log may have lost the messages between.
            weight = Weight.TOLERATED if self._complete else Weight.DOUBT
            fault = Fault(Check.SEQ_NUM_SKIPPED, summary, expected, received, weight)
            self._tally.find(fault, jump, [request.excerpt])
        # The client's own log shows no gap. What it owes at least is all before its Logon.
        if first < self._logon_number:
            end = self._logon_number
        gap = self.numbers.gap_at(first) or range(end)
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
        expected = f"MsgSeqNum {span(debt.owed)} resent or gap-filled"
        summary = f"The client left the ResendRequest unserved from {debt.owed.start} on"
        fault = Fault(Check.IGNORED_RESEND_REQUEST, summary, expected, received, proven(certain))
        self._tally.find(fault, debt.request, [debt.progress, self._tally.recent[-1]])

    def connection_ended(self) -> None:
        self._debt = self._jump = None
        self._resends.connection_ended()

    def forget(self) -> None:
        self.connection_ended()
        self._logon_number = 0
        self.numbers.restart(None)
        self._resends.forget()
