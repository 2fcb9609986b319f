"""One client's view of one book: the snapshot, and what it is sent after each change."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Final

from msgspec import Struct

from engine.events import PriceDetermined
from engine.market import Market
from engine.market_data import Action, Indicative, LevelChange, PriceLevel, View
from engine.orders import BUY, SELL, Side, Trade
from fix_specs import msg_types
from gateway.dialects.seat import Seat
from gateway.dialects.standard.composer import Values
from gateway.dialects.standard.entries import (
    BID,
    ENTRIES_AN_INCREMENT,
    OFFER,
    TRADE,
    Entries,
    group,
    groups,
)
from gateway.dialects.standard.listings import Listing
from gateway.dialects.values import TIMESTAMPS
from gateway.session import DisconnectReason
from gateway.wire import field

SNAPSHOT_LEVELS: Final = 5_000  # A side. Deeper levels follow as increments.
MAX_WAITING_BYTES: Final = 8 << 20  # Changes that wait behind a snapshot.

LAST_UPDATE_TIME: Final = 779
_SNAPSHOT: Final = msg_types.MarketDataSnapshotFullRefresh
_INCREMENT: Final = msg_types.MarketDataIncrementalRefresh

Print = Trade | PriceDetermined
"""A trade, a cancelled trade, or a price without turnover."""


class Request(Struct, frozen=True):
    id: bytes
    head: bytes  # Routing fields and MDReqID.
    depth: int | None
    types: frozenset[bytes]
    incremental: bool
    with_update_time: bool


class Subscription:
    def __init__(self, seat: Seat, request: Request, listing: Listing, entries: Entries) -> None:
        member = seat.settings.member
        self.session = seat.session
        self._defer = seat.venue.defer
        self.request = request
        self.listing = listing
        self.viewer = member if member == listing.instrument.specialist else None
        self._entries = entries
        self._sides = [side for side, kind in ((BUY, BID), (SELL, OFFER)) if kind in request.types]
        self._figures: dict[bytes, Values] = {}
        self._waiting: deque[tuple[bytes, bytes]] | None = None
        self._waiting_bytes = 0

    def snapshot(
        self, market: Market, view: View, last: Trade | None
    ) -> Iterator[tuple[bytes, bytes]]:
        """A very deep book takes several turns of the loop, and changes wait until it is out."""
        self._figures = self._entries.figures(self.request.types, market.state, view.indicative)
        deeper = [(side, _levels(view, side)[SNAPSHOT_LEVELS:]) for side in self._sides]
        in_parts = self.request.incremental and any(levels for _, levels in deeper)
        self._waiting = deque() if in_parts else None
        yield _SNAPSHOT, self._refresh(market, view, [last] if last else [])
        if self._waiting is None:
            return
        level = self._entries.level
        rest = (level(side, one, Action.NEW) for side, levels in deeper for one in levels)
        while entries := list(islice(rest, ENTRIES_AN_INCREMENT)):
            yield _INCREMENT, self.request.head + group(entries)
        while self._waiting:
            yield self._waiting.popleft()
        self._waiting = None

    def increments(
        self,
        market: Market,
        prints: Sequence[Print],
        changes: Sequence[LevelChange],
        indicative: Indicative | None,
    ) -> list[bytes]:
        """The entries for what has happened, as far as this client asked for it."""
        entries, sides = self._entries, self._sides
        result = self._prints(prints, Action.NEW) if prints else []
        result += [entries.level(c.side, c.level, c.action) for c in changes if c.side in sides]
        old, new = self._figures, entries.figures(self.request.types, market.state, indicative)
        if old != new:
            self._figures = new
            result += [entries.entry(old[kind], Action.DELETE) for kind in old if kind not in new]
            for kind, values in new.items():
                if values != old.get(kind):
                    result.append(
                        entries.entry(values, Action.CHANGE if kind in old else Action.NEW)
                    )
        return result

    def send_increments(self, entries: Sequence[bytes]) -> None:
        for part in groups(entries):
            if self._waiting is None:
                self.session.send(_INCREMENT, self.request.head + part)
            elif self._waiting_bytes < MAX_WAITING_BYTES:
                self._waiting.append((_INCREMENT, self.request.head + part))
                self._waiting_bytes += len(self.request.head) + len(part)
            else:  # Losing a session changes books, which must not happen while they are published.
                self._defer(partial(self.session.disconnect, DisconnectReason.SLOW_READER))

    def send_refresh(self, market: Market, view: View, prints: Sequence[Print]) -> None:
        """Only an increment can take a trade back."""
        cancelled = [one for one in prints if isinstance(one, Trade) and one.cancelled]
        standing = [one for one in prints if one not in cancelled] if cancelled else prints
        self.session.send(_SNAPSHOT, self._refresh(market, view, standing))
        self.send_increments(self._prints(cancelled, Action.NEW))

    def _refresh(self, market: Market, view: View, prints: Sequence[Print]) -> bytes:
        request, entries = self.request, self._entries
        shown = [
            entries.level(side, level)
            for side in self._sides
            for level in _levels(view, side)[:SNAPSHOT_LEVELS]
        ]
        shown += self._prints(prints, None)
        shown += [entries.entry(values, None) for values in self._figures.values()]
        time = TIMESTAMPS[market.ledger.now] if request.with_update_time else None
        return request.head + self.listing.named + field(LAST_UPDATE_TIME, time) + group(shown)

    def _prints(self, prints: Sequence[Print], action: Action | None) -> list[bytes]:
        if TRADE not in self.request.types:
            return []
        entries = self._entries
        return [
            entries.trade(one, Action.DELETE if one.cancelled else action)
            if isinstance(one, Trade)
            else entries.price_without_turnover(one.price, action)
            for one in prints
        ]


def _levels(view: View, side: Side) -> list[PriceLevel]:
    return view.bids if side is BUY else view.asks
