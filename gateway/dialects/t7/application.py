"""One FIX LF session: its logon, and what each message from the client leads to."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from engine.basics.refusals import Reason, Refusal
from engine.commands import CancelOrder, ReplaceOrder
from engine.events import Refused, RestatementEnded
from fix_specs import Dictionary, Version, msg_types, tags
from fix_specs.t7 import SUB_RELEASE, t7_dictionary
from gateway.dialects.settings import TradingSettings
from gateway.dialects.t7 import refusals
from gateway.dialects.t7.instruments import Instruments
from gateway.dialects.t7.pacing import Pacing
from gateway.dialects.t7.reports import OrderReports
from gateway.dialects.t7.requests import Requests
from gateway.dialects.t7.trade_capture import TradeCapture
from gateway.dialects.t7.traders import Traders
from gateway.dialects.trading import Reporters, TradingApplication
from gateway.dialects.values import DATES
from gateway.session import BusinessRejectReason, DisconnectReason, Session
from gateway.wire import Message, field, printable

if TYPE_CHECKING:
    from gateway.dialects.desk import Desk

_SIMULATED: Final = 2  # TradSesMode.
_END_OF_RESTATEMENT: Final = (
    field(tags.TradingSessionID, 1) + field(tags.TradSesEvent, 103) + field(tags.TradSesStatus, 2)
)


class T7Application(TradingApplication):
    strict = True
    takes_unknown_types = True
    versions = (Version.FIX44,)
    max_client_id_bytes = 20

    def __init__(self, session: Session, desk: Desk, settings: TradingSettings) -> None:
        super().__init__(session, desk, settings)
        self._instruments = Instruments(self.venue)
        self._traders = Traders(self)
        self._pacing = Pacing(session)
        requests = Requests(self, self._traders, self._instruments)
        self._handlers: dict[bytes, Callable[[Message], None]] = {
            msg_types.UserRequest: self._traders.answer,
            msg_types.NewOrderSingle: requests.enter,
            msg_types.OrderCancelReplaceRequest: requests.replace,
            msg_types.OrderCancelRequest: requests.cancel,
            msg_types.UserOrderMassActionRequest: requests.cancel_many,
            msg_types.QuoteRequest: requests.request_quote,
        }

    def dictionary(self, version: Version) -> Dictionary:
        return t7_dictionary()

    def vet_logon(self, logon: Message) -> bytes:
        """The answer names the client's own release, so that a client of any release goes on."""
        self._pacing.follow(logon)
        return (
            super().vet_logon(logon)
            + field(tags.DefaultCstmApplVerID, logon.fields.get(tags.DefaultCstmApplVerID))
            + field(tags.DefaultCstmApplVerSubID, SUB_RELEASE)
            + field(tags.TradSesMode, _SIMULATED)
            + field(tags.ThrottleInst, logon.fields.get(tags.ThrottleInst))
        )

    def on_disconnect(self, reason: DisconnectReason) -> None:
        self._traders.log_off_all()
        super().on_disconnect(reason)

    def on_message(self, message: Message) -> None:
        handle = self._handlers.get(message.msg_type)
        if handle is None:
            self._refuse_type(message)
            return
        try:
            if self.throttle and not self._pacing.passes(self.throttle, message):
                return
            if self.settings.drop_copy and message.msg_type != msg_types.UserRequest:
                name, allowed = message.msg_type.decode(), "a drop copy session is read-only"
                raise Refusal(Reason.NOT_AUTHORISED, "", "MsgType (35)", name, allowed)
            if not self.is_repeat(message):
                handle(message)
        except Refusal as refusal:
            code, text = refusals.code(refusal), refusals.text(refusal)
            self.session.business_reject(message, code, text, refusals.reference(message))

    def reporters_for(self, version: Version) -> Reporters:
        trades = TradeCapture(self, self._instruments)
        if self.settings.drop_copy:
            return trades.reporters()
        return {
            **OrderReports(self, self._instruments, trades).reporters(),
            Refused: self._refused_after_freeze,
            RestatementEnded: self._restatement_ended,
        }

    def _refuse_type(self, message: Message) -> None:
        if message.msg_type != msg_types.BusinessMessageReject:
            text = (
                f"MsgType (35) {printable(message.msg_type)} is not served on a t7 session, which "
                f"takes {b', '.join(self._handlers).decode()}; quotes, market data and status "
                "requests need a standard session"
            )
            reason = BusinessRejectReason.UNSUPPORTED_MESSAGE_TYPE
            self.session.business_reject(message, reason, text, refusals.reference(message))

    def _refused_after_freeze(self, event: Refused) -> None:
        request = event.command
        if isinstance(request, ReplaceOrder | CancelOrder) and request.client_id:
            msg_type = msg_types.OrderCancelRequest
            if isinstance(request, ReplaceOrder):
                msg_type = msg_types.OrderCancelReplaceRequest
            self.session.send(
                msg_types.BusinessMessageReject,
                field(tags.RefMsgType, msg_type)
                + field(tags.BusinessRejectRefID, request.client_id)
                + field(tags.BusinessRejectReason, refusals.code(event.refusal))
                + field(tags.Text, refusals.text(event.refusal)),
            )

    def _restatement_ended(self, event: RestatementEnded) -> None:
        when = field(tags.UTransactTime, event.time) + field(tags.UTradeDate, DATES[event.day])
        self.session.send(msg_types.TradingSessionStatus, _END_OF_RESTATEMENT + when)
