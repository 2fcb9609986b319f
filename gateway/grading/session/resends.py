"""Whether what a client sends again keeps to the range that was asked for, and to the original."""

from collections import Counter, OrderedDict
from collections.abc import Iterator
from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import Check, Fault, Weight, wrong
from gateway.grading.findings.seen import KEPT_BYTES, Excerpt, Seen, shown
from gateway.grading.findings.tally import Tally
from gateway.grading.messages.specification import named
from gateway.grading.session.numbers import covered_by
from gateway.wire import parse_timestamp
from gateway.wire.fields import read_fields, split_fields

_CHECK: Final = Check.FAULTY_RESEND
_NEVER_RESENT: Final = {
    msg_types.Heartbeat: "Heartbeat",
    msg_types.TestRequest: "TestRequest",
    msg_types.ResendRequest: "ResendRequest",
    msg_types.Logon: "Logon",
    msg_types.Logout: "Logout",
}
_MAY_CHANGE: Final = frozenset(
    {
        *(tags.BodyLength, tags.CheckSum, tags.MsgSeqNum, tags.SendingTime, tags.OrigSendingTime),
        *(tags.PossDupFlag, tags.PossResend, tags.LastMsgSeqNumProcessed),
        *(tags.Signature, tags.SignatureLength, tags.NoHops, tags.HopSendingTime),
    }
)
_UNBOUNDED: Final = 10**20
_OPEN_REQUESTS: Final = 16


class Resends:
    def __init__(self, tally: Tally, kept: int) -> None:
        self._tally = tally
        self._kept = kept
        self._originals: OrderedDict[int, Excerpt] = OrderedDict()
        self._latest_stamp = b""
        self.connection_ended()

    def connection_ended(self) -> None:
        self._asked: list[tuple[range, Excerpt]] = []
        self._reached = 0  # In the answer to the one request that is open.
        self.ever_asked = False

    def forget(self) -> None:
        self._originals.clear()
        self.connection_ended()

    def requested(self, request: Seen) -> None:
        first, last = request.number(tags.BeginSeqNo) or 0, request.number(tags.EndSeqNo)
        asked = range(first, last + 1 if last else _UNBOUNDED), request.excerpt
        self._asked = [*self._asked, asked][-_OPEN_REQUESTS:]
        self._reached, self.ever_asked = 0, True

    def first_sent(self, seen: Seen, number: int, owed: range | None) -> None:
        if not owed:
            self._asked = []
        elif not seen.flag(tags.PossResend) and (id_ := seen.fields.get(tags.ClOrdID)):
            self._check_renumbered(seen, id_, owed)
        self._latest_stamp = seen.fields.get(tags.SendingTime, b"")
        if seen.msg_type not in _NEVER_RESENT and not seen.flag(tags.PossDupFlag):
            self._originals[number] = seen.excerpt
            if len(self._originals) > self._kept:
                self._originals.popitem(last=False)

    def _check_renumbered(self, seen: Seen, client_id: bytes, owed: range) -> None:
        for number in owed[:_OPEN_REQUESTS]:
            if original := self._originals.get(number):
                fields = read_fields(original.start)
                if (fields.get(tags.MsgType), fields.get(tags.ClOrdID)) == (
                    seen.msg_type,
                    client_id,
                ) and seen.msg_type != msg_types.OrderStatusRequest:
                    summary = "The client resent an order under a new MsgSeqNum"
                    expected = f"MsgSeqNum (34) = {number}"
                    fault = Fault(_CHECK, summary, expected, seen.text(tags.MsgSeqNum))
                    self._tally.find(fault, seen.excerpt, [original])
                    return

    def resent(self, seen: Seen, number: int, end: int | None) -> None:
        """`end` is the client's next number, if that is certain."""
        self._tally.occasions[_CHECK] += 1
        original = self._originals.get(number)
        if fault := next(self._faults(seen, number, original, end), None):
            self._tally.find(fault, seen.excerpt, [original, *(e for _, e in self._asked[-1:])])
        self._reached = covered_by(seen, number).stop

    def _faults(
        self, seen: Seen, number: int, original: Excerpt | None, end: int | None
    ) -> Iterator[Fault]:
        gap_fill = seen.msg_type == msg_types.SequenceReset
        if not seen.flag(tags.PossDupFlag):
            summary = f"The client resent message {number} without PossDupFlag (43)"
            received = seen.text(tags.PossDupFlag) or "no such field"
            yield Fault(_CHECK, summary, "PossDupFlag (43) = Y", received)
        if name := _NEVER_RESENT.get(seen.msg_type):
            summary = f"The client resent a {name}, where a session message gets a gap fill"
            yield Fault(_CHECK, summary, "a gap fill", f"a {name}, sent again")
        if tags.OrigSendingTime not in seen.fields and not gap_fill:
            summary = "The client resent a message without OrigSendingTime (122)"
            yield Fault(_CHECK, summary, "OrigSendingTime (122)", "no such field")
        yield from self._range_faults(number)
        if gap_fill:
            yield from self._gap_fill_faults(seen, number, end)
            return
        first = parse_timestamp(seen.fields[tags.OrigSendingTime])
        if first and first > (parse_timestamp(seen.fields.get(tags.SendingTime, b"")) or first) + 1:
            expected = "no later than SendingTime (52)"
            yield wrong(_CHECK, "OrigSendingTime (122)", seen.text(tags.OrigSendingTime), expected)
        if original:
            yield from self._changes(seen, number, original)

    def _range_faults(self, number: int) -> Iterator[Fault]:
        if self._asked and not any(number in asked for asked, _ in self._asked):
            asked = self._asked[-1][0]
            limit = f"EndSeqNo (16) = {asked.stop - 1}"
            limit = f"BeginSeqNo (7) = {asked.start}" if number < asked.start else limit
            summary = f"The client resent message {number}, outside the range asked for: {limit}"
            yield Fault(_CHECK, summary, f"a MsgSeqNum (34) within {limit}", str(number))
        elif len(self._asked) == 1 and number < self._reached:
            summary = f"The client's answer to the ResendRequest repeats {number}"
            yield Fault(_CHECK, summary, f"MsgSeqNum (34) = {self._reached}", str(number))

    def _gap_fill_faults(self, seen: Seen, number: int, end: int | None) -> Iterator[Fault]:
        new = seen.number(tags.NewSeqNo) or 0
        if new <= number or (end and new > end):
            summary = f"The gap fill's NewSeqNo (36) is {new}, which is not the next number"
            expected = f"NewSeqNo (36) from {number + 1}" + (f" to {end}" if end else "")
            yield Fault(_CHECK, summary, expected, str(new))
        elif self._asked and new > (stop := max(asked.stop for asked, _ in self._asked)):
            summary = f"The gap fill's NewSeqNo (36) is {new}, past the range that was asked for"
            yield Fault(_CHECK, summary, f"NewSeqNo (36) = {stop}", str(new), Weight.TOLERATED)

    def _changes(self, seen: Seen, number: int, original: Excerpt) -> Iterator[Fault]:
        numbers, values, _ = split_fields(original.start)
        before = Counter(zip(numbers, values, strict=True))
        fields = dict(reversed(before.keys()))
        if len(original.start) < KEPT_BYTES:
            now = Counter(zip(seen.tags, seen.values, strict=True))
            for tag in sorted({tag for tag, _ in (before - now) + (now - before)} - _MAY_CHANGE):
                summary = f"The client resent message {number} with {named(tag)} changed"
                expected = f"{named(tag)} = {shown(fields.get(tag, b'none'))}"
                yield Fault(_CHECK, summary, expected, seen.text(tag) or "no such field")
        stamp, claimed = fields.get(tags.SendingTime, b""), seen.fields[tags.OrigSendingTime]
        if not (stamp.startswith(claimed) or claimed.startswith(stamp)):  # Decimals may differ.
            expected = f"{shown(stamp)}, the SendingTime (52) of message {number}"
            yield wrong(_CHECK, "OrigSendingTime (122)", shown(claimed), expected)
        if seen.fields.get(tags.SendingTime) == stamp < self._latest_stamp:
            expected = "the time of the resend, not of the original"
            yield wrong(_CHECK, "SendingTime (52)", shown(stamp), expected, Weight.TOLERATED)
