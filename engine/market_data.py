"""What the market sees of a book, as a snapshot and as the changes between snapshots."""

from collections.abc import Iterator
from enum import Enum, auto
from heapq import merge
from itertools import groupby, islice

from msgspec import Struct

from engine.basics.phases import Phase
from engine.basics.prices import Price
from engine.market import Market
from engine.matching.levels import BookSide, Level
from engine.models.base import Disclosure
from engine.orders import BUY, SELL, Side


class PriceLevel(Struct, frozen=True, gc=False):
    price: Price | None  # None: market orders.
    quantity: int
    orders: int  # 0 for an indicative quote.


class Indicative(Struct, frozen=True, gc=False):
    """Volume and surplus are None unless the instrument publishes them."""

    price: Price
    volume: int | None
    surplus: int | None  # Positive on the buy side.


class View(Struct, frozen=True, gc=False):
    phase: Phase
    reference_price: Price | None
    bids: list[PriceLevel]
    asks: list[PriceLevel]
    indicative: Indicative | None


class Action(Enum):
    NEW = auto()
    CHANGE = auto()
    DELETE = auto()


class LevelChange(Struct, frozen=True, gc=False):
    action: Action
    side: Side
    level: PriceLevel  # For a deletion, as last published.


def view(market: Market, depth: int | None = None, member: str | None = None) -> View:
    """`member` matters only for the Specialist, who alone sees that book."""
    indicative, disclosure = indicative_price(market), market.model.disclosure(member)
    if disclosure is Disclosure.BEST and indicative:
        disclosure = Disclosure.NOTHING
    bids, asks = (list(islice(_levels(market, side, disclosure), depth)) for side in (BUY, SELL))
    return View(market.state.phase, market.state.reference_price, bids, asks, indicative)


def indicative_price(market: Market) -> Indicative | None:
    outcome = market.model.expected()
    if outcome is None:
        return None
    if market.instrument.publish_surplus:
        return Indicative(outcome.price, outcome.volume, outcome.surplus)
    return Indicative(outcome.price, None, None)


def _published(level: Level) -> PriceLevel:
    return PriceLevel(level.price, level.shown, len(level.visible))


def _levels(market: Market, side: Side, disclosure: Disclosure) -> Iterator[PriceLevel]:
    book_side = market.book.sides[side]
    if disclosure is Disclosure.DEPTH:
        yield from map(_published, book_side.visible())
    elif disclosure is Disclosure.BEST and (best := book_side.best_visible()):
        yield _published(best)
    elif disclosure is Disclosure.AT_CLOSE and (close := market.state.surplus):
        orders = (o for o in book_side.executable(close.price) if o.terms.trade_at_close)
        if sizes := [book_side.shown(order) for order in orders if order.peak != 0]:
            yield PriceLevel(close.price, sum(sizes), len(sizes))
    elif disclosure is Disclosure.QUOTE:
        for quote in market.quotes.values():
            price, size = (
                (quote.bid, quote.bid_size) if side is BUY else (quote.ask, quote.ask_size)
            )
            yield PriceLevel(price, size, 0)
    elif disclosure is Disclosure.DEPTH_AND_QUOTE:
        sources = (_levels(market, side, part) for part in (Disclosure.DEPTH, Disclosure.QUOTE))
        levels = merge(*sources, key=lambda level: book_side.rank(level.price))
        for limit, group in groupby(levels, key=lambda level: level.price):
            same = list(group)
            yield PriceLevel(limit, sum(each.quantity for each in same), same[0].orders)


class BookFeed:
    """Follows one view of a book. Subscribers with the same depth and sight can share a feed.

    At full depth it looks only at the levels that changed. Close it when nobody needs it.
    """

    def __init__(self, market: Market, depth: int | None, member: str | None = None) -> None:
        self._market, self._depth, self._member = market, depth, member
        self._published: dict[Side, dict[Price | None, PriceLevel]] = {BUY: {}, SELL: {}}
        self._touched: dict[Side, set[int]] = {BUY: set(), SELL: set()}
        self._complete = False  # The last update published every level.
        self.indicative: Indicative | None = None  # As of the last update.
        if depth is None:
            for side, touched in self._touched.items():
                market.book.sides[side].watch(touched)
        self.update()

    def close(self) -> None:
        for side, touched in self._touched.items():
            self._market.book.sides[side].unwatch(touched)

    def update(self) -> list[LevelChange]:
        """What has changed since the last update; deletions come first on each side."""
        market = self._market
        complete = self._depth is None and market.model.disclosure(self._member) is Disclosure.DEPTH
        changes: list[LevelChange] = []
        if complete and self._complete:
            self.indicative = indicative_price(market)
            for side in (BUY, SELL):
                changes += self._apply(side, self._touched_levels(side, market.book.sides[side]))
        else:
            now = view(market, self._depth, self._member)
            self.indicative = now.indicative
            for side, levels in ((BUY, now.bids), (SELL, now.asks)):
                current: dict[Price | None, PriceLevel | None] = dict.fromkeys(
                    self._published[side]
                )
                changes += self._apply(side, current | {level.price: level for level in levels})
        self._complete = complete
        for touched in self._touched.values():
            touched.clear()
        return changes

    def _touched_levels(self, side: Side, book: BookSide) -> dict[Price | None, PriceLevel | None]:
        levels: dict[Price | None, PriceLevel | None] = {}
        for rank in sorted(self._touched[side]):
            level = book.levels.get(rank)
            price = None if rank == book.rank(None) else abs(rank)
            levels[price] = _published(level) if level and level.visible else None
        return levels

    def _apply(
        self, side: Side, levels: dict[Price | None, PriceLevel | None]
    ) -> list[LevelChange]:
        published, deleted, others = self._published[side], [], []
        for price, level in levels.items():
            old = published.get(price)
            if level is None:
                if old:
                    deleted.append(LevelChange(Action.DELETE, side, published.pop(price)))
            elif level != old:
                published[price] = level
                others.append(LevelChange(Action.CHANGE if old else Action.NEW, side, level))
        return deleted + others
