"""One book, seen to one depth. Its subscriptions share the work of finding what has changed."""

from typing import Final

from engine.market import Market
from engine.market_data import Action, BookFeed, Indicative, LevelChange, PriceLevel, View, view
from engine.orders import BUY, SELL, Side
from gateway.venue import Venue

MAX_LEVELS: Final = 50_000  # A side. No more of a book is published.

Inbox = list[list[LevelChange]]
"""The changes that one subscription has yet to send, as they were found."""


class Channel:
    """Without an inbox it serves for snapshots alone, and follows nothing."""

    def __init__(self, venue: Venue, key: str, depth: int | None, viewer: str | None) -> None:
        self.market = venue.exchange.markets[key]
        self.changed = False
        self.indicative: Indicative | None = None
        self._venue, self._asked, self._viewer = venue, depth, viewer
        self._depth = self._depth_in(self.market)
        self._feed: BookFeed | None = None
        self._inboxes: dict[int, Inbox] = {}

    @property
    def in_use(self) -> bool:
        return bool(self._inboxes)

    def join(self, inbox: Inbox) -> None:
        """The inbox gets what changes from now on."""
        self.refresh()
        inbox.clear()
        self._inboxes[id(inbox)] = inbox
        if self._feed is None:
            self._feed = BookFeed(self.market, self._depth, self._viewer)
            self.indicative = self._feed.indicative

    def leave(self, inbox: Inbox) -> None:
        del self._inboxes[id(inbox)]
        if self._feed and not self._inboxes:
            self._feed.close()

    def view(self, most: int | None = None) -> View:
        depth = self._depth if most is None else min(most, self._depth or most)
        return view(self.market, depth, self._viewer)

    def refresh(self) -> None:
        """Whoever first needs the changes finds them, for all."""
        if not self.changed or self._feed is None:
            return
        self.changed, changes = False, self._feed.update()
        self._deliver(changes)
        market = self._venue.exchange.markets.get(self.market.key, self.market)
        if (depth := self._depth_in(market)) != self._depth or market is not self.market:
            self._feed.close()  # The venue was reset, or the book has passed MAX_LEVELS.
            before, self.market, self._depth = self.view(), market, depth
            self._feed, after = BookFeed(market, depth, self._viewer), self.view()
            self._deliver(
                _only_in(before, after, Action.DELETE) + _only_in(after, before, Action.NEW)
            )
        self.indicative = self._feed.indicative

    def _deliver(self, changes: list[LevelChange]) -> None:
        if changes:
            for inbox in self._inboxes.values():
                inbox.append(changes)

    def _depth_in(self, market: Market) -> int | None:
        if self._asked:
            return self._asked
        deepest = max(len(side.levels) for side in market.book.sides.values())
        return MAX_LEVELS if deepest > MAX_LEVELS else None


def conflated(inbox: Inbox) -> list[LevelChange]:
    """Empties the inbox: one change for each level, deletions first."""
    if len(inbox) < 2:
        return inbox.pop() if inbox else []
    levels: dict[tuple[Side, int | None], tuple[bool, LevelChange]] = {}
    for changes in inbox:
        for change in changes:
            name = change.side, change.level.price
            known = levels[name][0] if name in levels else change.action is not Action.NEW
            levels[name] = known, change
    inbox.clear()
    return [last for known, last in levels.values() if known and last.action is Action.DELETE] + [
        LevelChange(Action.CHANGE if known else Action.NEW, last.side, last.level)
        for known, last in levels.values()
        if last.action is not Action.DELETE
    ]


def levels_of(book: View, side: Side) -> list[PriceLevel]:
    return book.bids if side is BUY else book.asks


def _only_in(book: View, other: View, action: Action) -> list[LevelChange]:
    changes = []
    for side in (BUY, SELL):
        shared = set(levels_of(other, side))
        changes += [
            LevelChange(action, side, one) for one in levels_of(book, side) if one not in shared
        ]
    return changes
