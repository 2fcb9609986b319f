"""The venue's messages: what the client can have read, and whether it asks for what it missed."""

import math
from dataclasses import dataclass

from fix_specs import msg_types, tags
from gateway.grading.checks import CROSSING_SECONDS, PATIENCE_SECONDS, Check
from gateway.grading.numbers import Numbers, covered_by, is_hard_reset, span
from gateway.grading.seen import Excerpt, Seen
from gateway.grading.tally import Tally


@dataclass
class _Gap:
    missing: range
    shown_by: Excerpt
    certain: bool
    excused: bool


class Delivery:
    def __init__(self, tally: Tally, *, complete: bool) -> None:
        self._tally = tally
        self._complete = complete
        self._numbers = Numbers()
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
        return self.known_for(message, now) > CROSSING_SECONDS

    def take(self, seen: Seen, *, heartbeats_unlogged: bool) -> bool:
        """Whether the venue says this for the first time."""
        numbers, number = self._numbers, seen.number()
        if number is None:
            return True
        if is_hard_reset(seen):
            numbers.restart(seen.number(tags.NewSeqNo))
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
            self._unasked = None
        elif logon or closed:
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
        self._disturbed_at, self._unasked = request.excerpt.time, None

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
            self._tally.find(
                Check.IGNORED_GAP,
                f"a ResendRequest for {span(gap.missing)}",
                f"none in {waited:.1f} seconds",
                gap.shown_by,
                certain=gap.certain,
            )

    def connection_ended(self) -> None:
        self._unasked = None

    def forget(self) -> None:
        self._numbers.restart(None)
        self._unasked = None
