"""One client's view of one book: the snapshot, and what it is sent after changes."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Final

from msgspec import Struct

from engine.events import PriceDetermined
from engine.market_data import Action, Indicative, View
from engine.orders import BUY, SELL, Trade
from fix_specs import Version, msg_types, tags
from gateway.dialects.standard.common.listings import Listing
from gateway.dialects.standard.market_data.channel import Channel, Inbox, conflated, levels_of
from gateway.dialects.standard.market_data.entries import (
    ENTRIES_AN_INCREMENT,
    OF_THE_DAY,
    Entries,
    Figure,
    Topic,
    group,
    outside_price,
)
from gateway.dialects.standard.market_data.subscriber import Subscriber
from gateway.dialects.standard.market_data.tape import Print, Revision, Tape
from gateway.dialects.values import TIMESTAMPS
from gateway.session import DisconnectReason
from gateway.wire import field

SNAPSHOT_LEVELS: Final = 5_000  # A side. Deeper levels follow as increments.
MAX_WAITING_PRINTS: Final = 100_000  # A subscription. Trades cannot be conflated.
PRINTS_AN_UPDATE: Final = 5_000

_SNAPSHOT: Final = msg_types.MarketDataSnapshotFullRefresh
_INCREMENT: Final = msg_types.MarketDataIncrementalRefresh


class Request(Struct, frozen=True):
    id: bytes
    head: bytes  # Routing fields and MDReqID.
    depth: int | None
    topics: frozenset[Topic]
    incremental: bool


class Subscription:
    def __init__(
        self,
        subscriber: Subscriber,
        request: Request,
        listing: Listing,
        channel: Channel,
        tape: Tape,
    ) -> None:
        self.channel = channel
        self.subscriber = subscriber
        self.request = request
        self.listing = listing
        self.has_update_time = False
        """Whether its last snapshot had LastUpdateTime."""
        self._tape = tape
        self._venue, self._send = subscriber.venue, subscriber.session.send
        self._version = subscriber.composer.version
        self._entries = Entries(
            self._version, listing, subscriber.listings.shares_its_isin(listing)
        )
        topics = request.topics
        self._sides = [
            s for s, topic in ((BUY, Topic.BIDS), (SELL, Topic.OFFERS)) if topic in topics
        ]
        self._with_prints = Topic.TRADES in topics
        self._inbox: Inbox = []
        self._figures: dict[bytes, Figure] = {}
        self._prints: list[Print] = []
        self._running = False
        """From the end of its snapshot on."""

    def snapshot(self, stay: bool) -> Iterator[tuple[bytes, bytes]]:
        """The book as it is now. With `stay`, `update` goes on from here.

        A very deep book takes several turns of the loop, and changes wait until it is out.
        """
        request, self._prints, self._running = self.request, [], False
        if stay:
            self.channel.join(self._inbox)
        now = self._view(None if request.incremental else SNAPSHOT_LEVELS)
        self._figures = self._current_figures(now.indicative)
        last = self._tape.last_trades.get(self.listing.key)
        yield _SNAPSHOT, self._refresh(now, [last] if last and self._with_prints else [])
        rest = (
            self._entries.level(side, level, Action.NEW)
            for side in self._sides
            for level in islice(levels_of(now, side), SNAPSHOT_LEVELS, None)
        )
        while entries := list(islice(rest, ENTRIES_AN_INCREMENT)):
            yield _INCREMENT, request.head + group(entries)
        self._running = stay
        self.update()

    def close(self) -> None:
        self._running = False
        self.channel.leave(self._inbox)

    def note(self, prints: Sequence[Print] = ()) -> None:
        """Something has happened, and an update is owed."""
        if prints and self._with_prints:
            self._prints += prints
            if len(self._prints) > MAX_WAITING_PRINTS:
                # Losing a session changes books, which must not happen while they are published.
                session, self._prints = self.subscriber.session, []
                self._venue.defer(partial(session.disconnect, DisconnectReason.SLOW_READER))
        self.subscriber.backlog.add(self.update)

    def update(self) -> None:
        """Send all that has changed since the last snapshot or update."""
        if not self._running:
            return
        self.channel.refresh()
        changes, prints = conflated(self._inbox), self._prints[:PRINTS_AN_UPDATE]
        if len(self._sides) < 2:
            changes = [change for change in changes if change.side in self._sides]
        if prints:
            del self._prints[:PRINTS_AN_UPDATE]
            if self._prints:
                self.subscriber.backlog.add(self.update)
        old, self._figures = self._figures, self._current_figures(self.channel.indicative)
        if self.request.incremental:
            level = self._entries.level
            entries = self._printed(prints, Action.NEW) if prints else []
            entries += [level(change.side, change.level, change.action) for change in changes]
            self._send_increments(
                entries if old == self._figures else entries + self._figure_changes(old)
            )
        elif changes or prints or old != self._figures:
            # Only an increment can take a trade back or correct it.
            standing = [one for one in prints if not isinstance(one, Revision)]
            self._send(_SNAPSHOT, self._refresh(self._view(SNAPSHOT_LEVELS), standing))
            revisions = [one for one in prints if isinstance(one, Revision)]
            self._send_increments(self._printed(revisions, Action.NEW))

    def _view(self, most: int | None) -> View:
        return self.channel.view(most if self._sides else 0)

    def _current_figures(self, indicative: Indicative | None) -> dict[bytes, Figure]:
        topics, key, state = self.request.topics, self.listing.key, self.channel.market.state
        figures: dict[bytes, Figure] = {}
        of_the_day = not topics.isdisjoint(OF_THE_DAY)
        if of_the_day or Topic.OPENING_PRICE in topics:
            figures = self._entries.of_the_day(state, topics)
        if indicative and Topic.INDICATIVE in topics:
            figures |= self._entries.indicative(indicative, of_the_day)
        if Topic.CLOSING_PRICE in topics and state.closing_price is not None:
            figures[b"5"] = Figure(b"5", state.closing_price, b"closing_price")
        if Topic.REFERENCE_PRICE in topics and state.reference_price is not None:
            figures[b"6"] = Figure(b"6", state.reference_price, b"reference_price")
        if Topic.OUTSIDE_PRICE in topics and key in self._tape.outside_prices:
            figures[b"3"] = outside_price(*self._tape.outside_prices[key])
        return figures

    def _figure_changes(self, old: dict[bytes, Figure]) -> list[bytes]:
        new, write = self._figures, self._entries.figure
        return [write(old[name], Action.DELETE) for name in old if name not in new] + [
            write(figure, Action.CHANGE if name in old else Action.NEW)
            for name, figure in new.items()
            if figure != old.get(name)
        ]

    def _send_increments(self, entries: Sequence[bytes]) -> None:
        for start in range(0, len(entries), ENTRIES_AN_INCREMENT):
            self._send(
                _INCREMENT, self.request.head + group(entries[start : start + ENTRIES_AN_INCREMENT])
            )

    def _refresh(self, now: View, prints: Sequence[Print]) -> bytes:
        entries, head = self._entries, self.request.head + self.listing.named
        shown = [
            entries.level(side, level)
            for side in self._sides
            for level in levels_of(now, side)[:SNAPSHOT_LEVELS]
        ]
        shown += self._printed(prints, None)
        shown += map(entries.figure, self._figures.values())
        self.has_update_time = self.subscriber.with_update_time
        if self.has_update_time:
            head += field(tags.LastUpdateTime, TIMESTAMPS[self._venue.exchange.ledger.now])
        if self._version is Version.FIX42 and b"9" in self._figures:
            head += field(tags.TotalVolumeTraded, self._figures[b"9"].size)
        return head + group(shown)

    def _printed(self, prints: Sequence[Print], action: Action | None) -> list[bytes]:
        entries, written = self._entries, []
        for one in prints:
            if isinstance(one, Trade):
                written.append(entries.trade(one, action))
            elif isinstance(one, PriceDetermined):
                written.append(entries.price_without_turnover(one.price, action))
            else:
                revised = Action.DELETE if one.trade.cancelled else Action.CHANGE
                written.append(entries.trade(one.trade, revised))
        return written
