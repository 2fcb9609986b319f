"""MarketDataRequest: snapshots, subscribing and unsubscribing."""

from collections.abc import Iterator, Mapping
from typing import Final

from engine.basics.refusals import Reason, Refusal
from fix_specs import Version, msg_types, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard import entries
from gateway.dialects.standard.listings import Listing, Listings
from gateway.dialects.standard.publisher import Publisher
from gateway.dialects.standard.service import Handler, Refuser, Service
from gateway.dialects.standard.status import SUBSCRIPTION_TYPES, Status
from gateway.dialects.standard.subscriptions import LAST_UPDATE_TIME, Request, Subscription
from gateway.dialects.standard.terms import coded
from gateway.dialects.standard.tickets import short_text
from gateway.dialects.standard.wording import explain, invalid, tag_name
from gateway.wire import Message, field, printable
from gateway.wire.fields import whole_number

MAX_SUBSCRIPTIONS: Final = 10_000  # A session; each instrument of a request counts.
MAX_AN_INSTRUMENT: Final = 16
_DEEPEST: Final = 10**9  # More than any book can have.

# In a call the indicative price stands in for the book, so it comes with either side.
_TYPES: Final = {
    entries.BID: {entries.BID, entries.INDICATIVE},
    entries.OFFER: {entries.OFFER, entries.INDICATIVE},
    entries.TRADE: {entries.TRADE},
    entries.INDICATIVE: {entries.INDICATIVE},
    entries.CLOSING_PRICE: {entries.CLOSING_PRICE},
    entries.REFERENCE_PRICE: {entries.REFERENCE_PRICE},
    entries.SURPLUS: {entries.INDICATIVE},
    entries.AUCTION_CLEARING_PRICE: {entries.INDICATIVE},
}
_BOOK_AND_TRADES: Final = entries.BID, entries.OFFER, entries.TRADE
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
    def __init__(
        self, seat: Seat, version: Version, listings: Listings, publisher: Publisher, status: Status
    ) -> None:
        super().__init__(seat, version, listings, publisher)
        self._publisher = publisher
        self._status = status
        self._subscriptions: dict[bytes, list[Subscription]] = {}
        self._count = 0
        own = self.session.settings.dictionary or self.composer.dictionary
        self._with_update_time = seat.settings.last_update_time and own.allows(
            msg_types.MarketDataSnapshotFullRefresh, LAST_UPDATE_TIME
        )

    @property
    def requests(self) -> Mapping[bytes, tuple[Handler, Refuser]]:
        return {msg_types.MarketDataRequest: (self._request, self._refuse)}

    def close(self) -> None:
        for request_id in list(self._subscriptions):
            self._unsubscribe(request_id)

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
            self._subscriptions[request_id] = []
            self._status.watch()
        self.session.send_all(self._snapshots(request, listings, kind == "subscribe"))

    def _read(self, message: Message, subscribing: bool) -> Request:
        fields = message.fields
        short_text(tags.MDReqID, fields[tags.MDReqID])
        depth = whole_number(fields.get(tags.MarketDepth, b"0"))
        if depth is None:
            allowed = "it is 0 for the whole book, or a number of price levels"
            raise invalid(tags.MarketDepth, fields[tags.MarketDepth], allowed)
        coded(fields, tags.AggregatedBook, {b"Y": "by price level"}, b"Y")
        update = coded(fields, tags.MDUpdateType, _UPDATE_TYPES, b"1") if subscribing else None
        given = message.group(tags.NoMDEntryTypes) or (message,)
        asked = [e.fields[tags.MDEntryType] for e in given if tags.MDEntryType in e.fields]
        types = frozenset(t for kind in asked or _BOOK_AND_TRADES for t in _TYPES.get(kind, ()))
        if not types:
            raise invalid(tags.MDEntryType, asked[0], f"it can be {b', '.join(_TYPES).decode()}")
        return Request(
            fields[tags.MDReqID],
            self.session.reply_route(message) + field(tags.MDReqID, fields[tags.MDReqID]),
            depth if 0 < depth < _DEEPEST else None,
            types,
            update != "full refresh",
            self._with_update_time,
        )

    def _check_room(self, request_id: bytes, listings: list[Listing]) -> None:
        reason = Reason.LIMIT_EXCEEDED
        if request_id in self._subscriptions:
            reason, allowed = Reason.DUPLICATE_ID, "a running subscription has this ID"
        elif self._count + len(listings) > MAX_SUBSCRIPTIONS:
            allowed = f"a session follows at most {MAX_SUBSCRIPTIONS} books; unsubscribe from some"
        elif any(
            self._publisher.follows(self.session, listing.key) >= MAX_AN_INSTRUMENT
            for listing in listings
        ):
            allowed = f"a session has at most {MAX_AN_INSTRUMENT} subscriptions to one instrument"
        else:
            return
        raise Refusal(reason, "", tag_name(tags.MDReqID), printable(request_id), allowed)

    def _snapshots(
        self, request: Request, listings: list[Listing], stay: bool
    ) -> Iterator[tuple[bytes, bytes]]:
        for listing in listings:
            shares_isin = listing.instrument.isin in self.listings.in_several_currencies
            writer = entries.Entries(self.composer, listing, shares_isin)
            subscription = Subscription(self.seat, request, listing, writer)
            if stay:
                self._subscriptions[request.id].append(subscription)
                self._count += 1
            yield from self._publisher.snapshot(subscription, stay)

    def _unsubscribe(self, request_id: bytes) -> None:
        if request_id not in self._subscriptions:
            raise invalid(tags.MDReqID, request_id, "no running subscription has this ID")
        for subscription in self._subscriptions.pop(request_id):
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
