"""Logons and their answers.

Another engine's log does not say which connection a message came over. A Logon there may be a
second copy's, while the first carries on, so it counts only once something shows that it got in.
"""

from dataclasses import dataclass

from fix_specs import tags
from gateway.grading.findings.checks import Check, Fault, proven
from gateway.grading.findings.seen import Seen
from gateway.grading.findings.tally import Tally


@dataclass
class Attempt:
    logon: Seen
    quiet_since: float
    """The time of the last message that may be of the connection before."""
    taken: bool = False
    """Whether the traffic is being read as that of its connection."""
    passed: bool = False
    """Whether the connection before has carried on."""


class Logons:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self.waiting: Attempt | None = None
        self.unanswered = 0

    def tried(self, logon: Seen, now: float) -> Attempt:
        before = self.waiting
        self.give_up()
        self.waiting = Attempt(logon, before.quiet_since if before and not before.passed else now)
        return self.waiting

    def followed_by(self, number: int, expected: int | None) -> Attempt | None:
        """The Logon behind which a client that does not wait for the answer sends this number."""
        attempt = self.waiting
        if attempt is None or attempt.taken or attempt.passed:
            return None
        if number != expected and number == (attempt.logon.number() or 0) + 1:
            return attempt
        attempt.passed, attempt.quiet_since = True, attempt.logon.excerpt.time
        return None

    def accepted(self) -> Seen | None:
        attempt, self.waiting = self.waiting, None
        self._tally.occasions[Check.REFUSED_LOGON] += attempt is not None
        return attempt.logon if attempt else None

    def refused(self, logon: Seen, logout: Seen) -> None:
        """Anyone can name a session, and a venue may be closed: mostly this is but a warning."""
        if self.waiting and self.waiting.logon is logon:
            self.waiting = None
        self._tally.occasions[Check.REFUSED_LOGON] += 1
        cause = logout.text(tags.Text) or "no cause given"
        too_low = "too low" in cause.lower()
        fault = Fault(
            Check.SEQ_NUM_TOO_LOW if too_low else Check.REFUSED_LOGON,
            f"The venue refused the Logon: {cause}",
            "a Logon that the venue accepts",
            f"a Logout: {cause}",
            proven(too_low),
        )
        self._tally.find(fault, logon.excerpt, [logout.excerpt])

    def give_up(self) -> None:
        self.unanswered += self.waiting is not None
        self.waiting = None

    def forget(self) -> None:
        self.waiting = None
