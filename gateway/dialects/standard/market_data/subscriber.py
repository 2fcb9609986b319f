"""A session that takes market data: what it follows, and what it is told of phases."""

from collections import Counter
from collections.abc import Hashable
from functools import partial
from typing import Final

from engine.basics.calendar import Instant
from engine.basics.phases import Phase
from fix_specs import Version, msg_types, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.composer import Values, optional_price, yes_no
from gateway.dialects.standard.common.listings import Listing, Listings
from gateway.dialects.standard.common.service import Service
from gateway.dialects.standard.market_data.pacing import Backlog, Job, Share
from gateway.dialects.values import TIMESTAMPS
from gateway.wire import Message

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
    Phase.TRADE_AT_CLOSE: (17,),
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
    Phase.TRADE_AT_CLOSE: _PRE_CLOSE,
    Phase.POST_TRADING: _CLOSED,
    Phase.HALTED: _HALTED,
    Phase.SUSPENDED: _HALTED,
}
_MOST_OPEN_FIRST: Final = _OPEN, _PRE_CLOSE, _PRE_OPEN, _CLOSED, _HALTED
_DAY: Final = b"1"  # TradingSessionID.


class Subscriber(Service):
    def __init__(self, seat: Seat, version: Version, listings: Listings, common: Share) -> None:
        super().__init__(seat, version, listings)
        self.backlog = Backlog(self.session, common)
        self.followed: Counter[str] = Counter()
        """The number of its subscriptions to each instrument, of either kind."""
        self.status_requests: dict[str, tuple[bytes, Listing]] = {}
        """The one status subscription that each instrument can have: its ID, and its name."""
        self.venue_request: bytes | None = None
        own = self.session.settings.dictionary or self.composer.dictionary
        self.with_update_time = seat.settings.last_update_time and own.allows(
            msg_types.MarketDataSnapshotFullRefresh, tags.LastUpdateTime
        )
        self._venue_status = 0

    def close(self) -> None:
        self.backlog.clear()
        self.venue_request = None

    def if_following(self, key: str, job: Job, name: Hashable) -> None:
        """At once, unless the session is behind. Then only the latest of this name is sent."""
        if key in self.followed:
            self.backlog.add(job, name)
            self.backlog.work()

    # Instruments

    def answer_status(self, message: Message, listing: Listing) -> None:
        request_id = message.fields.get(tags.SecurityStatusReqID)
        phase = self.venue.exchange.markets[listing.key].state.phase
        self.send(msg_types.SecurityStatus, self._status(request_id, listing, phase), message)

    def phase_changed(self, key: str, phase: Phase, time: Instant) -> None:
        self.if_following(key, partial(self._tell_phase, key, phase, time), key)

    def _tell_phase(self, key: str, phase: Phase, time: Instant) -> None:
        if key in self.followed and key in self.venue.exchange.markets:
            request_id, listing = self.status_requests.get(key) or (None, self.listings.by_key[key])
            values: Values = {
                **self._status(request_id, listing, phase),
                tags.UnsolicitedIndicator: b"Y",
                tags.TransactTime: TIMESTAMPS[time],
            }
            self.send(msg_types.SecurityStatus, values)

    def _status(self, request_id: bytes | None, listing: Listing, phase: Phase) -> Values:
        return {
            **listing.values,
            tags.SecurityStatusReqID: request_id,
            tags.UnsolicitedIndicator: b"N",
            tags.SecurityTradingStatus: _TRADING_STATUS[phase],
            tags.LastPx: optional_price(
                self.venue.exchange.markets[listing.key].state.reference_price
            ),
            tags.TransactTime: self.now,
            tags.TradingSessionID: phase,
            tags.Text: phase,
        }

    # The venue

    def venue_reset(self) -> None:
        self.backlog.clear()
        line = {tags.Text: "All orders, quotes and trades are gone. Subscriptions run on."}
        self.send(msg_types.News, {tags.Headline: RESET_HEADLINE, tags.NoLinesOfText: [line]})
        exchange = self.venue.exchange
        for key, market in exchange.markets.items():
            if key in self.followed:
                tell = partial(self._tell_phase, key, market.state.phase, exchange.ledger.now)
                self.backlog.add(tell, key)
        self.phases_settled()

    def answer_venue_status(self, message: Message, stay: bool) -> None:
        request_id, (status, text) = message.fields[tags.TradSesReqID], self._overall()
        if stay:
            self.venue_request, self._venue_status = request_id, status
        self._send_overall(request_id, status, text, message)

    def phases_settled(self) -> None:
        if self.venue_request:
            self.backlog.add(self._tell_venue_status)

    def _tell_venue_status(self) -> None:
        status, text = self._overall()
        if self.venue_request and status != self._venue_status:
            self._venue_status = status
            self._send_overall(self.venue_request, status, text, None)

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
