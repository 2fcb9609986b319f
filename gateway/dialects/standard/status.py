"""The phase of an instrument and of the whole venue, and the Specialist's freeze."""

from collections.abc import Mapping
from typing import Final

from engine import events
from engine.basics.phases import Phase
from engine.commands import Freeze
from fix_specs import Version, msg_types, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.composer import Values, price_text, yes_no
from gateway.dialects.standard.listings import Listing, Listings
from gateway.dialects.standard.publisher import Publisher
from gateway.dialects.standard.service import Handler, Refuser, Service
from gateway.dialects.standard.terms import coded
from gateway.dialects.standard.tickets import short_text
from gateway.dialects.values import TIMESTAMPS
from gateway.wire import Message

SUBSCRIPTION_TYPES: Final = {b"0": "snapshot", b"1": "subscribe", b"2": "unsubscribe"}
RESET_HEADLINE: Final = "The venue was reset"

# SecurityTradingStatus: the nearest value first, then what serves in older versions.
_CALL: Final = (5,)
_TRADING_STATUS: Final[dict[Phase, tuple[int, ...]]] = {
    Phase.CLOSED: (18,),
    Phase.PRE_TRADING: (21, 14),
    Phase.OPENING_CALL: (22, 5),
    Phase.CONTINUOUS: (17,),
    Phase.INTRADAY_CALL: _CALL,
    Phase.CLOSING_CALL: _CALL,
    Phase.VOLATILITY_CALL: (6,),
    Phase.EXTENDED_VOLATILITY_CALL: (6,),
    Phase.MARKET_ORDER_CALL: _CALL,
    Phase.BALANCING: (25, 5),
    Phase.PRE_AUCTION: (17,),
    Phase.MINI_CALL: _CALL,
    Phase.PRE_CALL: (17,),
    Phase.CALL: _CALL,
    Phase.FREEZE: (24, 1),
    Phase.POST_TRADING: (26, 18),
    Phase.HALTED: (2,),
    Phase.SUSPENDED: (2,),
}
_HALTED, _OPEN, _CLOSED, _PRE_OPEN, _PRE_CLOSE = range(1, 6)  # TradSesStatus.
_SESSION_STATUS: Final = {
    Phase.CLOSED: _CLOSED,
    Phase.PRE_TRADING: _PRE_OPEN,
    Phase.OPENING_CALL: _PRE_OPEN,
    Phase.CLOSING_CALL: _PRE_CLOSE,
    Phase.POST_TRADING: _CLOSED,
    Phase.HALTED: _HALTED,
    Phase.SUSPENDED: _HALTED,
}
_MOST_OPEN_FIRST: Final = _OPEN, _PRE_CLOSE, _PRE_OPEN, _CLOSED, _HALTED
_DAY: Final = b"1"  # TradingSessionID.


class Status(Service):
    def __init__(
        self, seat: Seat, version: Version, listings: Listings, publisher: Publisher
    ) -> None:
        super().__init__(seat, version, listings, publisher)
        self._publisher = publisher
        self._instruments: dict[str, tuple[bytes, Listing]] = {}
        """The one status subscription that each instrument can have: its ID, and its name."""
        self._venue_request: bytes | None = None
        self._venue_status = 0

    @property
    def requests(self) -> Mapping[bytes, tuple[Handler, Refuser]]:
        return {
            msg_types.SecurityStatusRequest: (self._of_instrument, self.business_reject),
            msg_types.TradingSessionStatusRequest: (self._of_venue, self.business_reject),
            msg_types.SecurityStatusDefinitionRequest: (self._freeze, self.business_reject),
        }

    def watch(self) -> None:
        self._publisher.watchers[self.session] = self

    def close(self) -> None:
        for key in self._instruments:
            self._publisher.follow(self.session, key, -1)
        self._instruments.clear()
        self._venue_request = None
        self._publisher.watchers.pop(self.session, None)

    # Instruments

    def _of_instrument(self, message: Message) -> None:
        fields, request_id = message.fields, message.fields[tags.SecurityStatusReqID]
        short_text(tags.SecurityStatusReqID, request_id)
        kind = coded(fields, tags.SubscriptionRequestType, SUBSCRIPTION_TYPES, b"0")
        listing = self.listings.find(fields)
        if kind != "snapshot" and listing.key in self._instruments:
            del self._instruments[listing.key]
            self._publisher.follow(self.session, listing.key, -1)
        if kind == "subscribe":
            self._instruments[listing.key] = request_id, listing
            self._publisher.follow(self.session, listing.key, 1)
            self.watch()
        if kind != "unsubscribe":
            self._answer(message, listing)

    def _freeze(self, message: Message) -> None:
        listing = self.listings.find(message.fields)
        event = coded(message.fields, tags.EventType, {b"111": "freeze", b"112": "unfreeze"})
        self.seat.submit(Freeze(self.seat.actor, listing.key, event == "freeze"))
        self._answer(message, listing)

    def _answer(self, message: Message, listing: Listing) -> None:
        request_id = message.fields.get(tags.SecurityStatusReqID)
        phase = self.venue.exchange.markets[listing.key].state.phase
        self.send(msg_types.SecurityStatus, self._status(request_id, listing, phase), message)

    def phase_changed(self, event: events.PhaseChanged) -> None:
        key = event.instrument
        request_id, listing = self._instruments.get(key) or (None, self.listings.of(key))
        values: Values = {
            **self._status(request_id, listing, event.phase),
            tags.UnsolicitedIndicator: b"Y",
            tags.TransactTime: TIMESTAMPS[event.time],
        }
        self.send(msg_types.SecurityStatus, values)

    def _status(self, request_id: bytes | None, listing: Listing, phase: Phase) -> Values:
        return {
            **listing.values,
            tags.SecurityStatusReqID: request_id,
            tags.UnsolicitedIndicator: b"N",
            tags.SecurityTradingStatus: _TRADING_STATUS[phase],
            tags.LastPx: price_text(self.venue.exchange.markets[listing.key].state.reference_price),
            tags.TransactTime: self.now,
            tags.TradingSessionID: phase,
            tags.Text: phase,
        }

    def venue_reset(self) -> None:
        line = {tags.Text: "All orders, quotes and trades are gone. Subscriptions run on."}
        self.send(msg_types.News, {tags.Headline: RESET_HEADLINE, tags.NoLinesOfText: [line]})
        for key, market in self.venue.exchange.markets.items():
            if self._publisher.follows(self.session, key):
                phase = market.state.phase
                self.phase_changed(events.PhaseChanged(market.ledger.now, key, phase, phase))
        self.phases_settled()

    # The venue

    def _of_venue(self, message: Message) -> None:
        fields, request_id = message.fields, message.fields[tags.TradSesReqID]
        short_text(tags.TradSesReqID, request_id)
        kind = coded(fields, tags.SubscriptionRequestType, SUBSCRIPTION_TYPES, b"0")
        if kind == "unsubscribe":
            self._venue_request = None
            return
        status, text = self._overall()
        if kind == "subscribe":
            self._venue_request, self._venue_status = request_id, status
            self.watch()
        self._send_overall(request_id, status, text, message)

    def phases_settled(self) -> None:
        if self._venue_request:
            status, text = self._overall()
            if status != self._venue_status:
                self._venue_status = status
                self._send_overall(self._venue_request, status, text, None)

    def _overall(self) -> tuple[int, str]:
        """The venue is as open as its most open instrument."""
        phases = {market.state.phase for market in self.venue.exchange.markets.values()}
        statuses = {_SESSION_STATUS.get(phase, _OPEN) for phase in phases}
        status = next((status for status in _MOST_OPEN_FIRST if status in statuses), _OPEN)
        return status, ", ".join(phase for phase in Phase if phase in phases)

    def _send_overall(
        self, request_id: bytes, status: int, text: str, answering: Message | None
    ) -> None:
        values: Values = {
            tags.TradSesReqID: request_id,
            tags.TradingSessionID: _DAY,
            tags.UnsolicitedIndicator: yes_no(answering is None),
            tags.TradSesStatus: status,
            tags.Text: text,
        }
        self.send(msg_types.TradingSessionStatus, values, answering)
