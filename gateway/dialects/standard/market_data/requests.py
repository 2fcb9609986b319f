"""MarketDataRequest: snapshots, subscribing and unsubscribing."""

import re
from collections.abc import Iterator, Mapping
from typing import Final

from engine.basics.refusals import Reason, Refusal
from fix_specs import msg_types, tags
from gateway.dialects.standard.common.listings import Listing
from gateway.dialects.standard.common.reading import (
    SUBSCRIPTION_TYPES,
    coded,
    short,
)
from gateway.dialects.standard.common.service import Handler, Refuser, Service
from gateway.dialects.standard.common.wording import explain, invalid, tag_name
from gateway.dialects.standard.market_data.entries import OF_THE_DAY, Topic
from gateway.dialects.standard.market_data.publisher import Publisher
from gateway.dialects.standard.market_data.subscriber import Subscriber
from gateway.dialects.standard.market_data.subscriptions import Request, Subscription
from gateway.logs import log
from gateway.wire import Message, field, printable
from gateway.wire.fields import read_fields, whole_number

MAX_SUBSCRIPTIONS: Final = 10_000  # A session; each instrument of a request counts.
MAX_AN_INSTRUMENT: Final = 16
DEEPEST: Final = 10_000  # A greater MarketDepth means the whole book.

# In a call the indicative price stands in for the book, so it comes with either side.
_TOPICS: Final = {
    b"0": {Topic.BIDS, Topic.INDICATIVE},
    b"1": {Topic.OFFERS, Topic.INDICATIVE},
    b"2": {Topic.TRADES},
    b"3": {Topic.OUTSIDE_PRICE},
    b"4": {Topic.OPENING_PRICE},
    b"5": {Topic.CLOSING_PRICE},
    b"6": {Topic.REFERENCE_PRICE},
    b"7": {Topic.HIGH},
    b"8": {Topic.LOW},
    b"A": {Topic.INDICATIVE},
    b"B": {Topic.VOLUME},
    b"Q": {Topic.INDICATIVE},
}
_BOOK_AND_TRADES: Final = b"0", b"1", b"2"
_SNAPSHOT: Final = msg_types.MarketDataSnapshotFullRefresh
_UPDATE_TIME: Final = re.compile(rb"\b779\b|LastUpdateTime")
_UPDATE_TYPES: Final = {b"0": "full refresh", b"1": "incremental"}
_REJECT_CODES: Final = {  # MDReqRejReason, by the tag at fault.
    tags.SubscriptionRequestType: b"4",
    tags.MarketDepth: b"5",
    tags.MDUpdateType: b"6",
    tags.AggregatedBook: b"7",
    tags.MDEntryType: b"8",
}
_REASON_CODES: Final = {
    Reason.UNKNOWN_INSTRUMENT: b"0",
    Reason.DUPLICATE_ID: b"1",
    Reason.LIMIT_EXCEEDED: b"2",
    Reason.THROTTLED: b"2",
}


class MarketData(Service):
    def __init__(self, subscriber: Subscriber, publisher: Publisher) -> None:
        super().__init__(subscriber.seat, subscriber.composer.version, subscriber.listings)
        self._subscriber = subscriber
        self._publisher = publisher
        self._subscriptions: dict[bytes, dict[str, Subscription]] = {}
        """By MDReqID and instrument."""
        self._count = 0

    @property
    def requests(self) -> Mapping[bytes, tuple[Handler, Refuser]]:
        return {msg_types.MarketDataRequest: (self._request, self._refuse)}

    def close(self) -> None:
        for request_id in list(self._subscriptions):
            self._unsubscribe(request_id)

    def adapt(self, reject: Message, rejected: bytes) -> None:
        """QuickFIX C++ requires LastUpdateTime in a snapshot, and the other engines reject it."""
        blamed = reject.fields.get(tags.RefTagID) or reject.fields.get(tags.Text, b"")
        if b"\x0135=W\x01" not in rejected or not _UPDATE_TIME.search(blamed):
            return
        sent, subscriber = read_fields(rejected), self._subscriber
        wanted = tags.LastUpdateTime not in sent
        if wanted and not self.composer.dictionary.allows(_SNAPSHOT, tags.LastUpdateTime):
            return
        if wanted and reject.fields.get(tags.SessionRejectReason) != b"1":  # Not "tag missing".
            return
        if subscriber.with_update_time != wanted:
            subscriber.with_update_time = wanted
            log.warning(
                "the client rejected a snapshot over tag 779; it is sent again to suit it",
                session=self.session.comp_id,
                setting=f"last_update_time = {str(wanted).lower()}",
            )
        isin = sent[tags.SecurityID].decode()
        of_request = self._subscriptions.get(sent[tags.MDReqID], {})
        running = [one for one in of_request.values() if one.listing.instrument.isin == isin]
        for subscription in running:  # Increments may have followed, so it starts afresh.
            if subscription.has_update_time != wanted:
                self.session.send_all(self._publisher.snapshot(subscription, True))
        if not running:
            now = field(tags.LastUpdateTime, self.now) * wanted
            rejected = rejected.replace(b"\x01268=", b"\x01%b268=" % now, 1)
            self.send_again(_SNAPSHOT, rejected, () if wanted else (tags.LastUpdateTime,))

    def _request(self, message: Message) -> None:
        fields, request_id = message.fields, message.fields[tags.MDReqID]
        kind = coded(fields, tags.SubscriptionRequestType, SUBSCRIPTION_TYPES)
        if kind == "unsubscribe":
            self._unsubscribe(request_id)
            return
        request = self._read(message, kind == "subscribe")
        related = message.group(tags.NoRelatedSym) or (message,)
        found = (self.listings.find(entry.fields) for entry in related)
        listings = list({listing.key: listing for listing in found}.values())
        if kind == "subscribe":
            self._check_room(request_id, listings)
            self._subscriptions[request_id] = {}
        self.session.send_all(self._snapshots(request, listings, kind == "subscribe"))

    def _read(self, message: Message, subscribing: bool) -> Request:
        fields = message.fields
        short(tags.MDReqID, fields[tags.MDReqID])
        depth = whole_number(fields.get(tags.MarketDepth, b"0"))
        if depth is None:
            allowed = "it is 0 for the whole book, or a number of price levels"
            raise invalid(tags.MarketDepth, fields[tags.MarketDepth], allowed)
        coded(fields, tags.AggregatedBook, {b"Y": "by price level"}, b"Y")
        update = coded(fields, tags.MDUpdateType, _UPDATE_TYPES, b"1") if subscribing else None
        given = message.group(tags.NoMDEntryTypes) or (message,)
        asked = [e.fields[tags.MDEntryType] for e in given if tags.MDEntryType in e.fields]
        topics = {topic for kind in asked or _BOOK_AND_TRADES for topic in _TOPICS.get(kind, ())}
        if not topics:
            raise invalid(tags.MDEntryType, asked[0], f"it can be {b', '.join(_TOPICS).decode()}")
        if Topic.OPENING_PRICE in topics and topics.isdisjoint(OF_THE_DAY):
            topics.add(Topic.INDICATIVE)
        return Request(
            fields[tags.MDReqID],
            self.session.reply_route(message) + field(tags.MDReqID, fields[tags.MDReqID]),
            depth if 0 < depth <= DEEPEST else None,
            frozenset(topics),
            update != "full refresh",
        )

    def _check_room(self, request_id: bytes, listings: list[Listing]) -> None:
        reason = Reason.LIMIT_EXCEEDED
        if request_id in self._subscriptions:
            reason, allowed = Reason.DUPLICATE_ID, "a running subscription has this ID"
        elif self._count + len(listings) > MAX_SUBSCRIPTIONS:
            allowed = f"a session follows at most {MAX_SUBSCRIPTIONS} books; unsubscribe from some"
        elif any(
            self._subscriber.followed[listing.key] >= MAX_AN_INSTRUMENT for listing in listings
        ):
            allowed = f"a session has at most {MAX_AN_INSTRUMENT} subscriptions to one instrument"
        else:
            return
        raise Refusal(reason, "", tag_name(tags.MDReqID), printable(request_id), allowed)

    def _snapshots(
        self, request: Request, listings: list[Listing], stay: bool
    ) -> Iterator[tuple[bytes, bytes]]:
        for listing in listings:
            subscription = self._publisher.subscription(self._subscriber, request, listing, stay)
            if stay:
                self._subscriptions[request.id][listing.key] = subscription
                self._count += 1
            yield from self._publisher.snapshot(subscription, stay)

    def _unsubscribe(self, request_id: bytes) -> None:
        if request_id not in self._subscriptions:
            raise invalid(tags.MDReqID, request_id, "no running subscription has this ID")
        for subscription in self._subscriptions.pop(request_id).values():
            self._publisher.unsubscribe(subscription)
            self._count -= 1

    def _refuse(self, message: Message, refusal: Refusal) -> None:
        codes = (code for tag, code in _REJECT_CODES.items() if tag_name(tag) == refusal.field)
        values = {
            tags.MDReqID: message.fields[tags.MDReqID],
            tags.MDReqRejReason: _REASON_CODES.get(refusal.reason) or next(codes, None),
            tags.Text: explain(refusal, message.fields),
        }
        self.send(msg_types.MarketDataRequestReject, values, message)
