"""Midpoint Order Matching (§ 143(5)).

A determination trades the largest volume that the minimum quantities allow, and shares it out by
priority. It weighs every order without a minimum, but only a window of those with one.
"""

from collections.abc import Iterator
from heapq import merge
from typing import Final

from sortedcontainers import SortedDict

from engine.basics.checks import check_lot
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import EnterOrder, ReplaceOrder
from engine.dark.eligibility import DarkBook, Eligibility, check_side_book, size_priority
from engine.dark.volumes import (
    EXACT_ORDERS,
    Span,
    Spans,
    largest_common,
    largest_share,
    totals,
    widened,
)
from engine.matching.allocation import pair_off
from engine.matching.book import Book
from engine.matching.safeguards import Prices
from engine.matching.self_match import separate
from engine.orders import BUY, SELL, UNFILLED, BookType, Condition, Order, Place, Side, TradeType

WINDOW: Final = 8  # Of a larger side: this many by priority, and this many by smallest minimum.
_EFFORT: Final = 25  # Weighing an order with a minimum is worth up to this many events.


def minimum(order: Order) -> int:
    """The minimum acceptable quantity shrinks to the remainder."""
    if order.terms.condition is Condition.FILL_OR_KILL:
        return order.open
    return min(order.terms.minimum_quantity, order.open)


class _Side:
    """The orders of one side that admit the midpoint."""

    def __init__(self, side: Side) -> None:
        self.eligibility = Eligibility(side, self._changed)
        self.free: SortedDict[tuple[int, int], Order] = SortedDict()  # Without a minimum.
        self.free_total = 0
        self.bound: SortedDict[tuple[int, int], Order] = SortedDict()
        self.by_minimum: SortedDict[tuple[int, ...], Order] = SortedDict()

    def _changed(self, order: Order, eligible: bool) -> None:
        key, least = size_priority(order), minimum(order)
        if not least:
            self.free_total += order.open if eligible else -order.open
            if eligible:
                self.free[key] = order
            else:
                del self.free[key]
        elif eligible:
            self.bound[key] = self.by_minimum[least, *key] = order
        else:
            del self.bound[key], self.by_minimum[least, *key]

    def window(self, incoming: Order | None) -> list[Order]:
        if len(self.bound) <= EXACT_ORDERS:
            return list(self.bound.values())
        orders = [*self.bound.values()[:WINDOW], *self.by_minimum.values()[:WINDOW]]
        if incoming and size_priority(incoming) in self.bound:
            orders.append(incoming)
        return list({order.id: order for order in orders}.values())

    def fitting(self, quantity: int) -> list[Order]:
        """Orders with the largest minimums that still fit into a quantity together."""
        chosen: list[Order] = []
        end = len(self.by_minimum)
        while len(chosen) < EXACT_ORDERS:
            end = min(end, self.by_minimum.bisect_left((quantity + 1,))) - 1
            if end < 0:
                break
            chosen.append(self.by_minimum.values()[end])
            quantity -= minimum(chosen[-1])
        return chosen


class _Offer:
    """One side in one determination: all its free orders, and a choice of the others."""

    def __init__(self, side: _Side, bound: list[Order], lot: int) -> None:
        self._side, self._lot = side, lot
        self._bound = sorted(bound, key=size_priority)
        self._spans = tuple(map(self._span, reversed(self._bound)))
        self._exact = len(side.bound) <= EXACT_ORDERS or len(bound) <= WINDOW
        self.totals: Spans = widened(totals(self._spans, self._exact), side.free_total // lot)

    def _span(self, order: Order) -> Span:
        return max(minimum(order) // self._lot, 1), order.open // self._lot

    def share_out(self, lots: int) -> Iterator[tuple[Order, int]]:
        behind, free = len(self._spans), self._side.free_total // self._lot
        for order in merge(self._bound, self._side.free.values(), key=size_priority):
            span = self._span(order)
            if minimum(order):
                behind -= 1
            else:
                free -= span[1]
            if share := largest_share(lots, span, totals(self._spans[:behind], self._exact), free):
                yield order, share * self._lot
                lots -= share
            if not lots:
                return


class MidpointBook(DarkBook):
    def __init__(self, book: Book, prices: Prices) -> None:
        super().__init__(book, prices)
        self._sides = {side: _Side(side) for side in Side}
        self._settled_at: Price | None = None  # At this price the book has no match.

    def check(self, request: EnterOrder | ReplaceOrder) -> None:
        instrument = self.book.instrument
        if not instrument.midpoint:
            allowed = "Midpoint Order Matching is switched off for this instrument"
            raise Refusal(
                Reason.NOT_IN_THIS_MODEL, "§ 143(5)", Field.BOOK, BookType.MIDPOINT, allowed
            )
        check_lot(Field.QUANTITY, request.quantity, instrument.round_lot)
        check_lot(Field.MINIMUM_QUANTITY, request.terms.minimum_quantity, instrument.round_lot)
        check_side_book(request, len(self._sides[request.side].eligibility.orders))

    def add(self, order: Order) -> None:
        order.place, order.first_quantity = Place.SIDE_BOOK, order.first_quantity or order.quantity
        self._sides[order.side].eligibility.add(order, order.price)
        self.book.filed[order.id] = self._discard
        self._settled_at = None

    def _discard(self, order: Order) -> None:
        self._sides[order.side].eligibility.discard(order)
        self._settled_at = None

    def receive(self, order: Order) -> None:
        self.add(order)
        self._match(order)
        if order.open and order.terms.condition:
            self.book.cancel(order, UNFILLED[order.terms.condition])

    def sweep(self, order: Order) -> int:
        """Let an order for the visible book take what it can here first. Returns what is left."""
        if order.open >= self.book.instrument.round_lot:
            self.add(order)
            self._match(order)
            self.book.withdraw(order)
        return order.open

    def settle(self) -> None:
        self._match(None)

    def _match(self, incoming: Order | None) -> None:
        """An incoming order always gets one determination; all others wait for room in a slice."""
        if not all(side.eligibility.orders for side in self._sides.values()):
            return
        price, ledger = self.prices.midpoint(), self.book.ledger
        if price is None or price == self._settled_at:
            return
        owed = incoming is not None
        while owed or not ledger.exhausted:
            owed = False
            ledger.allowance -= sum(
                side.eligibility.move_to(price) for side in self._sides.values()
            )
            if not self._determine(price, incoming):
                self._settled_at = price
                return
        ledger.behind[self.book.key] = None

    def _determine(self, price: Price, incoming: Order | None) -> bool:
        """First the windows; then the incoming order against the minimums that fit it best."""
        sides, aggressor = self._sides, incoming.side if incoming else None
        if self._trade({s: side.window(incoming) for s, side in sides.items()}, price, aggressor):
            return True
        if incoming is None or not incoming.open or not incoming.allows(price):
            return False
        opposite = sides[incoming.side.opposite]
        if len(opposite.bound) <= EXACT_ORDERS:
            return False
        own = [incoming] if minimum(incoming) else []
        fitting = opposite.fitting(incoming.open)
        return self._trade({incoming.side: own, incoming.side.opposite: fitting}, price, aggressor)

    def _trade(self, bound: dict[Side, list[Order]], price: Price, aggressor: Side | None) -> bool:
        book, lot = self.book, self.book.instrument.round_lot
        book.ledger.allowance -= _EFFORT * sum(map(len, bound.values()))
        buys, sells = (_Offer(self._sides[side], bound[side], lot) for side in (BUY, SELL))
        lots = largest_common(buys.totals, sells.totals)
        if not lots:
            return False
        bought, sold = list(buys.share_out(lots)), list(sells.share_out(lots))
        for order, _ in bought + sold:
            book.withdraw(order)  # It is filed under its open quantity, which is about to change.
        if not separate(book, (order for order, _ in bought), (order for order, _ in sold)):
            pair_off(book, bought, sold, price, TradeType.MIDPOINT, aggressor)
        for order, _ in bought + sold:
            if order.open:
                self.add(order)
        return True
