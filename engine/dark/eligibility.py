"""What the dark books share, such as which of their orders admit the midpoint as it moves."""

from collections.abc import Callable
from typing import Final

from sortedcontainers import SortedList

from engine.basics.prices import MAX_PRICE, Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import EnterOrder, ReplaceOrder
from engine.matching.book import Book
from engine.matching.safeguards import Prices
from engine.orders import Order, Side

MAX_SIDE: Final = 6_000  # Midpoint or block orders: one crossing may trade them all.

_NO_LIMIT: Final = 2 * MAX_PRICE


class DarkBook:
    """Orders that trade at the visible midpoint, and move no price."""

    def __init__(self, book: Book, prices: Prices) -> None:
        self.book = book
        self.prices = prices

    def settle(self) -> None:
        """Called after every command or timer that touched the market."""


def check_side_book(request: EnterOrder | ReplaceOrder, held: int) -> None:
    """`held` is the number of orders on the request's side."""
    if request.terms.trade_at_close and not request.terms.sweep:
        allowed = "only orders in the visible book take part in Trade-at-Close"
        raise Refusal(Reason.INVALID_COMBINATION, "", Field.TRADE_AT_CLOSE, "yes", allowed)
    rests = not (request.terms.sweep or request.terms.condition)
    if held >= MAX_SIDE and rests and isinstance(request, EnterOrder):
        allowed = f"an instrument holds at most {MAX_SIDE} such orders a side"
        raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.BOOK, request.terms.book, allowed)


def size_priority(order: Order) -> tuple[int, int]:
    return -order.first_quantity, order.priority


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

    def move_to(self, price: Price) -> int:
        """Returns the number of orders that this concerned."""
        old, self._bound, moved = self._bound, self._side * price, 0
        if old != self._bound:
            low, high = sorted((old, self._bound))
            for _, order_id in self._by_reach.irange((low, 0), (high, 0)):
                self._changed(self.orders[order_id], self._bound < old)
                moved += 1
        return moved
