"""The venue's messages: what the client can have read, and whether it asks for what it missed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import (
    CROSSING_SECONDS,
    PATIENCE_SECONDS,
    Check,
    Fault,
    Weight,
    proven,
    wrong,
)
from gateway.grading.findings.seen import Excerpt, Seen
from gateway.grading.findings.tally import Tally
from gateway.grading.session.numbers import Numbers, covered_by, is_hard_reset, span


@dataclass
class _Gap:
    missing: range
    shown_by: Excerpt
    certain: bool
    excused: bool


class Delivery:
    def __init__(self, tally: Tally, *, complete: bool, scripted: bool) -> None:
        self._tally = tally
        self._complete = complete
        self._scripted = scripted
        self._numbers = Numbers()
        self._read_until = 0  # The position of the latest TestRequest that a script has waited for.
        self._passed_over = range(0)  # By a SequenceReset.
        self._gap_start = 0  # Of the latest gap.
        self._filled_by: Excerpt | None = None
        self._unasked: _Gap | None = None
        self._disturbed_at = -math.inf
        """The last moment at which the client was not simply reading one message after another."""
        self.uncounted_logouts = 0
        """Answers to refused logons, whose numbers the client may or may not have counted."""
        self.unlogged = 0

    @property
    def in_doubt(self) -> bool:
        """Behind a gap, the client reads nothing until the gap is filled."""
        return bool(self._numbers.gaps)

    def known_for(self, message: Excerpt, now: float) -> float:
        """For how many seconds the client has been able to read this message."""
        return 0 if self.in_doubt else now - max(message.time, self._disturbed_at)

    def knew(self, message: Excerpt, now: float) -> bool:
        return (
            message.position < self._read_until or self.known_for(message, now) > CROSSING_SECONDS
        )

    def answered(self, test_request: Excerpt) -> None:
        if self._scripted and not self.in_doubt:
            self._read_until = test_request.position

    def take(self, seen: Seen, *, heartbeats_unlogged: bool) -> bool:
        """Whether the venue says this for the first time."""
        numbers, number = self._numbers, seen.number()
        if number is None:
            return True
        if is_hard_reset(seen):
            new = seen.number(tags.NewSeqNo)
            self._passed_over = range(0) if numbers.gaps else numbers.skipped_by(new or 0)
            numbers.restart(new)
            self._unasked = None
            return True
        repeated, first = seen.flag(tags.PossDupFlag), numbers.next is None
        if repeated and first:
            return False  # It does not say how far the numbers have come.
        logon = seen.msg_type == msg_types.Logon and not repeated
        if logon:
            self._log_on(seen, number)
        skipped, closed = numbers.skipped_by(number), not numbers.gaps
        if first or logon or skipped or repeated or not closed:
            self._disturbed_at = seen.excerpt.time
        fresh = numbers.take(covered_by(seen, number))
        if not numbers.gaps:
            self._filled_by = self._filled_by if closed else seen.excerpt
            self._unasked = None
        elif logon or closed:
            self._gap_start, self._filled_by = numbers.gaps[0].start, None
            # At a Logon, an operator may have set the numbers to what the client expects.
            certain = self._complete and not logon
            excused = heartbeats_unlogged and not logon
            self._unasked = _Gap(numbers.gaps[0], seen.excerpt, certain, excused)
            self._tally.occasions[Check.IGNORED_GAP] += not excused
        return fresh

    def _log_on(self, seen: Seen, number: int) -> None:
        expected = self._numbers.next or number
        if seen.flag(tags.ResetSeqNumFlag) or number < expected:
            self._numbers.restart(number)
        elif number <= expected + self.uncounted_logouts:
            self._numbers.next = number
        self.uncounted_logouts = 0

    def asked(self, request: Seen) -> None:
        self._tally.occasions[Check.FAULTY_RESEND_REQUEST] += 1
        gap = self._unasked
        if fault := next(self._request_faults(request), None):
            self._tally.find(fault, request.excerpt, [gap.shown_by] if gap else [])
        self._disturbed_at, self._unasked = request.excerpt.time, None

    def _request_faults(self, request: Seen) -> Iterator[Fault]:
        check, gap, filled = Check.FAULTY_RESEND_REQUEST, self._unasked, self._filled_by
        first, last = request.number(tags.BeginSeqNo), request.number(tags.EndSeqNo)
        if first is None or last is None:
            return
        if first == 0:
            yield wrong(check, "BeginSeqNo (7)", "0", "1 or more", Weight.TOLERATED)
        if 0 < last < first:
            yield wrong(check, "EndSeqNo (16)", str(last), f"0, or at least {first}")
        if not self._complete:
            return
        if gap and first > gap.missing.start:
            yield wrong(
                check, "BeginSeqNo (7)", str(first), str(gap.missing.start), proven(gap.certain)
            )
        if first in self._passed_over:
            summary = "The client ignored the SequenceReset, and asked for numbers before NewSeqNo"
            yield Fault(check, summary, "no ResendRequest", f"BeginSeqNo (7) = {first}")
        if first > (self._numbers.next or first):
            expected = f"below {self._numbers.next}, the venue's next number"
            yield wrong(check, "BeginSeqNo (7)", str(first), expected, Weight.TOLERATED)
        if filled and first == self._gap_start and self.knew(filled, request.sent_at):
            summary = f"The client sent another ResendRequest for the filled gap at {first}"
            yield Fault(
                check, summary, "no ResendRequest", f"BeginSeqNo (7) = {first}", Weight.TOLERATED
            )

    def check(self, now: float, *, ending: bool = False) -> None:
        gap = self._unasked
        if gap is None:
            return
        waited = now - gap.shown_by.time
        if waited > (CROSSING_SECONDS if ending or gap.excused else PATIENCE_SECONDS):
            self._unasked, self._numbers.gaps = None, []
            if gap.excused:
                self.unlogged += gap.missing.stop - gap.missing.start
                return
            expected = f"a ResendRequest for {span(gap.missing)}"
            summary = f"The client ignored the gap in the venue's numbers: it owes {expected}"
            received = f"none in {waited:.1f} seconds"
            fault = Fault(Check.IGNORED_GAP, summary, expected, received, proven(gap.certain))
            self._tally.find(fault, gap.shown_by)

    def connection_ended(self) -> None:
        self._unasked = self._filled_by = None
        self._passed_over = range(0)

    def forget(self) -> None:
        self._numbers.restart(None)
        self.connection_ended()
