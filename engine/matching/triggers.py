"""Orders that wait for a price: stops, trailing stops, one-cancels-other and orders-on-event."""

from __future__ import annotations

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Final

from sortedcontainers import SortedList

from engine.basics.prices import HUNDRED_PERCENT, Price, percent_of
from engine.basics.ticks import TickTable
from engine.events import OrderRestated, OrderTriggered, Restatement
from engine.ledger import Ledger
from engine.matching.book import Book
from engine.orders import BUY, SELL, Order, OrderType, Place, Side, Terms, copy_order

_SIDES: Final = BUY, SELL


class Thresholds:
    """Orders by the level at which a rising (+1) or falling (-1) price reaches them."""

    def __init__(self, direction: int) -> None:
        self._direction = int(direction)
        self._queue: SortedList[tuple[int, int, int]] = SortedList()
        self.entries: dict[int, tuple[tuple[int, int, int], Order]] = {}

    def add(self, order: Order, level: Price) -> None:
        key = self._direction * level, order.priority, order.id
        self.entries[order.id] = key, order
        self._queue.add(key)

    def discard(self, order: Order) -> None:
        if entry := self.entries.pop(order.id, None):
            self._queue.remove(entry[0])

    def first(self, price: Price) -> Order | None:
        """Of those that a price reaches: the nearest level, then the oldest."""
        if self.entries and (key := self._queue[0])[0] <= self._direction * price:
            return self.entries[key[2]][1]
        return None

    def reached(self, price: Price) -> Iterator[Order]:
        keys = self._queue.irange(maximum=(self._direction * price + 1, 0, 0))
        return (self.entries[order_id][1] for _, _, order_id in keys)


class References:
    """What an order-on-event can watch: the indices, and the instruments."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.indices: dict[str, Price | None] = dict.fromkeys(ledger.settings.indices)
        self.indices.update(ledger.load("index", int))
        self.instruments: set[str] = set()
        self.watchers: dict[str, dict[str, Triggers]] = {}  # By name, then by instrument.

    def __contains__(self, name: object) -> bool:
        return name in self.indices or name in self.instruments

    def set_index(self, name: str, value: Price) -> None:
        self.indices[name] = value
        self._ledger.save("index", name, value)
        self.observe(name, value)

    def observe(self, name: str, price: Price) -> None:
        for _, triggers in sorted(self.watchers.get(name, {}).items()):
            self._ledger.allowance -= 1
            triggers.hear(name, price)


def trailing_stop(side: Side, terms: Terms, ticks: TickTable, price: Price) -> Price:
    """The stop at the order's distance from a price, rounded away from it to a tick (assumed)."""
    distance = terms.trail or percent_of(price, terms.trail_percent or 0)
    if side is BUY:
        return min(ticks.round_up(price + distance), ticks.highest)
    return max(ticks.round_down(price - distance), ticks.lowest)


def trailing_anchor(side: Side, terms: Terms, stop: Price) -> Price:
    """The price that lies at the order's distance from a stop."""
    if terms.trail:
        return stop - side * terms.trail
    return stop * HUNDRED_PERCENT // (HUNDRED_PERCENT + side * (terms.trail_percent or 0))


class Triggers:
    """One instrument's waiting orders. Those that fire queue up, so cascades do not recurse."""

    def __init__(self, book: Book, references: References) -> None:
        self._book = book
        self.references = references
        self.stops = {side: Thresholds(side) for side in _SIDES}
        self._trailing = {side: Thresholds(-side) for side in _SIDES}
        self._events: dict[str, tuple[Thresholds, Thresholds]] = defaultdict(
            lambda: (Thresholds(-1), Thresholds(1))  # By reference: falling, rising.
        )
        self.waiting: dict[int, Order] = {}
        self.fired: OrderedDict[int, Order] = OrderedDict()

    def add(self, order: Order) -> None:
        assert order.stop is not None
        self.waiting[order.id] = order
        self._book.filed[order.id] = self._discard
        if name := order.terms.event_reference:
            self._events[name][order.terms.event_rising].add(order, order.stop)
            self.references.watchers.setdefault(name, {})[self._book.key] = self
            return
        self.stops[order.side].add(order, order.stop)
        if order.anchor is not None:
            self._trailing[order.side].add(order, order.anchor - order.side)

    def _discard(self, order: Order) -> None:
        del self.waiting[order.id]
        self.stops[order.side].discard(order)
        self._trailing[order.side].discard(order)
        if name := order.terms.event_reference:
            self._events[name][order.terms.event_rising].discard(order)
            if not any(thresholds.entries for thresholds in self._events[name]):
                del self._events[name], self.references.watchers[name][self._book.key]

    def hear(self, reference: str, price: Price) -> None:
        """A new price of a reference or, with "", of this instrument."""
        unheard = self._book.state.unheard
        if unheard or any(
            thresholds.first(price) for thresholds, _ in self._tests(reference, price)
        ):
            unheard.append((reference, price))
            self._book.touch()
            self.carry_on()

    def carry_on(self) -> None:
        """Test the waiting orders against the unheard prices, as far as the slice allows."""
        unheard, ledger = self._book.state.unheard, self._book.ledger
        while unheard:
            reference, price = unheard[0]
            for thresholds, act in self._tests(reference, price):
                while order := thresholds.first(price):
                    if ledger.exhausted:
                        return
                    act(order)
            del unheard[0]

    def _tests(
        self, reference: str, price: Price
    ) -> Iterator[tuple[Thresholds, Callable[[Order], None]]]:
        if reference:
            for thresholds in reversed(self._events.get(reference, ())):
                yield thresholds, self.fire
            return
        for side in _SIDES:
            yield self._trailing[side], partial(self._tighten, price)
            yield self.stops[side], self.fire

    def fire_reached(self, side: Side, price: Price) -> None:
        while order := self.stops[side].first(price):
            self.fire(order)

    def follow(self, side: Side, price: Price) -> None:
        while order := self._trailing[side].first(price):
            self._tighten(price, order)

    def _tighten(self, price: Price, order: Order) -> None:
        """Move a trailing stop that this price leaves too far behind."""
        assert order.stop is not None
        ledger = self._book.ledger
        ledger.allowance -= 1
        self._discard(order)
        order.anchor = price
        ledger.changed_orders[order.id] = order
        stop = trailing_stop(order.side, order.terms, self._book.instrument.ticks, price)
        if order.side * (order.stop - stop) > 0:
            previous, order.stop = copy_order(order), stop
            ledger.report(OrderRestated, order, Restatement.TRAILING_STOP_MOVED, previous)
        self.add(order)

    def fire(self, order: Order) -> None:
        book, previous = self._book, copy_order(order)
        book.withdraw(order)
        if order.terms.type is OrderType.ONE_CANCELS_OTHER:
            order.limit_leg, order.price = order.price, order.terms.stop_limit
        order.triggered, order.priority = True, book.ledger.next_priority()
        order.inactive = book.excludes(order.terms)
        self.queue(order)
        book.touch()
        book.ledger.report(OrderTriggered, order, previous)

    def queue(self, order: Order) -> None:
        order.place = Place.TRIGGERED
        self.fired[order.id] = order
        self._book.filed[order.id] = self._unqueue

    def _unqueue(self, order: Order) -> None:
        del self.fired[order.id]

    def next_fired(self) -> Order:
        """The first of the queue, with a new time."""
        order = next(iter(self.fired.values()))
        self._book.withdraw(order)
        self._book.renew(order)
        return order
