"""From all that one command or deadline did to a session's orders, to what it is told.

The engine tells each step. FIX LF has one ExecutionReport for a request, and one more for each
further price at which the order trades (ETI § 4.7.9, § 4.13.3). Deletions in bulk get none.
"""

from collections.abc import Callable, Sequence
from typing import Any, Final

from msgspec import Struct

from engine import events
from engine.basics.phases import Phase
from engine.commands import CancelOrder
from engine.events import Event, OrderEvent, Restatement
from engine.orders import CancelReason, Order, OrderType, Restriction, Trade, Validity
from gateway.dialects.t7.reports.codes import match_id
from gateway.dialects.t7.reports.scenarios import Cause

_ENTRIES: Final = frozenset(
    {
        Cause.ADDED,
        Cause.ADD_APPLIED,
        Cause.REPLACED,
        Cause.REPLACE_APPLIED,
        Cause.STOP,
        Cause.ONE_CANCELS_OTHER,
    }
)
_BY_MATCHING: Final = frozenset(
    {
        CancelReason.IMMEDIATE_OR_CANCEL,
        CancelReason.FILL_OR_KILL,
        CancelReason.BOOK_OR_CANCEL,
        CancelReason.SELF_MATCH,
    }
)
_UNASKED_IN_BULK: Final = frozenset(
    {CancelReason.HALT, CancelReason.SUSPENSION, CancelReason.MEMBER_SUSPENDED}
)
_ASKED_IN_BULK: Final = frozenset(
    {CancelReason.MASS_CANCEL, CancelReason.SESSION_LOST, CancelReason.ON_BEHALF}
)
_RESTATEMENTS: Final = {
    Restatement.START_OF_DAY: Cause.RESTATED,
    Restatement.REDUCED: Cause.OPERATOR,
    Restatement.SELF_MATCH: Cause.RESTATED,
    Restatement.TRAILING_STOP_MOVED: Cause.TRAILING_STOP,
}
_RESTRICTIONS: Final[dict[Restriction | None, Cause]] = {
    Restriction.OPENING_AUCTION_ONLY: Cause.OPENING_ONLY,
    Restriction.INTRADAY_AUCTION_ONLY: Cause.INTRADAY_ONLY,
    Restriction.CLOSING_AUCTION_ONLY: Cause.CLOSING_ONLY,
    Restriction.AUCTION_ONLY: Cause.AUCTION_ONLY,
}
# Looking a member up on its enum is slow before Python 3.12.
_ADDED: Final = Cause.ADDED
_RESTING: Final = Cause.RESTING
_MARKET: Final = OrderType.MARKET


class Report(Struct, gc=False):
    """One ExecutionReport. `order` is as the last of the steps that it covers has left it."""

    cause: Cause
    order: Order
    time: int
    exec_id: int
    trade: Trade | None = None  # The first at its price.
    traded: int = 0
    refilled: bool = False
    self_match: bool = False
    request_id: bytes = b""  # The ClOrdID of a request that the order does not bear.
    previous_id: bytes = b""
    new_owner: bool = False
    by_operator: bool = False


class Outcome:
    def __init__(self, heard: Sequence[Event], first: Event, session: str, asked: bool) -> None:
        """`first` is the command's first event. `asked`: it was a request of this session."""
        self.told: list[Report | Event] = []
        """The reports, and between them the events that are none."""
        self.deleted: list[Order] = []
        """In bulk. What a mass cancel leaves for later is reported order by order."""
        self.mass_cancel = first if type(first) is events.OrdersCancelled else None
        self._latest: dict[int, Report] = {}
        self._session, self._asked = session, asked
        for event in heard:
            if step := _STEPS.get(type(event)):
                step(self, event)
            else:
                self.told.append(event)

    def _add(self, cause: Cause, event: OrderEvent) -> Report:
        report = self._latest[event.order.id] = Report(
            cause, event.order, event.time, event.exec_id
        )
        self.told.append(report)
        return report

    def _accepted(self, event: events.OrderAccepted) -> None:
        self._add(Cause.ADD_APPLIED if event.was_pending else _ADDED, event)

    def _pending(self, event: events.OrderPending) -> None:
        request = event.request
        if request is None:
            self._add(Cause.ADD_PENDING, event)
            return
        if self._is_a_colleagues(event.order, request.client_id):
            return
        cancel = isinstance(request, CancelOrder)
        report = self._add(Cause.CANCEL_PENDING if cancel else Cause.REPLACE_PENDING, event)
        report.request_id, report.by_operator = request.client_id, request.actor.operator

    def _replaced(self, event: events.OrderReplaced) -> None:
        order, cause = event.order, Cause.OTHER_USER
        if self._asked and not event.was_pending:
            cause = Cause.REPLACED
        elif event.was_pending and order.session == self._session:
            cause = Cause.REPLACE_APPLIED
        report = self._add(cause, event)
        report.previous_id = event.previous_client_id
        report.new_owner = order.session != event.previous_session

    def _triggered(self, event: events.OrderTriggered) -> None:
        two_legs = event.order.terms.type is OrderType.ONE_CANCELS_OTHER
        self._add(Cause.ONE_CANCELS_OTHER if two_legs else Cause.STOP, event)

    def _filled(self, event: events.OrderFilled) -> None:
        order, trade = event.order, event.trade
        report = self._latest.get(order.id)
        if not (report and report.trade and match_id(report.trade) == match_id(trade)):
            hit = trade.aggressor == -order.side
            if hit or report is None or report.cause not in _ENTRIES:
                report = self._add(_resting(order) if hit else _RESTING, event)
            elif report.trade:
                entry, report = report, self._add(report.cause, event)
                report.new_owner = entry.new_owner
            report.trade = trade
        report.order = order
        report.traded += trade.quantity
        report.refilled |= event.refilled

    def _cancelled(self, event: events.OrderCancelled) -> None:
        order, request = event.order, event.request
        if self._is_in_bulk(order.cancelled) and not event.was_pending:
            self.deleted.append(order)
            return
        if request and self._is_a_colleagues(order, request.client_id):
            return
        if request and event.was_pending:
            report = self._joined(event, Cause.CANCEL_APPLIED, entries=False)
            report.cause = Cause.CANCEL_APPLIED
        elif order.cancelled in _BY_MATCHING:
            self_match = order.cancelled is CancelReason.SELF_MATCH
            report = self._joined(event, _resting(order) if self_match else Cause.RESTING)
            report.self_match |= self_match
        else:
            report = self._add(_deletion(order), event)
        if request:
            report.request_id, report.by_operator = request.client_id, request.actor.operator

    def _restated(self, event: events.OrderRestated) -> None:
        cause = _RESTATEMENTS.get(event.reason, Cause.PHASE)
        if event.reason is Restatement.SELF_MATCH:
            self._joined(event, cause).self_match = True
        else:
            self._add(cause, event)

    def _activation(self, event: events.OrderActivation) -> None:
        cause = _RESTRICTIONS.get(event.order.terms.restriction, Cause.PHASE)
        if event.order.inactive:
            self._joined(event, cause, entries=False).cause = cause
        else:
            self._add(Cause.PHASE if event.phase is Phase.TRADE_AT_CLOSE else cause, event)

    def _done_for_day(self, event: events.OrderDoneForDay) -> None:
        self._add(Cause.END_OF_DAY, event).by_operator = True

    def _joined(self, event: OrderEvent, cause: Cause, entries: bool = True) -> Report:
        """The order's last report, if that is of a fill or an entry, else a new one."""
        report = self._latest.get(event.order.id)
        if report is None or not (report.trade or (entries and report.cause in _ENTRIES)):
            return self._add(cause, event)
        report.order = event.order
        return report

    def _mass_cancelled(self, event: events.OrdersCancelled) -> None:
        self.mass_cancel = event

    def _is_a_colleagues(self, order: Order, request_id: bytes) -> bool:
        """Who cancels another session's orders in bulk is not told of each."""
        return not request_id and order.session not in (self._session, "")

    def _is_in_bulk(self, reason: CancelReason | None) -> bool:
        return reason in _UNASKED_IN_BULK or (reason in _ASKED_IN_BULK and bool(self.mass_cancel))


_STEPS: Final[dict[type[Event], Callable[[Outcome, Any], None]]] = {
    events.OrderAccepted: Outcome._accepted,
    events.OrderPending: Outcome._pending,
    events.OrderReplaced: Outcome._replaced,
    events.OrderTriggered: Outcome._triggered,
    events.OrderFilled: Outcome._filled,
    events.OrderCancelled: Outcome._cancelled,
    events.OrderRestated: Outcome._restated,
    events.OrderActivation: Outcome._activation,
    events.OrderDoneForDay: Outcome._done_for_day,
    events.OrdersCancelled: Outcome._mass_cancelled,
}
FOLDED: Final = tuple(_STEPS)


def _resting(order: Order) -> Cause:
    return Cause.MARKET_ORDER if order.terms.type is _MARKET else _RESTING


def _deletion(order: Order) -> Cause:
    if order.cancelled is CancelReason.EXPIRED:
        return Cause.END_OF_DAY if order.terms.validity is Validity.DAY else Cause.EXPIRED
    return Cause.PHASE if order.cancelled is CancelReason.NO_AUCTION_PRICE else Cause.CANCELLED
