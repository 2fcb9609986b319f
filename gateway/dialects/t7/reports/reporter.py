"""What a session is sent of the events that it hears, once a command or deadline is done."""

from typing import Any, Final

from engine.commands import CancelOrder, ReplaceOrder
from engine.events import Event, OrderFilled, Refused, RestatementEnded
from fix_specs import msg_types, tags
from fix_specs.t7 import Release
from gateway.dialects.seat import Seat
from gateway.dialects.t7 import refusals
from gateway.dialects.t7.instruments import Instruments
from gateway.dialects.t7.live_orders import LiveOrders
from gateway.dialects.t7.reports.execution_reports import execution_report
from gateway.dialects.t7.reports.mass_reports import MassReports
from gateway.dialects.t7.reports.outcome import FOLDED, Outcome, Report
from gateway.dialects.t7.reports.scenarios import Cause
from gateway.dialects.t7.reports.trade_capture import Amendment, TradeCapture
from gateway.dialects.trading import FillCancelled, FillCorrected, Reporters
from gateway.dialects.values import date_text
from gateway.wire import field

MAX_ENDS_OF_RESTATEMENT: Final = 50_000
"""Products times sessions. Beyond it, a session hears only of those in which it has orders."""

_HEARD: Final[tuple[type[Event], ...]] = (*FOLDED, Refused, RestatementEnded)
_END_OF_RESTATEMENT: Final = (
    field(tags.TradingSessionID, 1) + field(tags.TradSesEvent, 103) + field(tags.TradSesStatus, 2)
)


class Reporter:
    def __init__(self, seat: Seat, instruments: Instruments, live: LiveOrders) -> None:
        self.release = Release.R13_1
        self.mass_reports = MassReports(seat, instruments)
        self._seat = seat
        self._instruments = instruments
        self._live = live
        self._trades = TradeCapture(seat.venue, instruments)
        self._heard: list[Any] = []

    def reporters(self) -> Reporters:
        kinds = (OrderFilled,) if self._seat.settings.drop_copy else _HEARD
        return dict.fromkeys((*kinds, FillCancelled, FillCorrected), self._hear)

    def _hear(self, event: Event) -> None:
        if not self._heard:
            copy = self._seat.settings.drop_copy
            self._seat.venue.after_events(self._copy if copy else self._report)
        self._heard.append(event)

    def _copy(self) -> None:
        heard, self._heard = self._heard, []
        self._capture(heard)

    def _capture(self, events: list[OrderFilled | Amendment]) -> None:
        for body in self._trades.reports(events):
            self._seat.session.send(msg_types.TradeCaptureReport, body)

    def _report(self) -> None:
        seat, heard = self._seat, self._heard
        self._heard = []
        first = seat.venue.exchange.ledger.events[0]
        outcome = Outcome(heard, first, seat.actor.session, seat.in_hand is not None)
        if outcome.mass_cancel or outcome.deleted:
            self._summarise(outcome)
        for item in outcome.told:
            if type(item) is Report:
                self._execution_report(item)
            elif isinstance(item, Amendment):
                self._trade_amended(item)
            elif isinstance(item, Refused):
                self._refused_after_freeze(item)
            elif isinstance(item, RestatementEnded):
                self._restatement_ended(item)

    def _execution_report(self, report: Report) -> None:
        self._live.note(report.order, report.previous_id)
        body = execution_report(
            report, self._instruments.name(report.order.instrument), self.release
        )
        self._seat.session.send(msg_types.ExecutionReport, body)

    def _summarise(self, outcome: Outcome) -> None:
        for order in outcome.deleted:
            self._live.note(order)
        for body in self.mass_reports.write(outcome.deleted, outcome.mass_cancel):
            self._seat.session.send(msg_types.UserOrderMassActionReport, body)

    def _trade_amended(self, event: Amendment) -> None:
        """No ExecType says this. An order that lives on is restated, since it may have shrunk."""
        self._capture([event])
        if event.order.open:
            self._execution_report(Report(Cause.OPERATOR, event.order, event.time, event.exec_id))

    def _refused_after_freeze(self, event: Refused) -> None:
        request = event.command
        if isinstance(request, ReplaceOrder | CancelOrder) and request.client_id:
            msg_type = msg_types.OrderCancelRequest
            if isinstance(request, ReplaceOrder):
                msg_type = msg_types.OrderCancelReplaceRequest
            self._seat.session.send(
                msg_types.BusinessMessageReject,
                field(tags.RefMsgType, msg_type)
                + field(tags.BusinessRejectRefID, request.client_id)
                + field(tags.BusinessRejectReason, refusals.code(event.refusal))
                + field(tags.Text, refusals.text(event.refusal)),
            )

    def _restatement_ended(self, event: RestatementEnded) -> None:
        """One message for each product that trades today, and so has been restated."""
        when = field(tags.UTransactTime, event.time) + field(tags.UTradeDate, date_text(event.day))
        products = self._instruments.products()
        if len(products) * len(self._seat.venue.acceptor.sessions) > MAX_ENDS_OF_RESTATEMENT:
            held = {self._instruments[key].product_id for key in self._live.instruments()}
            products = {product: keys for product, keys in products.items() if product in held}
        for product, keys in products.items():
            schedules = (self._instruments[key].schedule for key in keys)
            if any(plan is None or plan.calendar.is_open(event.day) for plan in schedules):
                body = _END_OF_RESTATEMENT + field(tags.MarketSegmentID, product) + when
                self._seat.session.send(msg_types.TradingSessionStatus, body)
