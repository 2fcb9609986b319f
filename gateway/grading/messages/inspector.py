"""Puts each new message of a client through all that can be said of it alone."""

from collections.abc import Iterator
from itertools import islice
from typing import Final

from fix_specs import tags
from gateway.grading.findings.checks import Check, Fault, Weight, wrong
from gateway.grading.findings.policy import Policy
from gateway.grading.findings.seen import Seen, shown
from gateway.grading.findings.tally import Tally
from gateway.grading.messages.form import form_faults
from gateway.grading.messages.instruments import Instruments
from gateway.grading.messages.meaning import contradictions
from gateway.grading.messages.specification import named, specification
from gateway.grading.messages.times import Times
from gateway.wire.encoding import TRAILER_BYTES, checksum

MAX_FAULTS: Final = 20
"""Of one message."""
_EVERY_MESSAGE: Final = (
    *(Check.MISSING_FIELD, Check.WRONG_VALUE, Check.MISPLACED_FIELD),
    *(Check.IMPLAUSIBLE_TIME, Check.CONTRADICTION),
)
_SECRETS: Final = tags.Password, tags.NewPassword, tags.RawData


class Inspector:
    def __init__(self, tally: Tally, policy: Policy, venue: str, *, complete: bool) -> None:
        self._tally = tally
        self._required_tags = policy.required_tags
        self._venue = venue
        self._complete = complete
        self.instruments = Instruments(policy.listings)
        self.times = Times(scripted=policy.scripted)
        self._verbatim: bool | None = None  # Whether another engine's log has the very bytes.

    def from_venue(self, seen: Seen) -> None:
        self.times.from_venue(seen)
        if not self._complete and self._verbatim is not False and _is_verbatim(seen):
            self._verbatim = _framing_fault(seen) is None

    def from_client(self, seen: Seen, begin_string: bytes, *, t7: bool) -> None:
        if seen.fields.keys().isdisjoint((tags.BodyLength, tags.SendingTime)):
            return  # Someone has typed the fields that matter, and no more.
        self._tally.occasions.update(_EVERY_MESSAGE)
        for fault in islice(self._faults(seen, begin_string, t7), MAX_FAULTS):
            self._tally.find(fault, seen.excerpt)

    def _faults(self, seen: Seen, begin_string: bytes, t7: bool) -> Iterator[Fault]:
        if self._verbatim and _is_verbatim(seen):
            self._tally.occasions[Check.GARBLED_MESSAGE] += 1
            if fault := _framing_fault(seen):
                yield fault
        if seen.fields.get(tags.BeginString) != begin_string and not self._complete:
            received, expected = seen.text(tags.BeginString), shown(begin_string)
            yield wrong(Check.INVALID_MESSAGE, "BeginString (8)", received, expected)
        if spec := specification(begin_string, t7=t7):
            yield from form_faults(seen, spec)
        if required := self._required_tags.get(seen.msg_type):
            self._tally.occasions[Check.OWN_RULE] += 1
            for name in (named(tag) for tag in required if not seen.fields.get(tag)):
                summary = f"{name} is missing: the firm's rules require it"
                summary += f" in 35={seen.text(tags.MsgType)}"
                yield Fault(Check.OWN_RULE, summary, name, "no such field")
        yield from contradictions(seen)
        yield from self.instruments.faults(seen, self._venue if self._complete else None)
        yield from self.times.faults(seen, timed=self._complete)


def _is_verbatim(seen: Seen) -> bool:
    """A log may have masked a password, or been saved in another encoding or with a separator
    that also stands within a value."""
    plain = seen.raw.isascii() and seen.fields.keys().isdisjoint(_SECRETS)
    return plain and tags.CheckSum in seen.fields and not seen.problem


def _framing_fault(seen: Seen) -> Fault | None:
    """Only tolerated, since a log that has been edited looks the same."""
    raw, check, weight = seen.raw, Check.GARBLED_MESSAGE, Weight.TOLERATED
    if seen.tags[:3] != [tags.BeginString, tags.BodyLength, tags.MsgType]:
        received = ", ".join(map(str, seen.tags[:3]))
        summary = f"The message starts with tags {received}, and should with 8, 9 and 35"
        return Fault(check, summary, "8, 9, 35", received, weight)
    if len(seen.values[-1]) != 3:
        return wrong(check, "CheckSum (10)", seen.text(tags.CheckSum), "three digits", weight)
    length = len(raw) - TRAILER_BYTES - len(b"8=%b|9=%b|" % (seen.values[0], seen.values[1]))
    if seen.number(tags.BodyLength) != length:
        return wrong(check, "BodyLength (9)", seen.text(tags.BodyLength), str(length), weight)
    if seen.number(tags.CheckSum) != (total := checksum(raw[:-TRAILER_BYTES])):
        return wrong(check, "CheckSum (10)", seen.text(tags.CheckSum), f"{total:03}", weight)
    return None
