"""Whether a client's timestamps can be true."""

from collections.abc import Iterator
from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import CLOCK_SECONDS, CROSSING_SECONDS, Check, Fault, Weight
from gateway.grading.findings.seen import Seen, shown
from gateway.wire import parse_timestamp

STALE_SECONDS: Final = 900
"""A request may wait this long to be sent, as in a ticket that someone has open."""
_FROZEN_SECONDS: Final = 5


class Times:
    def __init__(self) -> None:
        self._market_stamp = b""
        self._transact_time: tuple[bytes, float] = b"", 0  # And when it was first sent.
        self.restart()

    def restart(self) -> None:
        """On a new connection, the clock may have been set."""
        self._sent: tuple[float, bytes] | None = None
        self._questions: dict[bytes, float] = {}

    def from_venue(self, seen: Seen) -> None:
        """The market's clock may be set anywhere, and a client may follow it."""
        self._market_stamp = seen.fields.get(tags.TransactTime, self._market_stamp)
        if seen.msg_type == msg_types.TestRequest:
            self._questions = {seen.fields.get(tags.TestReqID, b""): seen.excerpt.time}

    def faults(self, seen: Seen, *, timed: bool) -> Iterator[Fault]:
        """`timed` if the times at which the messages were seen are the venue's own."""
        stamp = seen.fields.get(tags.SendingTime, b"")
        sent = parse_timestamp(stamp)
        if sent is None:
            return
        before, self._sent = self._sent, (sent, stamp)
        asked = self._questions.pop(seen.fields.get(tags.TestReqID, b""), None)
        # An answer cannot have left before its question, whatever the clocks' difference.
        too_early = timed and asked and asked - seen.sent_at > CROSSING_SECONDS
        if before and before[0] - sent > CROSSING_SECONDS:
            yield _implausible("SendingTime (52)", stamp, f"before the last, {shown(before[1])}")
        elif before and before[1] == stamp and too_early and seen.msg_type == msg_types.Heartbeat:
            yield _implausible("SendingTime (52)", stamp, "as it was: the clock stands still")
        if tags.TransactTime in seen.fields:
            yield from self._transact_time_faults(seen, sent)

    def _transact_time_faults(self, seen: Seen, sent: float) -> Iterator[Fault]:
        name, stamp = "TransactTime (60)", seen.fields[tags.TransactTime]
        made = sent if stamp == seen.fields[tags.SendingTime] else parse_timestamp(stamp)
        if stamp != self._transact_time[0]:
            self._transact_time = stamp, sent
        if made is None:
            return
        age, frozen = sent - made, sent - self._transact_time[1] > _FROZEN_SECONDS
        if -CLOCK_SECONDS <= age <= STALE_SECONDS and not frozen:
            return
        market = parse_timestamp(self._market_stamp)
        if market and abs(made - market) <= CLOCK_SECONDS < abs(sent - market):
            return
        if age < -CLOCK_SECONDS:
            what = f"{_span(-age)} after the message was sent; is it in local time?"
            yield _implausible(name, stamp, what, Weight.FAILURE)
        elif not seen.is_repeated:
            stale = f"{_span(age)} before the message was sent"
            yield _implausible(name, stamp, stale if age > STALE_SECONDS else "as in earlier ones")


def clock_faults(logon: Seen, answer: Seen) -> Iterator[Fault]:
    """For a venue that does not mind the difference itself."""
    stamp = logon.fields.get(tags.SendingTime, b"")
    ours, theirs = parse_timestamp(stamp), parse_timestamp(answer.fields.get(tags.SendingTime, b""))
    if ours and theirs and abs(ours - theirs) > CLOCK_SECONDS:
        yield _implausible(
            "SendingTime (52)", stamp, f"{_span(abs(ours - theirs))} off the venue's"
        )


def _implausible(name: str, stamp: bytes, what: str, weight: Weight = Weight.TOLERATED) -> Fault:
    received = f"{shown(stamp)}, {what}"
    summary = f"{name} is {received}"
    return Fault(Check.IMPLAUSIBLE_TIME, summary, f"{name} = the time in UTC", received, weight)


def _span(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3_600)):
        if seconds > 1.9 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds / 60:.0f} minutes"
