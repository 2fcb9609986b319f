"""Whether a client's timestamps can be true."""

from collections.abc import Iterator
from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import CLOCK_SECONDS, CROSSING_SECONDS, Check, Fault, Weight
from gateway.grading.findings.seen import Seen, shown
from gateway.wire import parse_timestamp

STALE_SECONDS: Final = 900
"""A request may wait this long to be sent, as in a ticket that someone has open."""
_AHEAD_SECONDS: Final = 60
_FROZEN_SECONDS: Final = 5
_KEPT_ORDERS: Final = 100
_CHANGES: Final = msg_types.OrderCancelRequest, msg_types.OrderCancelReplaceRequest


class Times:
    def __init__(self, *, scripted: bool) -> None:
        # A script asks for a cancel only after the order is answered. Others may make both at once.
        self._apart = 0.002 if scripted else 0.1
        self._market_stamp = b""
        self._transact_time: tuple[bytes, float] = b"", 0  # And when it was first sent.
        self._of_orders: dict[bytes, float] = {}  # The same, for each of the latest orders.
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
            yield from self._transact_time_faults(seen, sent, before[0] if before else sent)

    def _transact_time_faults(self, seen: Seen, sent: float, last: float) -> Iterator[Fault]:
        name, stamp = "TransactTime (60)", seen.fields[tags.TransactTime]
        made = sent if stamp == seen.fields[tags.SendingTime] else parse_timestamp(stamp)
        if stamp != self._transact_time[0]:
            self._transact_time = stamp, sent
        if made is None:
            return
        age, frozen = sent - made, sent - self._transact_time[1] > _FROZEN_SECONDS
        copied = self._is_that_of_its_order(seen, stamp, sent, last)
        if -_AHEAD_SECONDS <= age <= STALE_SECONDS and not (frozen or copied):
            return
        market = parse_timestamp(self._market_stamp)
        if market and abs(made - market) <= CLOCK_SECONDS < abs(sent - market):
            return
        if age < -_AHEAD_SECONDS:
            weight = Weight.FAILURE if age < -CLOCK_SECONDS else Weight.TOLERATED
            yield _implausible(name, stamp, f"{_span(-age)} after the message was sent", weight)
        elif seen.is_repeated:
            return
        elif age > STALE_SECONDS:
            yield _implausible(name, stamp, f"{_span(age)} before the message was sent")
        else:
            yield _implausible(name, stamp, "that of its order" if copied else "as in earlier ones")

    def _is_that_of_its_order(self, seen: Seen, stamp: bytes, sent: float, last: float) -> bool:
        """`last` is when the message before was sent: by then the client's clock had moved on."""
        if seen.msg_type == msg_types.NewOrderSingle:
            self._of_orders[stamp] = sent
            if len(self._of_orders) > _KEPT_ORDERS:
                del self._of_orders[next(iter(self._of_orders))]
        elif seen.msg_type in _CHANGES:
            apart = self._apart if stamp[18:].strip(b"0") else 1
            return last - self._of_orders.get(stamp, last) > apart
        return False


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
    for unit, size in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds > 1.9 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
