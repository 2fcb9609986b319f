"""Orders that wait for a price: stops, trailing stops, one-cancels-other and orders-on-event."""

from __future__ import annotations

from collections import OrderedDict
from typing import TYPE_CHECKING

from sortedcontainers import SortedList

from engine.basics.prices import HUNDRED_PERCENT, Price, percent_of
from engine.basics.ticks import TickTable
from engine.events import OrderRestated, OrderTriggered, Restatement
from engine.ledger import Ledger
from engine.orders import BUY, SELL, Order, OrderType, Place, Side, Terms

if TYPE_CHECKING:
    from engine.market import Market


class Thresholds:
    """Orders by the level at which a rising (+1) or falling (-1) price reaches them."""

    def __init__(self, direction: int) -> None:
        self._direction = int(direction)
        self._queue: SortedList[tuple[int, int, int]] = SortedList()
        self._entries: dict[int, tuple[tuple[int, int, int], Order]] = {}

    def add(self, order: Order, level: Price) -> None:
        key = self._direction * level, order.priority, order.id
        self._entries[order.id] = key, order
        self._queue.add(key)

    def discard(self, order: Order) -> None:
        if entry := self._entries.pop(order.id, None):
            self._queue.remove(entry[0])

    def reached(self, price: Price) -> list[Order]:
        """The nearest level first, then by time."""
        bound = self._direction * price
        if not self._entries or self._queue[0][0] > bound:
            return []
        keys = self._queue.irange(maximum=(bound + 1, 0, 0))
        return [self._entries[order_id][1] for _, _, order_id in keys]


class References:
    """The orders-on-event of all instruments, by the instrument or index that they watch."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.indices: dict[str, Price | None] = dict.fromkeys(ledger.settings.indices)
        self.indices.update(ledger.load("index", int))
        self.watched: dict[str, dict[bool, Thresholds]] = {}
        self._owners: dict[int, Triggers] = {}

    def add(self, order: Order, level: Price, owner: Triggers) -> None:
        self._thresholds(order.terms).add(order, level)
        self._owners[order.id] = owner

    def discard(self, order: Order) -> None:
        self._thresholds(order.terms).discard(order)
        self._owners.pop(order.id, None)

    def set_index(self, name: str, value: Price) -> None:
        self.indices[name] = value
        self._ledger.save("index", name, value)
        self.observe(name, value)

    def observe(self, name: str, price: Price) -> None:
        for thresholds in self.watched.get(name, {}).values():
            for order in thresholds.reached(price):
                self._owners[order.id].fire(order)

    def _thresholds(self, terms: Terms) -> Thresholds:
        name = terms.event_reference or ""
        if name not in self.watched:
            self.watched[name] = {True: Thresholds(1), False: Thresholds(-1)}
        return self.watched[name][terms.event_rising]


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

    def __init__(self, market: Market, references: References) -> None:
        self._market = market
        self._references = references
        self._stops = {side: Thresholds(side) for side in Side}
        self._trailing = {side: Thresholds(-side) for side in Side}
        self.waiting: dict[int, Order] = {}
        self.fired: OrderedDict[int, Order] = OrderedDict()

    def add(self, order: Order) -> None:
        assert order.stop is not None
        self.waiting[order.id] = order
        if order.terms.type is OrderType.ORDER_ON_EVENT:
            self._references.add(order, order.stop, self)
            return
        self._stops[order.side].add(order, order.stop)
        if order.anchor is not None:
            self._trailing[order.side].add(order, order.anchor - order.side)

    def discard(self, order: Order) -> None:
        self.waiting.pop(order.id, None)
        if order.terms.type is OrderType.ORDER_ON_EVENT:
            self._references.discard(order)
        else:
            self._stops[order.side].discard(order)
            self._trailing[order.side].discard(order)

    def on_price(self, price: Price) -> None:
        for side in (BUY, SELL):
            self.follow(side, price)
            self.fire_reached(side, price)

    def reached(self, side: Side, price: Price) -> list[Order]:
        return self._stops[side].reached(price)

    def fire_reached(self, side: Side, price: Price) -> None:
        for order in self.reached(side, price):
            self.fire(order)

    def follow(self, side: Side, price: Price) -> None:
        """Tighten the trailing stops that this price leaves too far behind."""
        market = self._market
        for order in self._trailing[side].reached(price):
            assert order.stop is not None
            self.discard(order)
            order.anchor = price
            market.ledger.changed_orders[order.id] = order
            stop = trailing_stop(side, order.terms, market.instrument.ticks, price)
            if side * (order.stop - stop) > 0:
                order.stop = stop
                market.ledger.report(OrderRestated, order, Restatement.TRAILING_STOP_MOVED)
            self.add(order)

    def fire(self, order: Order) -> None:
        market = self._market
        market.withdraw(order)
        if order.terms.type is OrderType.ONE_CANCELS_OTHER:
            order.price = order.terms.stop_limit
        order.triggered, order.place = True, Place.TRIGGERED
        order.priority = market.ledger.next_priority()
        self.fired[order.id] = order
        market.ledger.report(OrderTriggered, order)
        market.touch()
