"""MDReqIDs."""

from typing import Final

from fix_specs import tags
from gateway.grading.findings.checks import Check, Fault
from gateway.grading.findings.seen import Excerpt, Seen
from gateway.grading.findings.tally import Tally

_KEPT: Final = 1_000
_DUPLICATE: Final = b"1"  # MDReqRejReason


class Subscriptions:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._requests: dict[str, Excerpt] = {}
        self.whole = False
        """Whether we have seen every request since the Logon."""

    def request(self, seen: Seen) -> None:
        name = seen.text(tags.MDReqID)
        self._tally.occasions[Check.WRONG_MD_REQ_ID] += 1
        if seen.fields.get(tags.SubscriptionRequestType) != b"2":
            self._requests[name] = seen.excerpt
            if len(self._requests) > _KEPT:
                del self._requests[next(iter(self._requests))]
                self.whole = False
        elif self.whole and name and name not in self._requests:
            summary = f"MDReqID (262) is {name}, and should be that of the subscription to end"
            expected = "the MDReqID (262) of a subscription"
            self._tally.find(Fault(Check.WRONG_MD_REQ_ID, summary, expected, name), seen.excerpt)

    def refusal(self, seen: Seen) -> None:
        name = seen.text(tags.MDReqID)
        if seen.fields.get(tags.MDReqRejReason) == _DUPLICATE and name in self._requests:
            summary = f"The client reused the MDReqID {name} of a subscription that still runs"
            fault = Fault(Check.WRONG_MD_REQ_ID, summary, "a new MDReqID (262)", name)
            self._tally.find(fault, self._requests[name], [seen.excerpt])
