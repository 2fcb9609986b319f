"""Requests for quotes, cross requests, the Quote Provider's notice in a call, and News."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Final

from engine import events
from engine.basics.refusals import Field, Refusal
from engine.commands import RequestCross, RequestQuote
from engine.orders import BUY
from fix_specs import Version, msg_types, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.composer import Values
from gateway.dialects.standard.common.listings import Listings, symbol_as_sent
from gateway.dialects.standard.common.reading import (
    MAX_NAME_BYTES,
    SIDES,
    coded,
    read_actor,
    short,
)
from gateway.dialects.standard.common.service import Handler, Refuser, Service
from gateway.dialects.standard.common.wording import explain, invalid, quote_codes
from gateway.dialects.trading import Reporters
from gateway.dialects.values import TIMESTAMPS, read_quantity
from gateway.wire import Message, printable

MAX_REQUESTED: Final = 100  # Instruments in one QuoteRequest.

_CROSS_REQUEST: Final = "Cross request"
_MANUAL: Final = 1
_AUTOMATIC: Final = 2
_ORDER_ORIGINATION_FIRM: Final = 13


class Notices(Service):
    def __init__(
        self,
        seat: Seat,
        version: Version,
        listings: Listings,
        if_following: Callable[[str, Callable[[], None], Hashable], None],
    ) -> None:
        """`if_following` sends something as market data of an instrument, under a name."""
        super().__init__(seat, version, listings)
        self._if_following = if_following

    @property
    def requests(self) -> Mapping[bytes, tuple[Handler, Refuser]]:
        return {
            msg_types.QuoteRequest: (self._request, self._refuse),
            msg_types.CrossRequest: (self._request_cross, self.business_reject),
        }

    @property
    def reporters(self) -> Reporters:
        if self.seat.settings.drop_copy:
            return {events.Notice: self._notice, events.CrossRequested: self._cross_requested}
        return {
            events.Notice: self._notice,
            events.QuoteRequested: self._requested,
            events.ProviderCalled: self._called,
            events.CrossRequested: self._cross_requested,
        }

    def _request(self, message: Message) -> None:
        request_id = message.fields[tags.QuoteReqID]
        short(tags.QuoteReqID, request_id)
        entries = message.group(tags.NoRelatedSym) or (message,)
        if len(entries) > MAX_REQUESTED:
            allowed = f"a request names at most {MAX_REQUESTED} instruments"
            raise invalid(tags.NoRelatedSym, b"%d" % len(entries), allowed)
        for entry in entries:
            fields, quantity = entry.fields, entry.fields.get(tags.OrderQty)
            try:
                request = RequestQuote(
                    self.seat.actor,
                    self.listings.find(fields).key,
                    request_id,
                    coded(fields, tags.Side, SIDES) if tags.Side in fields else None,
                    read_quantity(Field.QUANTITY, quantity) if quantity else None,
                )
                self.seat.submit(request)
            except Refusal as refusal:
                self._refuse(message, refusal, fields)

    def _refuse(
        self, message: Message, refusal: Refusal, entry: Mapping[int, bytes] | None = None
    ) -> None:
        if not self.composer.has(msg_types.QuoteRequestReject):
            self.business_reject(message, refusal)
            return
        fields = entry or message.fields
        values: Values = {
            tags.QuoteReqID: message.fields[tags.QuoteReqID],
            tags.QuoteRequestRejectReason: quote_codes(refusal),
            tags.NoRelatedSym: [{tags.Symbol: symbol_as_sent(fields)}],
            tags.Text: explain(refusal, fields),
        }
        self.send(msg_types.QuoteRequestReject, values, message)

    def _requested(self, event: events.QuoteRequested) -> None:
        key = event.instrument
        if self.seat.settings.member in event.providers:
            details: Values = {
                tags.QuoteRequestType: _MANUAL,
                tags.Side: event.side and (1 if event.side is BUY else 2),
                tags.OrderQty: event.quantity,
                tags.NoPartyIDs: [
                    {
                        tags.PartyID: event.requester.member,
                        tags.PartyIDSource: b"D",
                        tags.PartyRole: _ORDER_ORIGINATION_FIRM,
                    }
                ],
            }
            self._ask(event.request_id, [{**self.listings.by_key[key].values, **details}])
        else:
            self._if_following(
                key, partial(self._tell_of_request, key), (msg_types.QuoteRequest, key)
            )

    def _tell_of_request(self, key: str) -> None:
        self._ask(b"RFQ-%d" % self.session.next_out, [self.listings.by_key[key].values])

    def _called(self, event: events.ProviderCalled) -> None:
        named = self.listings.by_key[event.instrument].values
        entries: list[Values] = [
            {**named, tags.QuoteRequestType: _AUTOMATIC, tags.Side: side, tags.OrderQty: volume}
            for side, volume in ((1, event.buy_volume), (2, event.sell_volume))
            if volume
        ]
        text = f"call: {event.buy_volume} to buy and {event.sell_volume} to sell are executable"
        self._ask(b"CALL-%d" % self.session.next_out, entries, text)

    def _ask(self, request_id: bytes, entries: list[Values], text: str = "") -> None:
        values: Values = {tags.QuoteReqID: request_id, tags.NoRelatedSym: entries, tags.Text: text}
        self.send(msg_types.QuoteRequest, values)

    def _request_cross(self, message: Message) -> None:
        fields = message.fields
        actor, key = read_actor(message, self.seat.actor), self.listings.find(fields).key
        request_id = short(tags.CrossRequestID, fields[tags.CrossRequestID])
        quantity = read_quantity(Field.QUANTITY, fields.get(tags.OrderQty))
        self.seat.submit(RequestCross(actor, key, request_id, quantity))

    def _cross_requested(self, event: events.CrossRequested) -> None:
        """Stock FIX has no such message. Only the requester sees its own ID."""
        key = event.instrument
        text = f"{event.quantity} of {self.listings.by_key[key].instrument.isin}"
        if event.requester.session == self.session.comp_id:
            text += f"\nCrossRequestID (2672) {printable(event.request_id, MAX_NAME_BYTES)}"
            self._notice(events.Notice(event.time, _CROSS_REQUEST, text, key))
        else:
            tell = partial(self._notice, events.Notice(event.time, _CROSS_REQUEST, text, key))
            self._if_following(key, tell, (msg_types.CrossRequest, key))

    def _notice(self, event: events.Notice) -> None:
        named = [self.listings.by_key[event.instrument].values] if event.instrument else None
        lines = [line for line in event.text.splitlines() if line] or [event.headline]
        values: Values = {
            tags.OrigTime: TIMESTAMPS[event.time],
            tags.Headline: event.headline,
            tags.NoRelatedSym: named,
            tags.NoLinesOfText: [{tags.Text: line} for line in lines],
        }
        self.send(msg_types.News, values)
