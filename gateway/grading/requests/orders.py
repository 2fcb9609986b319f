"""ClOrdIDs, their chains, and requests on orders that have ended.

Only the venue knows when a trading day ends or a reset frees the IDs, so a ClOrdID that comes
again is judged by the venue's answer to it.
"""

from __future__ import annotations

import re
from collections import OrderedDict
from typing import Final, TypeVar

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import Check, Fault, Weight, proven
from gateway.grading.findings.policy import Policy
from gateway.grading.findings.seen import Excerpt, Seen, shown
from gateway.grading.findings.tally import Tally
from gateway.grading.messages.instruments import Instruments
from gateway.grading.requests.agreement import (
    Terms,
    disagreements,
    renamed,
    terms_of,
    wrong_order_id,
)
from gateway.grading.requests.answers import day_of, is_filled, says_duplicate, says_unknown
from gateway.grading.requests.chains import Link, Order, advance
from gateway.grading.session.delivery import Delivery

K = TypeVar("K")
V = TypeVar("V")

_NEW, _CANCEL = msg_types.NewOrderSingle, msg_types.OrderCancelRequest
_REPLACE: Final = msg_types.OrderCancelReplaceRequest
_MASS: Final = msg_types.OrderMassCancelRequest, msg_types.UserOrderMassActionRequest
REQUESTS: Final = frozenset({_NEW, _CANCEL, _REPLACE, *_MASS})

_ENDS: Final = {b"2": "filled", b"4": "cancelled", b"8": "rejected", b"C": "expired"}
_PENDING: Final = b"A", b"6", b"E"
_ON_ENTRY: Final = b"101", b"102", b"105", b"107", b"212"  # T7 sends no separate acknowledgement.
_AFFECTED: Final = re.compile(rb"\x01%d=([^\x01]+)" % tags.AffectedOrderID)
_ID_BYTES: Final = 256
_OPEN_REUSES: Final = 20


class Orders:
    def __init__(
        self,
        tally: Tally,
        delivery: Delivery,
        instruments: Instruments,
        policy: Policy,
        kept: int,
        *,
        complete: bool,
    ) -> None:
        self._tally = tally
        self._delivery = delivery
        self._instruments = instruments
        self._policy = policy
        self._of_the_run: OrderedDict[bytes, Excerpt] = OrderedDict()  # Only where it is scripted.
        self.t7 = False
        self._kept = kept
        self._complete = complete
        self._links: OrderedDict[bytes, Link] = OrderedDict()
        self._orders: OrderedDict[bytes, Order] = OrderedDict()
        self._unanswered: OrderedDict[int, bytes] = OrderedDict()
        self._last_order_id = 0
        self.resets = 0
        self.whole = False
        """Whether we remember every ID since the session's first message."""
        self.overflowed = False

    def forget(self) -> None:
        self._links.clear()
        self._orders.clear()
        self._unanswered.clear()
        self.whole = False

    def _keep(self, store: OrderedDict[K, V], key: K, value: V) -> None:
        store[key] = value
        store.move_to_end(key)
        if len(store) > self._kept:
            store.popitem(last=False)
            self.whole, self.overflowed = False, True

    def _link(self, seen: Seen, tag: int) -> Link | None:
        return self._links.get(seen.fields.get(tag, b""))

    # The client's requests

    def request(self, seen: Seen, features: tuple[str, ...]) -> None:
        client_id = seen.fields.get(tags.ClOrdID)
        if not client_id or len(client_id) > _ID_BYTES:
            return
        era = self.resets, seen.fields.get(tags.SendingTime, b"")[:8]
        link = Link(client_id, seen.excerpt, None, seen.msg_type, era, None, features)
        link.repeated, link.terms = seen.is_repeated, terms_of(seen)
        earlier = self._links.get(client_id)
        if self._policy.scripted:
            self._check_run(seen, link)
        if earlier and link.repeated:
            earlier.repeated = True
            if earlier.msg_type == seen.msg_type == _NEW and seen.flag(tags.PossResend):
                self._compare(seen, link.terms, earlier, None)
            return
        self._tally.occasions[Check.REUSED_CL_ORD_ID] += 1
        if seen.msg_type == _NEW:
            link.order = Order(link)
        elif seen.msg_type not in _MASS:
            self._follow_chain(seen, link)
        if earlier:
            earlier.again = [*(earlier.again or ()), link][-_OPEN_REUSES:]
        else:
            self._keep(self._links, client_id, link)
        if number := seen.number():
            link.number = number
            self._keep(self._unanswered, number, client_id)

    def _check_run(self, seen: Seen, link: Link) -> None:
        """The venue forgets its IDs between cases, but to the client it is all one day."""
        first = self._of_the_run.get(link.id)
        if first is None:
            self._keep(self._of_the_run, link.id, link.first_use)
            if seen.flag(tags.PossResend):
                summary = f"PossResend (97) is Y, but ClOrdID {shown(link.id)} has not been sent"
                fault = Fault(Check.CONTRADICTION, summary, "no such field", "Y", Weight.TOLERATED)
                self._tally.find(fault, link.first_use)
        elif not (link.repeated or (self.t7 and seen.fields.get(tags.OrigClOrdID) == link.id)):
            self._reused(first, link, None, Weight.TOLERATED)

    def status_request(self, seen: Seen) -> None:
        named = self._link(seen, tags.ClOrdID)
        order = named.order if named else self._orders.get(seen.fields.get(tags.OrderID, b""))
        if order and not (named and named.again):
            self._compare(seen, terms_of(seen), named, order)

    def _compare(self, seen: Seen, ours: Terms, named: Link | None, order: Order | None) -> None:
        self._tally.occasions[Check.DISAGREES_WITH_ORDER] += 1
        current = order and order.current
        said = [link.terms for link in (named, current) if link and link.msg_type != _CANCEL]
        known = list(filter(None, [*said, *((order.reported, order.wanted) if order else ())]))
        faults = list(disagreements(seen, ours, known, self._instruments))
        if order and order.order_id and (self._complete or order.order_ids_stay):
            faults += wrong_order_id(seen, order.order_id)
        for fault in faults:
            self._tally.find(fault, seen.excerpt, [named.first_use] if named else [])

    def _follow_chain(self, seen: Seen, link: Link) -> None:
        tally, named = self._tally, self._link(seen, tags.OrigClOrdID)
        named = named.again[-1] if named and named.again else named
        by_order_id = self._orders.get(seen.fields.get(tags.OrderID, b""))
        link.order = order = named.order if named else by_order_id
        if link.repeated:
            return
        tally.occasions[Check.WRONG_ORIG_CL_ORD_ID] += tags.OrigClOrdID in seen.fields
        tally.occasions[Check.REQUEST_ON_DEAD_ORDER] += 1
        if order and link.terms:
            self._compare(seen, link.terms, named, order)
            order.wanted = link.terms if seen.msg_type == _REPLACE else order.wanted
        if order and order.ended:
            self._on_dead_order(seen, order, *order.ended)
        elif named is None:
            link.named = None if order else seen.fields.get(tags.OrigClOrdID, b"")[:_ID_BYTES]
        elif named.outdated and self._delivery.knew(named.outdated, seen.sent_at):
            self._wrong_chain(link, named, certain=True)
        elif named.outdated and named.msg_type != _CANCEL and order and order.current:
            replaced_by_client = order.current.msg_type and order.current.outdated is None
            if replaced_by_client and named.first_use < order.current.first_use:
                link.named = named

    def _on_dead_order(self, seen: Seen, order: Order, end: str, report: Excerpt) -> None:
        certain = self._delivery.knew(report, seen.sent_at)
        if not (certain or order.cancelled_by_client):
            self._tally.features["Request crossed the end of its order"] += 1
            return
        name = seen.text(tags.OrigClOrdID) or seen.text(tags.OrderID)
        request = "a cancel" if seen.msg_type == _CANCEL else "a replace"
        verb = "cancelled" if seen.msg_type == _CANCEL else "replaced"
        fault = Fault(
            Check.REQUEST_ON_DEAD_ORDER,
            f"The client {verb} {name}, a dead order: it had been told that it is {end}",
            f"no request for the order {name}, which was {end}",
            f"{request}, {max(seen.sent_at - report.time, 0):.1f} seconds after that was reported",
            proven(certain),
        )
        self._tally.find(fault, seen.excerpt, [report])

    def _wrong_chain(self, link: Link, named: Link, *, certain: bool) -> None:
        if current := named.order and named.order.current:
            fate = "replaced" if named.first_use < current.first_use else "refused"
            received, right = f"{shown(named.id)}, which was {fate}", shown(current.id)
            summary = f"OrigClOrdID (41) is {received}; the order now goes by {right}"
            expected, weight = f"OrigClOrdID (41) = {right}", proven(certain)
            fault = Fault(Check.WRONG_ORIG_CL_ORD_ID, summary, expected, received, weight)
            self._tally.find(fault, link.first_use, [named.outdated])

    # The venue's answers

    def refusal(self, seen: Seen) -> None:
        fields = seen.fields
        client_id = fields.get(tags.ClOrdID) or self._unanswered.get(
            seen.number(tags.RefSeqNum) or 0, fields.get(tags.BusinessRejectRefID, b"")
        )
        earlier = self._links.get(client_id)
        if earlier is None:
            return
        duplicate = says_duplicate(seen)
        if not earlier.answered:
            link = earlier
        elif earlier.again:
            link = earlier.again.pop(0)
            if not duplicate:
                self._take_over(earlier, link, seen)
        else:
            return
        self._settle(link, seen, refused=True)
        self._tally.refused_features.update(link.features)
        if duplicate:
            if link is not earlier or not link.repeated:
                self._reused(earlier.first_use, link, seen.excerpt)
            link.order = None  # The ID is that of an order which the request has not touched.
            return
        link.outdated = seen.excerpt
        if seen.msg_type in (msg_types.Reject, msg_types.BusinessMessageReject):
            link.era = None  # It may never have reached the place where IDs are checked.
        if link.msg_type == _NEW and link.order:
            link.order.ended = "rejected", seen.excerpt

    def report(self, seen: Seen) -> None:
        """An ExecutionReport that refuses nothing."""
        fields = seen.fields
        exec_type, status = fields.get(tags.ExecType, b""), fields.get(tags.OrdStatus, b"")
        order_id = fields.get(tags.OrderID, b"")[:_ID_BYTES]
        if status == b"8":
            return  # The answer to a status request for an order that the venue does not know.
        link = self._answered_by(seen, exec_type, order_id)
        order = (link and link.order) or self._order_of(seen, order_id)
        if order_id and order.order_id != order_id:
            order.order_ids_stay, order.order_id = not order.order_id, order_id
            self._keep(self._orders, order_id, order)
        self._take_terms(seen, order, link)
        if link:
            link.order = order
            if exec_type not in _PENDING:
                self._settle(link, seen, refused=False)
                order.cancelled_by_client = link.msg_type == _CANCEL
                if link.msg_type == _REPLACE:
                    advance(order, link, seen.excerpt)
        else:
            self._unsolicited(seen, order, exec_type)
        status = b"4" if exec_type == b"4" and self.t7 else status  # It may stay suspended.
        if status in _PENDING and is_filled(seen):
            status = b"2"  # A pending request takes precedence in OrdStatus.
        if status in _ENDS:
            order.ended = order.ended or (_ENDS[status], seen.excerpt)
        elif not seen.flag(tags.PossDupFlag):  # A resent one may be older than the end.
            order.ended = None

    def _take_terms(self, report: Seen, order: Order, link: Link | None) -> None:
        first, terms = order.reported is None, terms_of(report)
        if first or not report.is_repeated:
            order.reported = terms
        if first:
            if link and link.terms and self._complete and not self._policy.listings:
                for fault in renamed(link.terms, terms, self._instruments):
                    self._tally.find(fault, link.first_use, [report.excerpt])
            self._instruments.learn(terms.names)

    def acknowledgement(self, seen: Seen) -> None:
        """The report of a mass cancel, which in T7 is all that is said of the orders."""
        for order_id in _AFFECTED.findall(seen.raw):
            if order := self._orders.get(order_id):
                order.ended = order.ended or ("cancelled", seen.excerpt)
        if (link := self._link(seen, tags.ClOrdID)) and link.answered and link.again:
            earlier, link = link, link.again.pop(0)
            self._take_over(earlier, link, seen)
        if link and link.msg_type in _MASS:
            self._settle(link, seen, refused=False)

    def _answered_by(self, seen: Seen, exec_type: bytes, order_id: bytes) -> Link | None:
        link, fields = self._link(seen, tags.ClOrdID), seen.fields
        if link is None or exec_type == b"I" or fields.get(tags.ExecTransType) == b"3":
            return None
        if link.msg_type == _NEW or link.again:
            self._notice_restart(seen, exec_type)
        if not link.answered:
            return None if link.msg_type in _MASS else link
        if not link.again:
            return None
        if (
            exec_type in (b"0", *_PENDING)
            or (exec_type in (b"4", b"5") and link.again[0].msg_type in (_CANCEL, _REPLACE))
            or fields.get(tags.ExecRestatementReason) in _ON_ENTRY
            or (link.order and link.order.order_id != order_id)
        ):
            later = link.again.pop(0)
            self._take_over(link, later, seen)
            return None if later.msg_type in _MASS else later
        return None

    def _notice_restart(self, seen: Seen, exec_type: bytes) -> None:
        """OrderIDs that start again show a reset of the venue, which no message announces."""
        entered = exec_type == b"0" or seen.fields.get(tags.ExecRestatementReason) == b"101"
        if entered and (number := seen.number(tags.OrderID)):
            self.resets += number <= self._last_order_id
            self._last_order_id = number

    def _order_of(self, seen: Seen, order_id: bytes) -> Order:
        """By OrderID first: a ClOrdID from another session of the member may equal one of ours."""
        if order := self._orders.get(order_id):
            return order
        for tag in (tags.OrigClOrdID, tags.ClOrdID):
            link = self._link(seen, tag)
            if link and link.order and not (order_id and link.order.order_id):
                return link.order
        return Order()

    def _unsolicited(self, seen: Seen, order: Order, exec_type: bytes) -> None:
        client_id = seen.fields.get(tags.ClOrdID, b"")
        link = self._links.get(client_id)
        immediate = seen.fields.get(tags.TimeInForce) in (b"3", b"4")
        if exec_type == b"4" and not immediate and not (link and link.msg_type in _MASS):
            self._tally.features["Unsolicited cancel"] += 1
        if link is None and 0 < len(client_id) <= _ID_BYTES:
            link = Link(client_id, seen.excerpt, order, answered=True)
            self._keep(self._links, client_id, link)
            if order.current is None or exec_type == b"5":
                advance(order, link, seen.excerpt)

    def _settle(self, link: Link, answer: Seen, *, refused: bool) -> None:
        named, link.named, link.answered, link.day = link.named, None, True, day_of(answer)
        self._unanswered.pop(link.number or 0, None)
        if link.order and link.order.wanted is link.terms:
            link.order.wanted = None
        if isinstance(named, Link):
            ended = named.order and named.order.ended
            self._wrong_chain(link, named, certain=refused and not ended)
        elif named and refused and says_unknown(answer, self.whole):
            received = f"{shown(named)}, which the venue does not know"
            fault = Fault(
                Check.WRONG_ORIG_CL_ORD_ID,
                f"OrigClOrdID (41) is {received}",
                "in OrigClOrdID (41), the ClOrdID of one of the client's orders",
                received,
                proven(self.whole),
            )
            self._tally.find(fault, link.first_use, [answer.excerpt])

    def _take_over(self, earlier: Link, later: Link, answer: Seen) -> None:
        """The venue did not call it a duplicate: either the ID was free, or it does not check."""
        day = day_of(answer)
        same_day = day is None or earlier.day in (None, day)
        if same_day and later.era and later.era[0] == self.resets:
            self._judge_unasked(earlier, later, answer.excerpt)
        later.again = earlier.again
        self._keep(self._links, later.id, later)

    def _judge_unasked(self, earlier: Link, later: Link, answer: Excerpt | None) -> None:
        if not (self._complete or self.t7) and earlier.era == later.era:
            self._reused(earlier.first_use, later, answer)

    def _reused(
        self, first: Excerpt, later: Link, answer: Excerpt | None, weight: Weight = Weight.FAILURE
    ) -> None:
        summary = f"The client reused the ClOrdID {shown(later.id)}"
        expected, received = "a new ClOrdID (11)", f"{shown(later.id)}, which it had used before"
        fault = Fault(Check.REUSED_CL_ORD_ID, summary, expected, received, weight)
        self._tally.find(fault, later.first_use, [first, answer])

    def finish(self) -> None:
        """No more answers will come."""
        for link in self._links.values():
            for later in link.again or ():
                self._judge_unasked(link, later, None)
            link.again = None
