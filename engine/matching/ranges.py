"""Price ranges and the bounds of an extended volatility interruption (§§ 32, 33, 98)."""

from collections.abc import Callable
from functools import cache, lru_cache

from engine.basics.prices import MAX_PRICE, SCALE, Price, percent_of
from engine.basics.settings import Instrument, PriceRange


def width(price_range: PriceRange | None, reference: Price) -> Price:
    if price_range is None:
        return 0
    return max(percent_of(reference, price_range.percent), price_range.absolute)


def corridor(price_range: PriceRange | None, reference: Price | None) -> tuple[Price, Price]:
    """The lowest and highest price inside. An instrument's first price ever has no bounds."""
    if price_range is None or reference is None:
        return 0, MAX_PRICE
    distance = width(price_range, reference)
    return reference - distance, reference + distance


@cache
def corridors(
    dynamic: PriceRange | None, static: PriceRange | None
) -> Callable[[Price | None, Price | None], tuple[Price, Price]]:
    """From the two reference prices to the bounds of what lies inside both ranges."""

    @lru_cache(maxsize=256)
    def inside_both(last: Price | None, static_price: Price | None) -> tuple[Price, Price]:
        first, second = corridor(dynamic, last), corridor(static, static_price)
        return max(first[0], second[0]), min(first[1], second[1])

    return inside_both


def extended_bound(instrument: Instrument, reference: Price) -> Price | None:
    """How far from the reference price an interruption may end by itself (§ 98(1), (3))."""
    if instrument.extended_range:
        return width(instrument.extended_range, reference)
    if instrument.dynamic_range is None:
        return None
    dynamic = width(instrument.dynamic_range, reference)
    if instrument.one_auction_a_day:
        return max(3 * dynamic, percent_of(reference, 10 * SCALE), SCALE)
    return 2 * dynamic
