"""Price determination in auctions (§ 32) and in the Continuous Auction (§ 35)."""

from bisect import bisect_left
from collections.abc import Iterable

from msgspec import Struct

from engine.basics.prices import MAX_PRICE, Price
from engine.basics.settings import TieBreak
from engine.basics.ticks import TickTable
from engine.matching.levels import Levels


class Outcome(Struct, frozen=True, gc=False):
    """What would trade at a price. The surplus is positive on the buy side."""

    price: Price
    volume: int
    surplus: int


def outcome_at(book: Levels, price: Price) -> Outcome:
    demand, supply = book.bids.depth(price), book.asks.depth(price)
    return Outcome(price, min(demand, supply), demand - supply)


def auction_price(
    book: Levels, ticks: TickTable, reference: Price | None, tie_break: TieBreak
) -> Outcome | None:
    """§ 32: volume decides first. Ties go by the surplus, its side and the reference price."""
    if not book.crossed:
        return None
    if reference is not None and (price := _between_market_orders(book, reference)):
        return outcome_at(book, price)
    best = _best(book, _limits_near_balance(book, ticks, 1, MAX_PRICE))
    if not best:
        return None
    if decided := _by_surplus_side(best):
        return decided
    low = max((o.price for o in best if o.surplus > 0), default=best[0].price)
    high = min((o.price for o in best if o.surplus < 0), default=best[-1].price)
    if reference is None:
        return outcome_at(book, high)
    if tie_break is TieBreak.REFERENCE_PRICE:
        return outcome_at(book, min(max(reference, low), high))
    return outcome_at(book, low if 2 * reference < low + high else high)


def quoted_price(book: Levels, ticks: TickTable, bid: Price, ask: Price) -> Outcome | None:
    """Within the quote: most volume, least surplus, the surplus side, then the middle (§ 35)."""
    if not book.crossed:
        return None
    best = _best(book, {bid, ask, *_limits_near_balance(book, ticks, bid, ask)})
    if not best:
        return None
    middle = ticks.round_up((best[0].price + best[-1].price + 1) // 2)
    return _by_surplus_side(best) or outcome_at(book, middle)


def _between_market_orders(book: Levels, reference: Price) -> Price | None:
    """The reference price, where only market orders can trade (§ 32(4) no. 2).

    Limits on one side that would not trade only bound it (assumed).
    """
    bid, ask = book.bids.best_limit(), book.asks.best_limit()
    surplus = book.bids.market_quantity - book.asks.market_quantity
    if bid is None and ask is None:
        return reference
    if ask is None and bid and surplus >= 0:
        return max(reference, bid)
    if bid is None and ask and surplus <= 0:
        return min(reference, ask)
    return None


def _best(book: Levels, prices: Iterable[Price]) -> list[Outcome]:
    """The candidates with the most volume and, among those, the least surplus; lowest first."""
    outcomes = [outcome for price in sorted(prices) if (outcome := outcome_at(book, price)).volume]
    merit = max(((o.volume, -abs(o.surplus)) for o in outcomes), default=None)
    return [o for o in outcomes if (o.volume, -abs(o.surplus)) == merit]


def _by_surplus_side(best: list[Outcome]) -> Outcome | None:
    if all(outcome.surplus > 0 for outcome in best):
        return best[-1]
    if all(outcome.surplus < 0 for outcome in best):
        return best[0]
    return None


def _limits_near_balance(book: Levels, ticks: TickTable, low: Price, high: Price) -> set[Price]:
    """The only limits that can win.

    The surplus falls as the price rises, so volume peaks where the surplus changes sign. At most
    two limits share one demand and supply, so three a side in each direction cover every tie.
    """
    book.pivot = _balance_point(book, ticks, low, high)
    limits = book.bids.limits_around(book.pivot, 3) + book.asks.limits_around(book.pivot, 3)
    return {price for price in limits if low <= price <= high}


def _balance_point(book: Levels, ticks: TickTable, low: Price, high: Price) -> Price:
    """Where the buy surplus ends, to within a tick. The search widens from the last such point."""

    def balanced(price: Price) -> bool:
        return book.bids.depth(price) <= book.asks.depth(price)

    start = min(max(book.pivot, low), high)
    step = ticks.tick_at(start)
    below = above = start
    while below > low and balanced(below):
        below, above, step = max(below - step, low), below, 4 * step
    while above < high and not balanced(above):
        below, above, step = above, min(above + step, high), 4 * step
    prices = range(below, above, ticks.finest)
    index = bisect_left(prices, True, key=balanced)
    return prices[index] if index < len(prices) else above
