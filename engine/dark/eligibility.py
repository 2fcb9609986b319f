"""Which dark orders admit the current midpoint, kept up to date as it moves."""

from collections.abc import Callable
from typing import Final

from sortedcontainers import SortedList

from engine.basics.phases import Phase
from engine.basics.prices import MAX_PRICE, Price
from engine.market import Market
from engine.orders import Order, Side

_NO_LIMIT: Final = 2 * MAX_PRICE


def tradable_midpoint(market: Market) -> Price | None:
    """The visible midpoint, in continuous trading and inside both ranges."""
    price = market.book.midpoint() if market.state.phase is Phase.CONTINUOUS else None
    return price if price is not None and market.low <= price <= market.high else None


class Eligibility:
    """Tells its owner of each order of one side that becomes eligible or stops being so."""

    def __init__(self, side: Side, changed: Callable[[Order, bool], None]) -> None:
        self.orders: dict[int, Order] = {}
        self._side = int(side)
        self._changed = changed
        self._bound = _NO_LIMIT + 1  # Orders whose reach is at least this are eligible.
        self._reach: dict[int, int] = {}
        self._by_reach: SortedList[tuple[int, int]] = SortedList()

    def add(self, order: Order, limit: Price | None) -> None:
        reach = _NO_LIMIT if limit is None else self._side * limit
        self.orders[order.id], self._reach[order.id] = order, reach
        self._by_reach.add((reach, order.id))
        if reach >= self._bound:
            self._changed(order, True)

    def discard(self, order: Order) -> None:
        if self.orders.pop(order.id, None):
            reach = self._reach.pop(order.id)
            self._by_reach.remove((reach, order.id))
            if reach >= self._bound:
                self._changed(order, False)

    def move_to(self, price: Price) -> None:
        old, self._bound = self._bound, self._side * price
        if old != self._bound:
            low, high = sorted((old, self._bound))
            for _, order_id in self._by_reach.irange((low, 0), (high, 0)):
                self._changed(self.orders[order_id], self._bound < old)
