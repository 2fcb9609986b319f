"""Tells subscribers what has changed: with each commit, unless they are behind."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from engine import events
from engine.basics.prices import Price
from engine.orders import Trade
from gateway.dialects.standard.common.listings import Listing
from gateway.dialects.standard.market_data.channel import Channel
from gateway.dialects.standard.market_data.entries import Topic
from gateway.dialects.standard.market_data.pacing import COMMON_SHARE, SAVED_SECONDS, Share
from gateway.dialects.standard.market_data.subscriber import Subscriber
from gateway.dialects.standard.market_data.subscriptions import Request, Subscription
from gateway.dialects.standard.market_data.tape import Print, Revision, Tape
from gateway.venue import Venue

_Sight = tuple[str, int | None, str | None]  # Instrument, depth, and the Specialist who looks.


class Publisher:
    def __init__(self, venue: Venue) -> None:
        self.tape = Tape(venue)
        self.common_share = Share(COMMON_SHARE, SAVED_SECONDS * COMMON_SHARE)
        self.subscribers: dict[Subscriber, None] = {}
        """Every session that has subscribed to anything on its present connection."""
        self._venue = venue
        self._subscriptions: dict[str, dict[Subscription, _Sight]] = {}
        self._channels: dict[_Sight, Channel] = {}
        self._followers: defaultdict[str, dict[Subscriber, None]] = defaultdict(dict)
        self._trades: defaultdict[str, list[Trade]] = defaultdict(list)
        """Those that neither the tape nor a subscription has had yet."""
        self._phase_changed = False
        venue.on(events.Traded, self._traded)
        venue.on(events.TradeCancelled, self._revised)
        venue.on(events.TradeCorrected, self._revised)
        venue.on(events.PriceDetermined, self._price_determined)
        venue.on(events.PhaseChanged, self._tell_phase)
        venue.before_commit.append(self.publish)
        venue.after_reset.insert(0, self._after_reset)

    # Subscribing

    def subscription(
        self, subscriber: Subscriber, request: Request, listing: Listing, stay: bool
    ) -> Subscription:
        """With `stay`, the book's changes follow its snapshot, which must be sent at once."""
        key, member = listing.key, subscriber.seat.settings.member
        sight = key, request.depth, member if member == listing.instrument.specialist else None
        channel = self._channels.get(sight) if stay else None
        subscription = Subscription(
            subscriber, request, listing, channel or Channel(self._venue, *sight), self.tape
        )
        if stay:
            self._channels[sight] = subscription.channel
            self._subscriptions.setdefault(key, {})[subscription] = sight
            self.follow(subscriber, key)
        return subscription

    def snapshot(self, subscription: Subscription, stay: bool) -> Iterator[tuple[bytes, bytes]]:
        """The messages that show the book as it is when the first is taken."""
        self._pass_on_trades()
        subscription.channel.changed = True
        yield from subscription.snapshot(stay)

    def unsubscribe(self, subscription: Subscription) -> None:
        key = subscription.listing.key
        sight = self._subscriptions[key].pop(subscription)
        subscription.close()
        if not subscription.channel.in_use:
            del self._channels[sight]
        if not self._subscriptions[key]:
            del self._subscriptions[key]
        self.unfollow(subscription.subscriber, key)

    def follow(self, subscriber: Subscriber, key: str) -> None:
        """Have it told of the instrument's phases."""
        self.subscribers[subscriber] = self._followers[key][subscriber] = None
        subscriber.followed[key] += 1

    def unfollow(self, subscriber: Subscriber, key: str) -> None:
        subscriber.followed[key] -= 1
        if not subscriber.followed[key]:
            del subscriber.followed[key], self._followers[key][subscriber]

    # Publishing

    def publish(self) -> None:
        self._collect()
        for subscriber in self.subscribers:
            subscriber.backlog.work()

    def catch_up(self, subscriber: Subscriber) -> None:
        self._collect()
        subscriber.backlog.catch_up()

    def outside_price(self, key: str, price: Price) -> None:
        """Publish an instrument's price elsewhere. It goes out with the next commit."""
        self.tape.outside_prices[key] = price, self._venue.exchange.ledger.now
        for subscription in self._subscriptions.get(key, ()):
            if Topic.OUTSIDE_PRICE in subscription.request.topics:
                subscription.note()
                subscription.subscriber.backlog.work()

    def _collect(self) -> None:
        """Note what each subscriber is owed."""
        if self._trades:
            self._pass_on_trades()
        if self._subscriptions:
            for market in self._venue.exchange.changed_markets():
                self._note(market.key)
        if self._phase_changed:
            self._phase_changed = False
            for subscriber in self.subscribers:
                subscriber.phases_settled()

    def _note(self, key: str, prints: Sequence[Print] = ()) -> None:
        for subscription in self._subscriptions.get(key, ()):
            subscription.channel.changed = True
            subscription.note(prints)

    def _pass_on_trades(self) -> None:
        for key, trades in self._trades.items():
            self.tape.add(trades[-1])
            self._note(key, trades)
        self._trades.clear()

    # Events

    def _traded(self, event: events.Traded) -> None:
        self._trades[event.trade.instrument].append(event.trade)

    def _revised(self, event: events.TradeCancelled | events.TradeCorrected) -> None:
        self._pass_on_trades()
        self.tape.revise(event.trade)
        self._note(event.trade.instrument, [Revision(event.trade)])

    def _price_determined(self, event: events.PriceDetermined) -> None:
        if not event.volume:
            self._pass_on_trades()
            self._note(event.instrument, [event])

    def _tell_phase(self, event: events.PhaseChanged) -> None:
        self._phase_changed = True
        for subscriber in self._followers.get(event.instrument, ()):
            subscriber.phase_changed(event.instrument, event.phase, event.time)

    def _after_reset(self) -> None:
        self.tape.forget()
        for subscriber in self.subscribers:
            subscriber.venue_reset()
        for key in self._subscriptions:
            self._note(key)
