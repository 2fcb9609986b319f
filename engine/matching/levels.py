"""Price levels: price, then visibility, then time, with market orders first."""

from collections import OrderedDict
from collections.abc import Iterator
from operator import attrgetter
from typing import Final

from sortedcontainers import SortedList, SortedSet

from engine.basics.prices import MAX_PRICE, Price
from engine.orders import BUY, SELL, Order, Side

MARKET_RANK: Final = -2 * MAX_PRICE


class Level:
    """The orders at one limit, or a side's market orders. A lower rank trades first."""

    __slots__ = ("hidden", "price", "rank", "shown", "total", "visible")

    def __init__(self, price: Price | None, rank: int) -> None:
        self.price = price
        self.rank = rank
        self.visible: OrderedDict[int, Order] = OrderedDict()
        self.hidden: OrderedDict[int, Order] | None = None
        self.total = 0
        self.shown = 0

    def __iter__(self) -> Iterator[Order]:
        yield from self.visible.values()
        if self.hidden:
            yield from self.hidden.values()

    def queue(self, peak: int | None) -> OrderedDict[int, Order]:
        if peak != 0:
            return self.visible
        if self.hidden is None:
            self.hidden = OrderedDict()
        return self.hidden


class BookSide:
    """Only whole lots count: an order's odd remainder is neither traded nor shown."""

    __slots__ = (
        "_ahead",
        "_changes",
        "_cursor",
        "_followed",
        "_lit",
        "_ranks",
        "_sign",
        "best",
        "levels",
        "lot",
        "walked",
        "watchers",
    )

    def __init__(self, side: Side) -> None:
        self._sign = -int(side)
        self.lot = 1
        self._changes = 0
        self._followed = False  # By a watcher, `version` or `depth`.
        self.best: Level | None = None
        self.levels: dict[int, Level] = {}
        self.watchers: list[set[int]] = []
        self._ranks: SortedList[int] = SortedList()
        self._lit: SortedSet[int] | None = None  # Ranks with a visible order, once any has hidden.
        self.walked = 0  # How many levels `depth` has passed.
        # `_ahead` is the total of all levels up to rank `_cursor`. It makes `depth` cost only
        # the distance from the price last asked for.
        self._cursor = MARKET_RANK - 1
        self._ahead = 0

    def __iter__(self) -> Iterator[Level]:
        return map(self.levels.__getitem__, self._ranks)

    def rank(self, price: Price | None) -> int:
        return MARKET_RANK if price is None else self._sign * price

    def booked(self, order: Order) -> int:
        return order.open - order.open % self.lot

    def shown(self, order: Order) -> int:
        booked = self.booked(order)
        return booked if order.peak is None else min(order.peak, booked)

    def add(self, order: Order) -> None:
        """Put the order last in its queue."""
        price, peak = order.price, order.peak
        rank = MARKET_RANK if price is None else self._sign * price
        level = self.levels.get(rank)
        if level is None:
            level = self.levels[rank] = Level(price, rank)
            self._ranks.add(rank)
            if self.best is None or rank < self.best.rank:
                self.best = level
        booked = shown = order.open - order.open % self.lot
        if peak is None:
            level.visible[order.id] = order
        else:
            level.queue(peak)[order.id], shown = order, min(peak, booked)
            if not peak and self._lit is None:
                self._lit = SortedSet(each.rank for each in self if each.visible)
        if self._lit is not None and level.visible:
            self._lit.add(rank)
        level.total += booked
        level.shown += shown
        if self._followed:
            self._tell(rank, booked)

    def remove(self, order: Order) -> None:
        price, peak = order.price, order.peak
        rank = MARKET_RANK if price is None else self._sign * price
        level = self.levels[rank]
        booked = shown = order.open - order.open % self.lot
        if peak is None:
            del level.visible[order.id]
        else:
            del level.queue(peak)[order.id]
            shown = min(peak, booked)
        level.total -= booked
        level.shown -= shown
        if self._followed:
            self._tell(rank, -booked)
        if level.visible:
            return
        if self._lit is not None:
            self._lit.discard(rank)
        if not level.hidden:
            del self.levels[rank]
            self._ranks.remove(rank)
            if level is self.best:
                self.best = self.levels[self._ranks[0]] if self.levels else None

    def resize(self, order: Order, open_quantity: int, peak: int | None) -> None:
        """Change the order's open quantity and peak. It keeps its place."""
        price = order.price
        level = self.levels[MARKET_RANK if price is None else self._sign * price]
        before = order.open - order.open % self.lot
        after = open_quantity - open_quantity % self.lot
        level.total += after - before
        if peak is None or order.peak is None:
            level.shown += after - before
        else:
            level.shown += min(peak, after) - min(order.peak, before)
        if self._followed:
            self._tell(level.rank, after - before)
        order.open, order.peak = open_quantity, peak

    def requeue(self, order: Order) -> None:
        self.levels[self.rank(order.price)].visible.move_to_end(order.id)

    def readmit(self, orders: list[Order]) -> None:
        """Add orders at the places that their time priority gives them."""
        for order in orders:
            self.add(order)
        for rank, peak in {(self.rank(o.price), 0 if o.peak == 0 else None) for o in orders}:
            queue = self.levels[rank].queue(peak)
            for order in sorted(queue.values(), key=attrgetter("priority")):
                queue.move_to_end(order.id)

    def watch(self, ranks: set[int]) -> None:
        """Have a set collect the rank of each level that changes."""
        self.watchers.append(ranks)
        self._followed = True

    def unwatch(self, ranks: set[int]) -> None:
        self.watchers = [other for other in self.watchers if other is not ranks]

    def version(self) -> int:
        """A number that differs after any change."""
        self._followed = True
        return self._changes

    def rest_cursor(self) -> None:
        """Spare later changes the upkeep for `depth` and `version`, until one is asked again."""
        self._cursor, self._ahead, self._followed = MARKET_RANK - 1, 0, bool(self.watchers)
        self._changes += 1

    def _tell(self, rank: int, change: int) -> None:
        self._changes += 1
        if rank <= self._cursor:
            self._ahead += change
        for changed in self.watchers:
            changed.add(rank)

    @property
    def market_quantity(self) -> int:
        return self.best.total if self.best and self.best.price is None else 0

    def best_limit(self) -> Price | None:
        """Hidden orders included."""
        return next((level.price for level in self if level.price is not None), None)

    def visible(self) -> Iterator[Level]:
        return map(self.levels.__getitem__, self._ranks if self._lit is None else self._lit)

    def best_visible(self) -> Level | None:
        return next((level for level in self.visible() if level.price is not None), None)

    def depth(self, price: Price) -> int:
        """The quantity that would trade at this price."""
        rank, cursor = self._sign * price, self._cursor
        if rank != cursor:
            between = self._ranks.irange(min(rank, cursor) + 1, max(rank, cursor))
            totals = [self.levels[other].total for other in between]
            passed = sum(totals)
            self.walked += len(totals)
            self._ahead += passed if rank > cursor else -passed
            self._cursor, self._followed = rank, True
        return self._ahead

    def executable(self, price: Price) -> Iterator[Order]:
        """The orders that would trade at this price, in priority."""
        for rank in self._ranks.irange(maximum=self._sign * price):
            yield from self.levels[rank]

    def limits_around(self, price: Price, count: int) -> list[Price]:
        """Up to `count` limits on either side of a price."""
        index = self._ranks.bisect_left(self._sign * price)
        ranks = self._ranks[max(0, index - count) : index + count]
        return [self._sign * rank for rank in ranks if rank != MARKET_RANK]


class Levels:
    """Both sides."""

    __slots__ = ("asks", "bids", "pivot", "sides")

    def __init__(self) -> None:
        self.bids = BookSide(BUY)
        self.asks = BookSide(SELL)
        self.sides: dict[int, BookSide] = {BUY: self.bids, SELL: self.asks}
        self.pivot: Price = 0  # Where supply last met demand; the next search starts there.

    @property
    def crossed(self) -> bool:
        bid, ask = self.bids.best, self.asks.best
        return bid is not None and ask is not None and bid.rank + ask.rank <= 0

    def midpoint(self) -> Price | None:
        """The middle of the visible spread."""
        bid, ask = self.bids.best_visible(), self.asks.best_visible()
        return (ask.rank - bid.rank) // 2 if bid and ask else None
