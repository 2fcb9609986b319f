"""Tells subscribers what has changed, at the latest with each commit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Final, Protocol

from engine import events
from engine.market import Market
from engine.market_data import Action, BookFeed, LevelChange, View, view
from engine.orders import BUY, SELL, Trade
from gateway.dialects.standard.subscriptions import SNAPSHOT_LEVELS, Print, Subscription
from gateway.session import Session
from gateway.venue import Venue

_LAST_TRADE: Final = "last_trade"


class Watcher(Protocol):
    """The side of a session that reports phases."""

    def phase_changed(self, event: events.PhaseChanged) -> None: ...

    def phases_settled(self) -> None: ...

    def venue_reset(self) -> None: ...


class _Channel:
    """The subscriptions that see one book to the same depth."""

    def __init__(self, market: Market, depth: int | None, viewer: str | None) -> None:
        self.market, self.depth, self.viewer = market, depth, viewer
        self.feed = BookFeed(market, depth, viewer)
        self.subscriptions: dict[Subscription, None] = {}

    def view(self, most: int | None = None) -> View:
        depth = min(filter(None, (self.depth, most)), default=None)
        return view(self.market, depth, self.viewer)

    def publish(self, prints: Sequence[Print], changes: Sequence[LevelChange]) -> None:
        whole = None
        for subscription in self.subscriptions:
            entries = subscription.increments(self.market, prints, changes, self.feed.indicative)
            if subscription.request.incremental:
                subscription.send_increments(entries)
            elif entries:
                whole = whole or self.view(SNAPSHOT_LEVELS)
                subscription.send_refresh(self.market, whole, prints)

    def move_to(self, market: Market) -> None:
        """After a reset: the old book goes, and the new one comes."""
        gone = _as_changes(self.view(), Action.DELETE)
        self.market, self.feed = market, BookFeed(market, self.depth, self.viewer)
        self.publish((), gone + _as_changes(self.view(), Action.NEW))


class Publisher:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._channels: dict[str, dict[tuple[int | None, str | None], _Channel]] = {}
        self._prints: defaultdict[str, list[Print]] = defaultdict(list)
        self._last_trades = venue.exchange.ledger.load(_LAST_TRADE, Trade)
        self._followers: defaultdict[str, dict[Session, int]] = defaultdict(dict)
        """Who hears of an instrument's phases, and through how many subscriptions."""
        self.watchers: dict[Session, Watcher] = {}
        """Every session that has subscribed to anything on its present connection."""
        self._phase_changed = False
        venue.on(events.Traded, self._traded)
        venue.on(events.TradeCancelled, self._traded)
        venue.on(events.PriceDetermined, self._price_determined)
        venue.on(events.PhaseChanged, self._tell_phase)
        venue.before_commit.append(self.publish)
        venue.after_reset.insert(0, self._after_reset)

    def snapshot(self, subscription: Subscription, stay: bool) -> Iterator[tuple[bytes, bytes]]:
        """The messages that show the book as it is now. With `stay`, its changes follow."""
        key, depth = subscription.listing.key, subscription.request.depth
        market = self._venue.exchange.markets[key]
        self._publish_market(key)
        if stay:
            channels = self._channels.setdefault(key, {})
            sight = depth, subscription.viewer
            if sight not in channels:
                channels[sight] = _Channel(market, *sight)
            channels[sight].subscriptions[subscription] = None
            self.follow(subscription.session, key, 1)
        now = view(market, depth, subscription.viewer)
        return subscription.snapshot(market, now, self._last_trades.get(key))

    def unsubscribe(self, subscription: Subscription) -> None:
        key, sight = subscription.listing.key, (subscription.request.depth, subscription.viewer)
        channels = self._channels[key]
        del channels[sight].subscriptions[subscription]
        if not channels[sight].subscriptions:
            channels.pop(sight).feed.close()
        if not channels:
            del self._channels[key]
        self.follow(subscription.session, key, -1)

    def follow(self, session: Session, key: str, change: int) -> None:
        followers = self._followers[key]
        followers[session] = followers.get(session, 0) + change
        if not followers[session]:
            del followers[session]

    def follows(self, session: Session, key: str) -> int:
        """The number of the session's subscriptions to this instrument."""
        return self._followers[key].get(session, 0)

    def _traded(self, event: events.Traded | events.TradeCancelled) -> None:
        self._prints[event.trade.instrument].append(event.trade)

    def _price_determined(self, event: events.PriceDetermined) -> None:
        if not event.volume:
            self._prints[event.instrument].append(event)

    def _tell_phase(self, event: events.PhaseChanged) -> None:
        self._phase_changed = True
        for session in self._followers.get(event.instrument, ()):
            self.watchers[session].phase_changed(event)

    def publish(self) -> None:
        if self._channels:
            for market in self._venue.exchange.changed_markets():
                self._publish_market(market.key)
        while self._prints:
            self._publish_market(next(iter(self._prints)))
        if self._phase_changed:
            self._phase_changed = False
            for watcher in self.watchers.values():
                watcher.phases_settled()

    def _publish_market(self, key: str) -> None:
        prints = self._prints.pop(key, ())
        if key in self._channels:
            for channel in self._channels[key].values():
                channel.publish(prints, channel.feed.update())
        if prints:
            self._note_last_trade(key, prints)

    def _note_last_trade(self, key: str, prints: Sequence[Print]) -> None:
        last = self._last_trades.pop(key, None)
        for one in prints:
            if isinstance(one, Trade) and not one.cancelled:
                last = one
            elif isinstance(one, Trade) and last and last.id == one.id:
                last = None
        if last:
            self._last_trades[key] = last
        self._venue.exchange.ledger.save(_LAST_TRADE, key, last)

    def _after_reset(self) -> None:
        self._last_trades.clear()
        for watcher in self.watchers.values():
            watcher.venue_reset()
        for key, channels in self._channels.items():
            for channel in channels.values():
                channel.move_to(self._venue.exchange.markets[key])


def _as_changes(book: View, action: Action) -> list[LevelChange]:
    sides = (BUY, book.bids), (SELL, book.asks)
    return [LevelChange(action, side, level) for side, levels in sides for level in levels]
