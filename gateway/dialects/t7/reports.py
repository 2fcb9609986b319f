"""ExecutionReports. ExecRestatementReason (378) says what has caused each."""

from enum import IntEnum
from typing import Final

from engine import events
from engine.commands import CancelOrder
from engine.events import OrderEvent, Restatement
from engine.orders import CancelReason, Condition, Order, OrderType, Status, Validity
from fix_specs import msg_types, tags
from gateway.dialects.t7 import codes
from gateway.dialects.t7.instruments import Instruments
from gateway.dialects.t7.mass_reports import mass_reports
from gateway.dialects.t7.outcome import Outcome
from gateway.dialects.t7.terms import TERM_FIELDS, echoed, ord_type
from gateway.dialects.t7.trade_capture import TradeCapture
from gateway.dialects.trading import FillCancelled, Reporters, TradingApplication
from gateway.dialects.values import PRICE_TEXTS
from gateway.wire import field


class _Why(IntEnum):
    START_OF_DAY = 1
    EXCHANGE_OPTION = 8
    ADDED = 101
    MODIFIED = 102
    DELETED = 103
    IMMEDIATE_OR_CANCEL = 105
    FILL_OR_KILL = 107
    BOOK_ORDER_EXECUTED = 108
    INSTRUMENT_STATE_CHANGE = 122
    PENDING_NEW = 138
    PENDING_REPLACE = 139
    PENDING_NEW_APPLIED = 141
    PENDING_REPLACE_APPLIED = 142
    END_OF_DAY = 146
    EXPIRED = 148
    ONE_CANCELS_OTHER_TRIGGERED = 164
    STOP_TRIGGERED = 172
    OWNERSHIP_CHANGED = 181
    PENDING_CANCEL = 197
    PENDING_CANCEL_APPLIED = 199
    BOOK_OR_CANCEL = 212
    TRAILING_STOP_MOVED = 213


_STATUSES: Final = {
    Status.PENDING_NEW: b"A",
    Status.NEW: b"0",
    Status.PARTIALLY_FILLED: b"1",
    Status.FILLED: b"2",
    Status.CANCELLED: b"4",
    Status.EXPIRED: b"4",
}
_PENDING: Final = b"A", b"E", b"6"  # These values of ExecType are the OrdStatus too.
_DELETIONS: Final[dict[CancelReason | None, _Why]] = {
    CancelReason.IMMEDIATE_OR_CANCEL: _Why.IMMEDIATE_OR_CANCEL,
    CancelReason.FILL_OR_KILL: _Why.FILL_OR_KILL,
    CancelReason.BOOK_OR_CANCEL: _Why.BOOK_OR_CANCEL,
    CancelReason.NO_AUCTION_PRICE: _Why.INSTRUMENT_STATE_CHANGE,
}
_IMMEDIATE: Final[dict[Condition | None, _Why]] = {
    Condition.IMMEDIATE_OR_CANCEL: _Why.IMMEDIATE_OR_CANCEL,
    Condition.FILL_OR_KILL: _Why.FILL_OR_KILL,
}
_RESTATEMENTS: Final = {
    Restatement.START_OF_DAY: _Why.START_OF_DAY,
    Restatement.TRAILING_STOP_MOVED: _Why.TRAILING_STOP_MOVED,
    Restatement.LIMIT_SET: _Why.INSTRUMENT_STATE_CHANGE,
}
_TRIGGERED_STOP: Final = 5  # LastLiquidityInd.
_TRIGGERED_ONE_CANCELS_OTHER: Final = 6
_STATE: Final = b"".join(
    b"%d=%%%b\x01" % pair
    for pair in (
        (tags.OrderID, b"d"),
        (tags.ExecID, b"d"),
        (tags.ExecType, b"b"),
        (tags.OrdStatus, b"b"),
        (tags.ExecRestatementReason, b"d"),
        (tags.Side, b"d"),
        (tags.OrderQty, b"d"),
        (tags.CumQty, b"d"),
        (tags.LeavesQty, b"d"),
        (tags.OrdType, b"b"),
        (tags.UTransactTime, b"d"),
    )
)


class OrderReports:
    def __init__(
        self, application: TradingApplication, instruments: Instruments, trades: TradeCapture
    ) -> None:
        self._application = application
        self._session = application.session
        self._instruments = instruments
        self._trades = trades
        self._last_outcome: Outcome | None = None

    def reporters(self) -> Reporters:
        return {
            events.OrderAccepted: self._accepted,
            events.OrderPending: self._pending,
            events.OrderReplaced: self._replaced,
            events.OrderCancelled: self._cancelled,
            events.OrdersCancelled: self._cancelled_together,
            events.OrderFilled: self._filled,
            events.OrderTriggered: self._triggered,
            events.OrderRestated: self._restated,
            FillCancelled: self._fill_cancelled,
        }

    @property
    def _outcome(self) -> Outcome:
        """That of the event in hand: the engine has finished before anybody hears of one."""
        current = self._application.venue.exchange.ledger.events
        if self._last_outcome is None or self._last_outcome.events is not current:
            self._last_outcome = Outcome(current)
        return self._last_outcome

    def _accepted(self, event: events.OrderAccepted) -> None:
        outcome = self._outcome
        if event.exec_id not in outcome.unacknowledged:
            why = _Why.PENDING_NEW_APPLIED if outcome.was_pending(event) else _Why.ADDED
            self._send(event, b"0", why)

    def _pending(self, event: events.OrderPending) -> None:
        request = event.request
        if request is None:
            self._send(event, b"A", _Why.PENDING_NEW)
        elif isinstance(request, CancelOrder):
            self._send(event, b"6", _Why.PENDING_CANCEL, request.client_id, request.actor.operator)
        else:
            self._send(event, b"E", _Why.PENDING_REPLACE, request.client_id)

    def _replaced(self, event: events.OrderReplaced) -> None:
        why = _Why.PENDING_REPLACE_APPLIED if self._outcome.was_pending(event) else _Why.MODIFIED
        if event.order.open and event.order.session != self._session.comp_id:
            why = _Why.OWNERSHIP_CHANGED
        self._send(event, b"5", why, more=field(tags.OrigClOrdID, event.previous_client_id))

    def _cancelled(self, event: events.OrderCancelled) -> None:
        outcome, order, request = self._outcome, event.order, event.request
        if event.exec_id in outcome.wholesale:
            self._cancelled_together(event)
        elif request:
            why = _Why.PENDING_CANCEL_APPLIED if outcome.was_pending(event) else _Why.DELETED
            self._send(event, b"4", why, request.client_id, request.actor.operator)
        elif order.cancelled is CancelReason.SELF_MATCH:
            self._send(event, b"4", self._why_matched(event), more=field(tags.CrossedIndicator, 1))
        elif order.cancelled is CancelReason.EXPIRED:
            day_order = order.terms.validity is Validity.DAY
            self._send(event, b"4", _Why.END_OF_DAY if day_order else _Why.EXPIRED)
        else:
            self._send(event, b"4", _DELETIONS.get(order.cancelled, _Why.DELETED))

    def _cancelled_together(self, _: events.Event) -> None:
        outcome = self._outcome
        if not outcome.wholesale_reported:
            outcome.wholesale_reported = True
            for body in mass_reports(outcome, self._application, self._instruments):
                self._session.send(msg_types.UserOrderMassActionReport, body)

    def _filled(self, event: events.OrderFilled) -> None:
        order, trade = event.order, event.trade
        liquidity = codes.liquidity(order, trade)
        if order.triggered and liquidity == codes.REMOVED_LIQUIDITY:
            liquidity = _TRIGGERED_ONE_CANCELS_OTHER if _has_two_legs(order) else _TRIGGERED_STOP
        more = (
            codes.trade_fields(order, trade)
            + field(tags.SecondaryExecID, codes.side_trade_id(order, trade))
            + field(tags.LastLiquidityInd, liquidity)
        )
        self._send(event, b"F", self._why_matched(event), more=more)

    def _why_matched(self, event: OrderEvent) -> _Why:
        cause = self._outcome.causes.get(event.exec_id)
        if cause is None:
            return _Why.BOOK_ORDER_EXECUTED
        usual = _Why.ADDED if isinstance(cause, events.OrderAccepted) else _Why.MODIFIED
        return _IMMEDIATE.get(event.order.terms.condition, usual)

    def _triggered(self, event: events.OrderTriggered) -> None:
        two_legs = _has_two_legs(event.order)
        why = _Why.ONE_CANCELS_OTHER_TRIGGERED if two_legs else _Why.STOP_TRIGGERED
        self._send(event, b"L", why)

    def _restated(self, event: events.OrderRestated) -> None:
        self._send(event, b"D", _RESTATEMENTS[event.reason])

    def _fill_cancelled(self, event: FillCancelled) -> None:
        """No ExecType says this. An order that lives on is restated, since it has shrunk."""
        self._trades.report(event)
        if event.order.open:
            self._send(event, b"D", _Why.EXCHANGE_OPTION)

    def _send(
        self,
        event: OrderEvent,
        exec_type: bytes,
        why: _Why,
        request_id: bytes = b"",
        by_operator: bool = False,
        more: bytes = b"",
    ) -> None:
        order, key = event.order, event.order.instrument
        state = _STATE % (
            order.id,
            event.exec_id,
            exec_type,
            exec_type if exec_type in _PENDING else _STATUSES[order.status],
            why,
            codes.SIDES[order.side],
            order.quantity,
            order.filled,
            order.open,
            ord_type(order),
            event.time,
        )
        if request_id:
            more += field(tags.OrigClOrdID, order.client_id)
        if order.price is not None:
            more += field(tags.Price, PRICE_TEXTS[order.price])
        if order.stop is not None:
            more += field(tags.StopPx, PRICE_TEXTS[order.stop])
            more += field(tags.Triggered, int(order.triggered))
        by_operator |= order.on_behalf and not order.session and not request_id
        parts = (
            codes.PARTIES[order.member, order.user, by_operator],
            self._instruments.fields[key],
            field(tags.Currency, self._instruments[key].currency),
            field(tags.ClOrdID, request_id or order.client_id),
            state,
            more,
            TERM_FIELDS[order.terms],
            echoed(order),
        )
        self._session.send(msg_types.ExecutionReport, b"".join(parts))


def _has_two_legs(order: Order) -> bool:
    return order.terms.type is OrderType.ONE_CANCELS_OTHER
