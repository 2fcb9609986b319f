"""A session in the `standard` dialect: each message goes to the service for its type."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from engine.basics.refusals import Reason, Refusal
from fix_specs import Dictionary, Version, msg_types, tags
from fix_specs.standard import standard_dictionary
from gateway.dialects.settings import TradingSettings
from gateway.dialects.standard.listings import Listings
from gateway.dialects.standard.market_data import MarketData
from gateway.dialects.standard.notices import Notices
from gateway.dialects.standard.orders import Orders
from gateway.dialects.standard.publisher import Publisher
from gateway.dialects.standard.quotes import Quotes
from gateway.dialects.standard.securities import Securities
from gateway.dialects.standard.service import Handler, Refuser, Service
from gateway.dialects.standard.status import Status
from gateway.dialects.standard.tickets import TicketReader
from gateway.dialects.trading import Reporters, TradingApplication
from gateway.logs import log
from gateway.session import BusinessRejectReason, Session
from gateway.wire import Message, printable

if TYPE_CHECKING:
    from gateway.dialects.desk import Desk

_CHANGES: Final = frozenset(
    {
        msg_types.NewOrderSingle,
        msg_types.OrderCancelReplaceRequest,
        msg_types.OrderCancelRequest,
        msg_types.OrderMassCancelRequest,
        msg_types.Quote,
        msg_types.MassQuote,
        msg_types.QuoteCancel,
        msg_types.QuoteRequest,
        msg_types.SecurityStatusDefinitionRequest,
    }
)


class StandardApplication(TradingApplication):
    def __init__(self, session: Session, desk: Desk, settings: TradingSettings) -> None:
        super().__init__(session, desk, settings)
        self._publisher = desk.shared(Publisher)
        self._services: list[Service] = []
        self._requests: dict[bytes, tuple[Handler, Refuser]] = {}

    def dictionary(self, version: Version) -> Dictionary:
        return standard_dictionary(version)

    def reporters_for(self, version: Version) -> Reporters:
        if not self._services or self._services[0].composer.version is not version:
            self._open_services(version)
        return {kind: to for service in self._services for kind, to in service.reporters.items()}

    def on_message(self, message: Message) -> None:
        serving = self._requests.get(message.msg_type)
        if serving is None:
            self._not_served(message)
            return
        try:
            if self.throttle and self.throttle.admit():
                raise self.throttle.refusal(message.msg_type.decode())
            serving[0](message)
        except Refusal as refusal:
            serving[1](message, refusal)
        # A subscriber sees what its own request did before the answer to its next message:
        # clients take the answer to a TestRequest to mean that they have heard everything.
        if self.session in self._publisher.watchers:
            self._publisher.publish()

    def end_subscriptions(self) -> None:
        for service in self._services:
            service.close()

    def _open_services(self, version: Version) -> None:
        listings, capacity = self.desk.shared(Listings), self.settings.default_capacity
        tickets = TicketReader(self.venue, self.session, listings, self.actor, capacity)
        status = Status(self, version)
        self._services = [
            Orders(self, version, tickets),
            Quotes(self, version, tickets),
            Notices(self, version),
            MarketData(self, version, status),
            Securities(self, version),
            status,
        ]
        self._requests = {
            msg_type: (
                _read_only if self.settings.drop_copy and msg_type in _CHANGES else serve,
                no,
            )
            for service in self._services
            for msg_type, (serve, no) in service.requests.items()
        }

    def _not_served(self, message: Message) -> None:
        if message.msg_type == msg_types.BusinessMessageReject:
            text = printable(message.fields.get(tags.Text, b""), 200)
            log.warning("the client refused a message", session=self.session.comp_id, text=text)
            return
        served = b", ".join(self._requests).decode()
        text = f"MsgType (35) = {printable(message.msg_type)} is not served; these are: {served}"
        self.session.business_reject(message, BusinessRejectReason.UNSUPPORTED_MESSAGE_TYPE, text)


def _read_only(message: Message) -> None:
    allowed = "this is a drop-copy session, which only reads"
    raise Refusal(Reason.NOT_AUTHORISED, "", "MsgType (35)", message.msg_type.decode(), allowed)
