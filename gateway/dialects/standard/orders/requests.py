"""Entering, replacing and cancelling orders, and asking after them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Final

from engine import events
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import CancelOrder, CancelOrders, ReplaceOrder
from engine.orders import Order
from fix_specs import Version, msg_types, tags
from gateway.dialects.seat import Seat, too_late
from gateway.dialects.standard.common.composer import (
    NO_ORDER,
    Value,
    Values,
    optional_price,
)
from gateway.dialects.standard.common.instructions import IN_MASS_CANCELS, refuse_unsupported
from gateway.dialects.standard.common.listings import Listings, symbol_as_sent
from gateway.dialects.standard.common.reading import (
    SIDES,
    coded,
)
from gateway.dialects.standard.common.service import Handler, Refuser, Service
from gateway.dialects.standard.common.wording import cancel_codes, explain, invalid, order_codes
from gateway.dialects.standard.orders.descriptions import Describer
from gateway.dialects.standard.orders.reader import OrderReader
from gateway.dialects.standard.orders.reports import OrderReports
from gateway.dialects.standard.orders.writer import ORD_STATUS
from gateway.dialects.trading import Reporters
from gateway.dialects.values import read_price, read_quantity
from gateway.logs import log
from gateway.wire import Message

_ECHOED: Final = {  # With the values that every version has.
    tags.OrdType: (b"1", b"2", b"3", b"4", b"P"),
    tags.TimeInForce: (b"0", b"1", b"2", b"3", b"4", b"6"),
}
_SEVERAL_INSTRUCTIONS: Final = re.compile(rb"(\x0118=.)(?: .)+")
_UNDISCLOSED: Final = b"7"
_FOR_A_SECURITY: Final = b"1"
_MASS_CANCELS: Final = {_FOR_A_SECURITY: "one instrument", b"7": "all orders"}
_MASS_STATUSES: Final = {**_MASS_CANCELS, b"8": "the member's orders"}


class Orders(Service):
    def __init__(self, seat: Seat, version: Version, listings: Listings) -> None:
        super().__init__(seat, version, listings)
        self._describer = Describer(version, seat.settings.exec_inst_list)
        self._reports = OrderReports(seat, version, listings, self._describer)
        self._read = OrderReader(seat, self.session.dictionary_for(version)).read
        self._mass_cancel: Message | None = None

    @property
    def requests(self) -> Mapping[bytes, tuple[Handler, Refuser]]:
        return {
            msg_types.NewOrderSingle: (self._enter, self._refuse_order),
            msg_types.OrderCancelReplaceRequest: (self._replace, self._refuse_change),
            msg_types.OrderCancelRequest: (self._cancel, self._refuse_change),
            msg_types.OrderMassCancelRequest: (self._cancel_all, self._refuse_mass_cancel),
            msg_types.OrderStatusRequest: (self._status, self._refuse_status),
            msg_types.OrderMassStatusRequest: (self._mass_status, self.business_reject),
        }

    @property
    def reporters(self) -> Reporters:
        return {
            **self._reports.reporters,
            events.OrdersCancelled: self._all_cancelled,
            events.Refused: self._refused_after_freeze,
        }

    def adapt(self, reject: Message, rejected: bytes) -> None:
        """QuickFIX/Go looks for a list of values, as a whole, among the values."""
        shortened = _SEVERAL_INSTRUCTIONS.sub(rb"\1", rejected)
        if reject.fields.get(tags.RefTagID) == b"%d" % tags.ExecInst and shortened != rejected:
            if self._describer.exec_inst_list:
                self._describer.exec_inst_list = False
                log.warning(
                    "the client rejected several values in ExecInst (18), so it gets one",
                    session=self.session.comp_id,
                    setting="exec_inst_list = false",
                )
            self.send_again(msg_types.ExecutionReport, shortened, ())

    # Requests

    def read_ahead(self, run: list[Message]) -> None:
        read, find = self._read, self.listings.find
        for message in run:
            if message.msg_type == msg_types.NewOrderSingle and message.problem is None:
                try:
                    message.meaning = read(message, find(message.fields))
                except Exception:  # It is raised again, and answered, when the order is due.
                    continue

    def _enter(self, message: Message) -> None:
        seat, fields = self.seat, message.fields
        seat.claim(fields[tags.ClOrdID])
        seat.enter(message.meaning or self._read(message, self.listings.find(fields)), later=True)

    def _replace(self, message: Message) -> None:
        fields, order = message.fields, self._order_to_change(message)
        listing = self.listings.optional(fields) or self.listings.by_key[order.instrument]
        if listing.key != order.instrument:
            allowed = f"the order stays in {order.instrument}"
            raise Refusal(Reason.CANNOT_BE_CHANGED, "§ 31", Field.INSTRUMENT, listing.key, allowed)
        new = self._read(message, listing)
        stated = new.client_id, new.side, new.quantity, new.price, new.terms, new.echo
        self.seat.amend(ReplaceOrder(new.actor, order.id, *stated))

    def _cancel(self, message: Message) -> None:
        seat, order = self.seat, self._order_to_change(message)
        seat.amend(CancelOrder(seat.actor, order.id, message.fields[tags.ClOrdID]))

    def _order_to_change(self, message: Message) -> Order:
        fields = message.fields
        self.seat.claim(fields[tags.ClOrdID])
        return self.seat.live_order(fields.get(tags.OrigClOrdID), fields.get(tags.OrderID))

    def _cancel_all(self, message: Message) -> None:
        seat, client_id = self.seat, message.fields[tags.ClOrdID]
        seat.claim(client_id)
        selection = self._selection(message.fields, tags.MassCancelRequestType, _MASS_CANCELS)
        refuse_unsupported(message.fields, IN_MASS_CANCELS)
        self._mass_cancel = message
        try:
            seat.submit(selection)
        finally:
            self._mass_cancel = None
        seat.client_ids.add(client_id, 0)

    def _selection(
        self, fields: Mapping[int, bytes], scope: int, scopes: Mapping[bytes, str]
    ) -> CancelOrders:
        coded(fields, scope, scopes)
        return CancelOrders(
            self.seat.actor,
            fields.get(tags.ClOrdID, b""),
            (self.listings.find(fields).key,) if fields[scope] == _FOR_A_SECURITY else None,
            coded(fields, tags.Side, SIDES) if tags.Side in fields else None,
        )

    def _status(self, message: Message) -> None:
        fields = message.fields
        client_id, order_id = fields.get(tags.ClOrdID), fields.get(tags.OrderID)
        order = self.seat.find_order(client_id, order_id)
        if order is None:
            allowed = f"{self.seat.settings.member} has no such order"
            raise invalid(
                tags.OrderID if order_id else tags.ClOrdID, order_id or client_id, allowed
            )
        asked = self.composer.report({tags.OrdStatusReqID: fields.get(tags.OrdStatusReqID)})
        body = self._reports.status(order, self.venue.exchange.ledger.now, asked)
        self.session.send(msg_types.ExecutionReport, body)

    def _mass_status(self, message: Message) -> None:
        request_id = message.fields[tags.MassStatusReqID]
        selection = self._selection(message.fields, tags.MassStatusReqType, _MASS_STATUSES)
        if orders := self.venue.exchange.entry.select(selection):
            self.session.send_all(self._statuses(orders, request_id))
            return
        values: Values = {
            tags.MassStatusReqID: request_id,
            tags.TotNumReports: 0,
            tags.LastRptRequested: b"Y",
            tags.Text: "there is no live order",
        }
        self._report_no_order(message, values, status_only=True)

    def _statuses(self, orders: list[Order], request_id: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Each as it stands when its turn comes, so that none contradicts an earlier report."""
        answer: Values = {tags.MassStatusReqID: request_id, tags.TotNumReports: len(orders)}
        more, last = (
            self.composer.report({**answer, tags.LastRptRequested: flag}) for flag in (b"N", b"Y")
        )
        for order in orders:
            now, fields = self.venue.exchange.ledger.now, last if order is orders[-1] else more
            yield msg_types.ExecutionReport, self._reports.status(order, now, fields)

    # Answers

    def _all_cancelled(self, event: events.OrdersCancelled) -> None:
        if self._mass_cancel is None or event.command is not self.seat.in_hand:
            return
        message, count = self._mass_cancel, len(event.orders)
        if self.composer.has(msg_types.OrderMassCancelReport):
            scope = message.fields[tags.MassCancelRequestType]
            values: Values = {tags.MassCancelResponse: scope, tags.TotalAffectedOrders: count}
            self._report_mass_cancel(message, values)
        else:
            line = b"%b: %d orders" % (message.fields[tags.ClOrdID], count)
            news: Values = {tags.Headline: "Mass cancel", tags.NoLinesOfText: [{tags.Text: line}]}
            self.send(msg_types.News, news, message)

    def _report_mass_cancel(self, message: Message, values: Values) -> None:
        fields, number = message.fields, self.venue.exchange.ledger.next_exec_id()
        scope, side = fields[tags.MassCancelRequestType], fields.get(tags.Side)
        common: Values = {
            tags.ClOrdID: fields[tags.ClOrdID],
            tags.OrderID: b"M%d" % number,
            tags.MassActionReportID: number,
            tags.MassCancelRequestType: scope,
            tags.Symbol: symbol_as_sent(fields) if scope == _FOR_A_SECURITY else None,
            tags.Side: side if side in SIDES else None,
            tags.TransactTime: self.now,
        }
        self.send(msg_types.OrderMassCancelReport, {**common, **values}, message)

    def _report_no_order(self, message: Message, values: Values, status_only: bool) -> None:
        fields = message.fields
        common: dict[int, Value] = {
            tags.OrderID: NO_ORDER,
            tags.ClOrdID: fields.get(tags.ClOrdID),
            tags.ExecID: 0 if status_only else self.venue.exchange.ledger.next_exec_id(),
            tags.ExecTransType: 3 if status_only else 0,
            tags.ExecType: (b"I", b"8") if status_only else b"8",
            tags.OrdStatus: b"8",
            tags.Symbol: symbol_as_sent(fields),
            tags.Side: (fields.get(tags.Side, _UNDISCLOSED), _UNDISCLOSED),
            tags.LeavesQty: 0,
            tags.CumQty: 0,
            tags.AvgPx: 0,
            tags.TransactTime: self.now,
        }
        self.send(msg_types.ExecutionReport, {**common, **values}, message)

    # Refusals

    def _settle_client_id(self, message: Message, refusal: Refusal, order_id: int = 0) -> bool:
        """Spend a refused request's ClOrdID. If it is a mere repeat, answer that, and say so.

        The client's next request may name it already, so it keeps the order that it was for.
        """
        seat, client_id = self.seat, message.fields[tags.ClOrdID]
        if seat.is_repeat(message) and (order := seat.find_order(client_id)):
            body = self._reports.status(order, self.venue.exchange.ledger.now)
            self.session.send(msg_types.ExecutionReport, body)
            return True
        if refusal.reason is not Reason.THROTTLED:
            with suppress(Refusal):
                seat.claim(client_id)
                seat.client_ids.add(client_id, -order_id)
        return False

    def _refuse_order(self, message: Message, refusal: Refusal) -> None:
        fields, ledger = message.fields, self.venue.exchange.ledger
        client_id = fields[tags.ClOrdID]
        used = self.seat.client_ids.find(client_id)
        if self._settle_client_id(message, refusal):
            return
        if used and (order := self.venue.order(used)):
            # FIX 4.4, matrix F.1: under this ClOrdID, 39=8 would say that the first order is gone.
            body = self._reports.duplicate(
                order, fields, refusal, ledger.now, ledger.next_exec_id()
            )
            self.session.send(msg_types.ExecutionReport, body)
            return
        values: dict[int, Value] = {
            tags.Account: fields.get(tags.Account),
            **{tag: fields[tag] for tag, safe in _ECHOED.items() if fields.get(tag) in safe},
            tags.OrdRejReason: order_codes(refusal),
            tags.Text: explain(refusal, fields),
        }
        with suppress(Refusal):
            values[tags.OrderQty] = read_quantity(Field.QUANTITY, fields.get(tags.OrderQty))
        with suppress(Refusal):
            values[tags.Price] = optional_price(read_price(Field.PRICE, fields.get(tags.Price)))
        self._report_no_order(message, values, status_only=False)

    def _refuse_change(self, message: Message, refusal: Refusal) -> None:
        fields, replace = message.fields, message.msg_type != msg_types.OrderCancelRequest
        order = self.seat.find_order(fields.get(tags.OrigClOrdID), fields.get(tags.OrderID))
        if not self._settle_client_id(message, refusal, order.id if order else 0):
            values = self._cancel_reject(fields, order, refusal, replace)
            self.send(msg_types.OrderCancelReject, values, message)

    def _refused_after_freeze(self, event: events.Refused) -> None:
        request = event.command
        if isinstance(request, ReplaceOrder | CancelOrder) and request.client_id:
            fields, refusal = {tags.ClOrdID: request.client_id}, event.refusal
            order = event.order or self.venue.order(request.order_id)
            replace = isinstance(request, ReplaceOrder)
            if order and refusal.reason is Reason.TOO_LATE:
                fields[tags.OrigClOrdID] = order.client_id
                refusal = too_late(Field.ORDER, order.client_id, order)
            values = self._cancel_reject(fields, order, refusal, replace)
            self.send(msg_types.OrderCancelReject, values)

    def _cancel_reject(
        self, fields: Mapping[int, bytes], order: Order | None, refusal: Refusal, replace: bool
    ) -> Values:
        return {
            tags.OrderID: order.id if order else NO_ORDER,
            tags.ClOrdID: fields[tags.ClOrdID],
            tags.OrigClOrdID: fields.get(tags.OrigClOrdID)
            or (order and order.client_id)
            or NO_ORDER,
            tags.OrdStatus: ORD_STATUS[order.status] if order else b"8",
            tags.TransactTime: self.now,
            tags.CxlRejResponseTo: 2 if replace else 1,
            tags.CxlRejReason: cancel_codes(refusal),
            tags.Text: explain(refusal, fields),
        }

    def _refuse_mass_cancel(self, message: Message, refusal: Refusal) -> None:
        self._settle_client_id(message, refusal)
        scope = message.fields[tags.MassCancelRequestType]
        if self.composer.dictionary.allows(
            msg_types.OrderMassCancelReport, tags.MassCancelRequestType, scope
        ):
            unknown = refusal.reason is Reason.UNKNOWN_INSTRUMENT
            values: Values = {
                tags.MassCancelResponse: 0,
                tags.MassCancelRejectReason: 1 if unknown else 99 if scope in _MASS_CANCELS else 0,
                tags.Text: explain(refusal, message.fields),
            }
            self._report_mass_cancel(message, values)
        else:
            self.business_reject(message, refusal)

    def _refuse_status(self, message: Message, refusal: Refusal) -> None:
        if refusal.reason is Reason.THROTTLED:
            self.business_reject(message, refusal)
            return
        values: Values = {
            tags.OrdStatusReqID: message.fields.get(tags.OrdStatusReqID),
            tags.OrdRejReason: 5,
            tags.Text: explain(refusal, message.fields),
        }
        self._report_no_order(message, values, status_only=True)
