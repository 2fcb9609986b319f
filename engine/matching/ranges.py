"""Price ranges and the bounds of an extended volatility interruption (§§ 32, 33, 98)."""

from engine.basics.prices import HUNDRED_PERCENT, MAX_PRICE, SCALE, Price, percent_of
from engine.basics.settings import Instrument, PriceRange


def width(price_range: PriceRange | None, reference: Price) -> Price:
    if price_range is None:
        return 0
    return corridor(price_range, reference)[1] - reference


def corridor(price_range: PriceRange | None, reference: Price | None) -> tuple[Price, Price]:
    """The lowest and highest price inside. An instrument's first price ever has no bounds."""
    if price_range is None or reference is None:
        return 0, MAX_PRICE
    distance = reference * price_range.percent // HUNDRED_PERCENT
    distance = distance if distance > price_range.absolute else price_range.absolute
    return reference - distance, reference + distance


def extended_bound(instrument: Instrument, reference: Price) -> Price | None:
    """How far from the reference price an interruption may end by itself (§ 98(1), (3))."""
    if instrument.corridors:
        return width(instrument.corridors[-1].range, reference)
    if instrument.extended_range:
        return width(instrument.extended_range, reference)
    if instrument.dynamic_range is None:
        return None
    dynamic = width(instrument.dynamic_range, reference)
    if instrument.one_auction_a_day:
        return max(3 * dynamic, percent_of(reference, 10 * SCALE), SCALE)
    return 2 * dynamic
