"""The IDs of requests that are no orders, on one connection."""

from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import Check, Fault, Weight
from gateway.grading.findings.seen import Excerpt, Seen
from gateway.grading.findings.tally import Tally
from gateway.grading.messages.specification import named

INQUIRIES: Final = {
    msg_types.MarketDataRequest: tags.MDReqID,
    msg_types.OrderMassStatusRequest: tags.MassStatusReqID,
    msg_types.SecurityListRequest: tags.SecurityReqID,
    msg_types.SecurityDefinitionRequest: tags.SecurityReqID,
    msg_types.QuoteRequest: tags.QuoteReqID,
}
_CHECK: Final = Check.WRONG_REQUEST_ID
_KEPT: Final = 250
_DUPLICATE: Final = b"1"  # MDReqRejReason


class Inquiries:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self.restart(whole=False)

    def restart(self, *, whole: bool) -> None:
        """`whole` if we will have seen every request since the Logon."""
        self._requests: dict[tuple[int, str], Excerpt] = {}
        self._whole = whole

    def request(self, seen: Seen) -> None:
        tag = INQUIRIES[seen.msg_type]
        name = seen.text(tag)
        if not name or seen.is_repeated:
            return
        self._tally.occasions[_CHECK] += 1
        earlier = self._requests.get((tag, name))
        if seen.fields.get(tags.SubscriptionRequestType) == b"2":
            if self._whole and not earlier:
                summary = f"{named(tag)} is {name}, and should be that of the subscription to end"
                expected = f"the {named(tag)} of a subscription"
                self._tally.find(Fault(_CHECK, summary, expected, name), seen.excerpt)
            return
        if earlier and tag != tags.MDReqID:  # Only the venue knows whether a subscription runs.
            self._tally.find(_reused(tag, name, Weight.TOLERATED), seen.excerpt, [earlier])
        self._requests[tag, name] = seen.excerpt
        if len(self._requests) > _KEPT:
            del self._requests[next(iter(self._requests))]
            self._whole = False

    def refusal(self, seen: Seen) -> None:
        name = seen.text(tags.MDReqID)
        request = self._requests.get((tags.MDReqID, name))
        if request and seen.fields.get(tags.MDReqRejReason) == _DUPLICATE:
            self._tally.find(_reused(tags.MDReqID, name, Weight.FAILURE), request, [seen.excerpt])


def _reused(tag: int, name: str, weight: Weight) -> Fault:
    summary = f"The client reused the {named(tag)} {name}"
    return Fault(_CHECK, summary, f"a new {named(tag)}", name, weight)
