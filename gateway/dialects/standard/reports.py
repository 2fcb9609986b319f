"""From an order's events to ExecutionReports."""

from typing import Final

from engine import events
from engine.basics.calendar import HOUR, Instant
from engine.commands import CancelOrder, ReplaceOrder
from engine.orders import CancelReason, Order, Status
from fix_specs import msg_types, tags
from gateway.dialects.standard.composer import NO_ORDER, Values
from gateway.dialects.standard.templates import (
    ANY_REPORT,
    FILL_SUFFIXES,
    LIMITS,
    ON_BEHALF,
    TRADE_ID_TAGS,
    Templates,
    origin,
)
from gateway.dialects.trading import FillCancelled, Reporters
from gateway.dialects.values import PRICE_TEXTS, TIMESTAMPS
from gateway.session import Session
from gateway.wire import field

ORD_STATUS: Final = {
    Status.PENDING_NEW: b"A",
    Status.NEW: b"0",
    Status.PARTIALLY_FILLED: b"1",
    Status.FILLED: b"2",
    Status.CANCELLED: b"4",
    Status.EXPIRED: b"C",
}
ENDINGS: Final = {
    CancelReason.MASS_CANCEL: "mass cancel",
    CancelReason.ON_BEHALF: f"deleted {ON_BEHALF}",
    CancelReason.IMMEDIATE_OR_CANCEL: "immediate_or_cancel: the rest could not be filled at once",
    CancelReason.FILL_OR_KILL: "fill_or_kill: it could not be filled in full at once",
    CancelReason.BOOK_OR_CANCEL: "book_or_cancel: it would have traded, or a call has begun",
    CancelReason.SELF_MATCH: "self-match prevention",
    CancelReason.NO_AUCTION_PRICE: "market_to_limit: the auction found no price",
    CancelReason.SESSION_LOST: "the session was lost",
    CancelReason.HALT: "the instrument was halted",
    CancelReason.SUSPENSION: "the instrument was suspended",
    CancelReason.MEMBER_SUSPENDED: "the member was suspended",
    CancelReason.QUOTE_MATCHED: "the quote has fixed the price, and its rest is deleted",
    CancelReason.EXPIRED: "its validity has ended",
}
_BY_THE_EXCHANGE: Final = 8, 4  # ExecRestatementReason, here and below.
_CANCEL_CODES: Final[dict[CancelReason | None, tuple[int, ...]]] = {
    CancelReason.ON_BEHALF: _BY_THE_EXCHANGE,
    CancelReason.MEMBER_SUSPENDED: _BY_THE_EXCHANGE,
    CancelReason.HALT: (6,),
    CancelReason.SUSPENSION: (6,),
    CancelReason.SESSION_LOST: (7,),
}
_RESTATEMENTS: Final = {
    events.Restatement.START_OF_DAY: (1, "restated at the start of the day"),
    events.Restatement.TRAILING_STOP_MOVED: (3, "the trailing stop has moved"),
    events.Restatement.LIMIT_SET: (3, "it now rests at the auction price"),
}


class OrderReports:
    def __init__(self, session: Session, templates: Templates, drop_copy: bool) -> None:
        self._send = session.send
        self._comp_id = session.comp_id
        self._templates = templates
        self._accepted_templates = templates.accepted
        self._drop_copy = drop_copy

    @property
    def reporters(self) -> Reporters:
        return {
            events.OrderAccepted: self._accepted,
            events.OrderFilled: self._filled,
            events.OrderCancelled: self._cancelled,
            events.OrderReplaced: self._replaced,
            events.OrderPending: self._pending,
            events.OrderTriggered: self._triggered,
            events.OrderRestated: self._restated,
            FillCancelled: self._fill_cancelled,
        }

    def status(self, order: Order, time: Instant, values: Values) -> bytes:
        """The answer to a status request. FIX gives these the ExecID 0."""
        templates, status = self._templates, ORD_STATUS[order.status]
        state = templates.states[(b"I", status), status, 3] + templates.composer.report(values)
        return self._body(order, time, b"0", state, origin(order.on_behalf, order.generated))

    def _accepted(self, event: events.OrderAccepted) -> None:
        order = event.order
        if order.session != self._comp_id or order.stop is not None or order.generated:
            self._report(event, (b"0",), b"0", text=origin(order.on_behalf, order.generated))
            return
        template = self._accepted_templates[
            order.echo, order.instrument, order.side, order.terms, order.user
        ]
        quantity, limit, time = order.quantity, LIMITS[order.price], TIMESTAMPS[event.time]
        self._send(
            b"8",
            template % (order.id, order.client_id, event.exec_id, quantity, limit, quantity, time),
        )

    def _filled(self, event: events.OrderFilled) -> None:
        order, trade, templates = event.order, event.trade, self._templates
        template = templates.filled[
            order.echo,
            order.instrument,
            order.side,
            order.terms,
            order.user,
            None if order.session == self._comp_id else order.member,
            order.on_behalf,
            order.generated,
            not order.open,
            trade.type,
            trade.aggressor,
            trade.settlement_date,
            trade.time // HOUR,
        ]
        trade_id, last, filled = b"%d" % trade.id, PRICE_TEXTS[trade.price], order.filled
        body = template % (
            order.id,
            order.client_id or NO_ORDER,
            trade_id,
            trade_id,
            trade_id,
            order.quantity,
            LIMITS[order.price] if order.stop is None else _prices(order),
            trade.quantity,
            last,
            order.open,
            filled,
            last if order.turnover == filled * trade.price else PRICE_TEXTS[order.average_price],
            TIMESTAMPS[event.time],
        )
        self._send(b"8", body)

    def _cancelled(self, event: events.OrderCancelled) -> None:
        reason, fields = event.order.cancelled, b""
        code = b"C" if reason is CancelReason.EXPIRED else b"4"
        if codes := _CANCEL_CODES.get(reason):
            fields = self._templates.composer.report({tags.ExecRestatementReason: codes})
        text = ENDINGS.get(reason, "") if reason else ""
        self._report(event, (code,), code, fields, text, self._request_id(event.request))

    def _replaced(self, event: events.OrderReplaced) -> None:
        status = ORD_STATUS[event.order.status]
        if status == b"0" and self._templates.old:
            status = b"5"
        self._report(event, (b"5",), status, field(tags.OrigClOrdID, event.previous_client_id))

    def _pending(self, event: events.OrderPending) -> None:
        request = event.request
        code = b"A" if request is None else b"6" if isinstance(request, CancelOrder) else b"E"
        text = "pending until the Specialist's freeze ends (§ 35)"
        self._report(event, (code,), code, b"", text, self._request_id(request))

    def _triggered(self, event: events.OrderTriggered) -> None:
        composer, fields = self._templates.composer, b""
        if composer.choose(tags.ExecType, b"L") is None:
            fields = composer.report({tags.ExecRestatementReason: _BY_THE_EXCHANGE})
        self._report(event, (b"L", b"D"), ORD_STATUS[event.order.status], fields, "triggered")

    def _restated(self, event: events.OrderRestated) -> None:
        code, text = _RESTATEMENTS[event.reason]
        fields = field(tags.ExecRestatementReason, code)
        self._report(event, (b"D",), ORD_STATUS[event.order.status], fields, text)

    def _fill_cancelled(self, event: FillCancelled) -> None:
        order, trade, templates = event.order, event.trade, self._templates
        state = templates.states[(b"H", b"1"), ORD_STATUS[order.status], 1]
        state += templates.composer.report(
            {
                **dict.fromkeys(TRADE_ID_TAGS, trade.id),
                tags.ExecRefID: b"%d%b" % (trade.id, FILL_SUFFIXES[order.side]),
                tags.LastQty: trade.quantity,
                tags.LastPx: PRICE_TEXTS[trade.price],
            }
        )
        text = f"trade {trade.id} is cancelled. {event.text}".strip()
        body = self._body(order, event.time, b"%d" % event.exec_id, state, text)
        self._send(msg_types.ExecutionReport, body)

    def _request_id(self, request: ReplaceOrder | CancelOrder | None) -> bytes:
        """Another session's ClOrdID would mean nothing to this one."""
        if request and (request.actor.session == self._comp_id or self._drop_copy):
            return request.client_id
        return b""

    def _report(
        self,
        event: events.OrderEvent,
        exec_types: tuple[bytes, ...],
        status: bytes,
        fields: bytes = b"",
        text: str = "",
        request_id: bytes = b"",
    ) -> None:
        order, state = event.order, self._templates.states[exec_types, status, 0] + fields
        if request_id:
            state += field(tags.OrigClOrdID, order.client_id)
        body = self._body(order, event.time, b"%d" % event.exec_id, state, text, request_id)
        self._send(msg_types.ExecutionReport, body)

    def _body(
        self,
        order: Order,
        time: Instant,
        exec_id: bytes,
        state: bytes,
        text: str,
        request_id: bytes = b"",
    ) -> bytes:
        member = None if order.session == self._comp_id else order.member
        described = self._templates.descriptions[
            order.echo,
            order.instrument,
            order.side,
            order.terms,
            order.user,
            member,
            order.on_behalf,
        ]
        if text and described.text:
            text = f"{text}; {described.text}"
        return ANY_REPORT % (
            described.route,
            order.id,
            request_id or order.client_id or NO_ORDER,
            exec_id,
            state,
            described.fields,
            order.quantity,
            _prices(order),
            order.open,
            order.filled,
            PRICE_TEXTS[order.average_price],
            TIMESTAMPS[time],
            described.parties,
            field(tags.Text, text) if text else described.text_field,
        )


def _prices(order: Order) -> bytes:
    if order.stop is None or order.terms.event_reference:
        return LIMITS[order.price]
    return LIMITS[order.price] + field(tags.StopPx, PRICE_TEXTS[order.stop])
