"""One client's view of one book: the snapshot, and what it is sent after changes."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Final

from msgspec import Struct

from engine.events import PriceDetermined
from engine.market import Market
from engine.market_data import Action, BookFeed, Indicative, LevelChange, PriceLevel, View, view
from engine.orders import BUY, SELL, Side, Trade
from fix_specs import Version, msg_types, tags
from gateway.dialects.standard.common.listings import Listing
from gateway.dialects.standard.market_data.entries import (
    ENTRIES_AN_INCREMENT,
    OF_THE_DAY,
    Entries,
    Figure,
    Topic,
    group,
    groups,
    outside_price,
)
from gateway.dialects.standard.market_data.subscriber import Subscriber
from gateway.dialects.standard.market_data.tape import Print, Revision, Tape
from gateway.dialects.values import TIMESTAMPS
from gateway.session import DisconnectReason
from gateway.wire import field

SNAPSHOT_LEVELS: Final = 5_000  # A side. Deeper levels follow as increments.
MAX_LEVELS: Final = 50_000  # A side. No more of a book is published.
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
        self, subscriber: Subscriber, request: Request, listing: Listing, tape: Tape
    ) -> None:
        self.subscriber = subscriber
        self.request = request
        self.listing = listing
        self.has_update_time = False
        """Whether its last snapshot had LastUpdateTime."""
        self._tape = tape
        self._venue, self._send = subscriber.venue, subscriber.session.send
        self._version, member = subscriber.composer.version, subscriber.seat.settings.member
        self._viewer = member if member == listing.instrument.specialist else None
        self._entries = Entries(
            self._version, listing, subscriber.listings.shares_its_isin(listing)
        )
        topics = request.topics
        self._sides = [
            s for s, topic in ((BUY, Topic.BIDS), (SELL, Topic.OFFERS)) if topic in topics
        ]
        self._with_prints = Topic.TRADES in topics
        self._market = self._venue.exchange.markets[listing.key]
        self._depth = request.depth
        self._feed: BookFeed | None = None
        self._figures: dict[bytes, Figure] = {}
        self._prints: list[Print] = []
        self._book_changed = self._in_snapshot = False

    def snapshot(self, stay: bool) -> Iterator[tuple[bytes, bytes]]:
        """The book as it is now. With `stay`, `update` goes on from here.

        A very deep book takes several turns of the loop, and changes wait until it is out.
        """
        request, (self._market, self._depth) = self.request, self._in_sight()
        self.close()
        if stay:
            self._feed = BookFeed(self._market, self._depth, self._viewer)
        now = self._view(None if request.incremental else SNAPSHOT_LEVELS)
        self._figures = self._current_figures(now.indicative)
        last, self._in_snapshot = self._tape.last_trades.get(self.listing.key), True
        yield _SNAPSHOT, self._refresh(now, [last] if last and self._with_prints else [])
        rest = (
            self._entries.level(side, level, Action.NEW)
            for side in self._sides
            for level in islice(_levels(now, side), SNAPSHOT_LEVELS, None)
        )
        while entries := list(islice(rest, ENTRIES_AN_INCREMENT)):
            yield _INCREMENT, request.head + group(entries)
        self._in_snapshot = False
        if self._book_changed:
            self.update()

    def close(self) -> None:
        if self._feed:
            self._feed.close()
        self._feed, self._prints, self._book_changed = None, [], False

    def note(self, prints: Sequence[Print] = (), book_changed: bool = True) -> None:
        """Something has happened, and an update is owed."""
        self._book_changed |= book_changed
        if prints and self._with_prints:
            self._prints += prints
            if len(self._prints) > MAX_WAITING_PRINTS:
                # Losing a session changes books, which must not happen while they are published.
                session, self._prints = self.subscriber.session, []
                self._venue.defer(partial(session.disconnect, DisconnectReason.SLOW_READER))
        self.subscriber.backlog.add(self.update)

    def update(self) -> None:
        """Send all that has changed since the last snapshot or update."""
        if self._feed is None or self._in_snapshot:
            return
        changes = self._changes(self._feed) if self._book_changed else []
        prints, self._prints = self._prints[:PRINTS_AN_UPDATE], self._prints[PRINTS_AN_UPDATE:]
        if self._prints:
            self.subscriber.backlog.add(self.update)
        old, self._figures = self._figures, self._current_figures(self._feed.indicative)
        if self.request.incremental:
            level = self._entries.level
            entries = self._printed(prints, Action.NEW) if prints else []
            entries += [level(change.side, change.level, change.action) for change in changes]
            self._send_increments(entries + self._figure_changes(old))
        elif changes or prints or old != self._figures:
            # Only an increment can take a trade back or correct it.
            standing = [one for one in prints if not isinstance(one, Revision)]
            self._send(_SNAPSHOT, self._refresh(self._view(SNAPSHOT_LEVELS), standing))
            revisions = [one for one in prints if isinstance(one, Revision)]
            self._send_increments(self._printed(revisions, Action.NEW))

    def _in_sight(self) -> tuple[Market, int | None]:
        """The market, which a reset replaces, and how deep to look into its book."""
        market = self._venue.exchange.markets.get(self.listing.key, self._market)
        sides = market.book.sides
        too_deep = len(sides[BUY].levels) > MAX_LEVELS or len(sides[SELL].levels) > MAX_LEVELS
        return market, self.request.depth or (MAX_LEVELS if too_deep else None)

    def _view(self, most: int | None = None) -> View:
        depth = min(filter(None, (self._depth, most)), default=None)
        return view(self._market, depth if self._sides else 0, self._viewer)

    def _changes(self, feed: BookFeed) -> list[LevelChange]:
        self._book_changed, changes = False, feed.update()
        market, depth = self._in_sight()
        if market is not self._market or depth != self._depth:
            feed.close()
            before, self._market, self._depth = self._view(), market, depth
            self._feed, after = BookFeed(market, depth, self._viewer), self._view()
            changes += _only_in(before, after, Action.DELETE) + _only_in(after, before, Action.NEW)
        return changes if len(self._sides) == 2 else [c for c in changes if c.side in self._sides]

    def _current_figures(self, indicative: Indicative | None) -> dict[bytes, Figure]:
        topics, key, state = self.request.topics, self.listing.key, self._market.state
        figures: dict[bytes, Figure] = {}
        of_the_day = not topics.isdisjoint(OF_THE_DAY)
        if (of_the_day or Topic.OPENING_PRICE in topics) and key in self._tape.statistics:
            figures = self._entries.of_the_day(self._tape.statistics[key].total, topics)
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
        if old == new:
            return []
        return [write(old[name], Action.DELETE) for name in old if name not in new] + [
            write(figure, Action.CHANGE if name in old else Action.NEW)
            for name, figure in new.items()
            if figure != old.get(name)
        ]

    def _send_increments(self, entries: Sequence[bytes]) -> None:
        for part in groups(entries):
            self._send(_INCREMENT, self.request.head + part)

    def _refresh(self, now: View, prints: Sequence[Print]) -> bytes:
        entries, head = self._entries, self.request.head + self.listing.named
        shown = [
            entries.level(side, level)
            for side in self._sides
            for level in _levels(now, side)[:SNAPSHOT_LEVELS]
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


def _levels(book: View, side: Side) -> list[PriceLevel]:
    return book.bids if side is BUY else book.asks


def _only_in(book: View, other: View, action: Action) -> list[LevelChange]:
    changes = []
    for side in (BUY, SELL):
        shared = set(_levels(other, side))
        changes += [
            LevelChange(action, side, one) for one in _levels(book, side) if one not in shared
        ]
    return changes
