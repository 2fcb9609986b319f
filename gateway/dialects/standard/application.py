"""A session in the `standard` dialect: each message goes to the service for its type."""

from functools import partial
from typing import Final

from engine.basics.refusals import Reason, Refusal
from fix_specs import Dictionary, Version, msg_types, tags
from fix_specs.standard import standard_dictionary
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.listings import Listings
from gateway.dialects.standard.common.service import Handler, Refuser, Service
from gateway.dialects.standard.held import HELD_TYPES, HeldEvents
from gateway.dialects.standard.market_data.publisher import Publisher
from gateway.dialects.standard.market_data.requests import MarketData
from gateway.dialects.standard.market_data.status import Status
from gateway.dialects.standard.market_data.subscriber import Subscriber
from gateway.dialects.standard.orders.requests import Orders
from gateway.dialects.standard.quotes.notices import Notices
from gateway.dialects.standard.quotes.requests import Quotes
from gateway.dialects.standard.securities import Securities
from gateway.dialects.trading import TradingApplication
from gateway.logs import log
from gateway.session import BusinessRejectReason
from gateway.wire import Message, printable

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
        msg_types.CrossRequest,
        msg_types.SecurityStatusDefinitionRequest,
    }
)


class StandardApplication(TradingApplication):
    def __init__(
        self, seat: Seat, listings: Listings, publisher: Publisher, held: HeldEvents
    ) -> None:
        super().__init__(seat)
        self._listings, self._publisher, self._held = listings, publisher, held
        self._subscribers = publisher.subscribers
        self._services: list[Service] = []
        self._subscriber: Subscriber | None = None
        self._requests: dict[bytes, tuple[Handler, Refuser]] = {}
        self.reporters = dict.fromkeys(
            HELD_TYPES.values(), partial(held.hold, self.session.comp_id)
        )
        if self.session.version:
            self._speak(self.session.version)

    def dictionary(self, version: Version) -> Dictionary:
        return standard_dictionary(version)

    def vet_logon(self, logon: Message) -> bytes:
        self._speak(Version(logon.fields[tags.BeginString].decode()))
        return b""

    def _speak(self, version: Version) -> None:
        """Report in this version from now on, starting with what has waited for it."""
        if not self._services or self._services[0].composer.version is not version:
            self._open_services(version)
        self.reporters = {
            kind: to for service in self._services for kind, to in service.reporters.items()
        }
        if self.session.version is None:
            self.session.use_version(version)
        for event in self._held.release(self.session.comp_id):
            self.reporters[type(event)](event)

    def read_ahead(self, run: list[Message]) -> None:
        self._orders.read_ahead(run)

    def on_message(self, message: Message) -> None:
        serving = self._requests.get(message.msg_type)
        if message.msg_type != msg_types.NewOrderSingle:
            self.finish()
        if serving is None:
            self._not_served(message)
            return
        try:
            if self.throttle and self.throttle.admit():
                raise self.throttle.refusal(message.msg_type.decode())
            serving[0](message)
        except Refusal as refusal:
            self.finish()
            serving[1](message, refusal)
        if self._subscriber in self._subscribers:
            self.finish()
            self.on_test_request()

    def finish(self) -> None:
        """A run of new orders is reported together."""
        self.venue.announce()

    def on_test_request(self) -> None:
        """A subscriber sees what has happened so far before the answer to its next message."""
        if self._subscriber:
            self._publisher.catch_up(self._subscriber)

    def on_reject(self, reject: Message, rejected: bytes | None) -> None:
        for service in self._services if rejected else ():
            service.adapt(reject, rejected or b"")

    def end_subscriptions(self) -> None:
        for service in self._services:
            service.close()
        if self._subscriber:
            self._publisher.subscribers.pop(self._subscriber, None)

    def _open_services(self, version: Version) -> None:
        common, publisher = (self.seat, version, self._listings), self._publisher
        self._subscriber = subscriber = Subscriber(*common, publisher.common_share)
        self._orders = orders = Orders(*common)
        self._services = [
            orders,
            Quotes(*common),
            Notices(*common, subscriber.if_following),
            MarketData(subscriber, publisher),
            Securities(*common),
            Status(subscriber, publisher),
            subscriber,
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
