"""Requests for the phase of an instrument or of the whole venue, and the Specialist's freeze."""

from collections.abc import Mapping

from engine.commands import Freeze
from fix_specs import msg_types, tags
from gateway.dialects.standard.common.reading import SUBSCRIPTION_TYPES, coded, short
from gateway.dialects.standard.common.service import Handler, Refuser, Service
from gateway.dialects.standard.market_data.publisher import Publisher
from gateway.dialects.standard.market_data.subscriber import Subscriber
from gateway.wire import Message


class Status(Service):
    def __init__(self, subscriber: Subscriber, publisher: Publisher) -> None:
        super().__init__(subscriber.seat, subscriber.composer.version, subscriber.listings)
        self._subscriber = subscriber
        self._publisher = publisher

    @property
    def requests(self) -> Mapping[bytes, tuple[Handler, Refuser]]:
        return {
            msg_types.SecurityStatusRequest: (self._of_instrument, self.business_reject),
            msg_types.TradingSessionStatusRequest: (self._of_venue, self.business_reject),
            msg_types.SecurityStatusDefinitionRequest: (self._freeze, self.business_reject),
        }

    def close(self) -> None:
        for key in list(self._subscriber.status_requests):
            self._unsubscribe(key)

    def _of_instrument(self, message: Message) -> None:
        fields, subscriber = message.fields, self._subscriber
        request_id = short(tags.SecurityStatusReqID, fields[tags.SecurityStatusReqID])
        kind = coded(fields, tags.SubscriptionRequestType, SUBSCRIPTION_TYPES, b"0")
        listing = self.listings.find(fields)
        if kind != "snapshot" and listing.key in subscriber.status_requests:
            self._unsubscribe(listing.key)
        if kind == "subscribe":
            subscriber.status_requests[listing.key] = request_id, listing
            self._publisher.follow(subscriber, listing.key)
        if kind != "unsubscribe":
            subscriber.answer_status(message, listing)

    def _unsubscribe(self, key: str) -> None:
        del self._subscriber.status_requests[key]
        self._publisher.unfollow(self._subscriber, key)

    def _freeze(self, message: Message) -> None:
        listing = self.listings.find(message.fields)
        event = coded(message.fields, tags.EventType, {b"111": "freeze", b"112": "unfreeze"})
        self.seat.submit(Freeze(self.seat.actor, listing.key, event == "freeze"))
        self._subscriber.answer_status(message, listing)

    def _of_venue(self, message: Message) -> None:
        short(tags.TradSesReqID, message.fields[tags.TradSesReqID])
        kind = coded(message.fields, tags.SubscriptionRequestType, SUBSCRIPTION_TYPES, b"0")
        if kind == "unsubscribe":
            self._subscriber.venue_request = None
            return
        if kind == "subscribe":
            self._publisher.subscribers[self._subscriber] = None
        self._subscriber.answer_venue_status(message, kind == "subscribe")
