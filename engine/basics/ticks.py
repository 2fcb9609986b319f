"""Tick tables: which prices an instrument admits."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise

from engine.basics.prices import MAX_PRICE, SCALE, Price

MIFID_BANDS = range(1, 7)


class TickTable:
    """Rows of (lowest price, tick), starting at 0. A row holds up to the next row's price."""

    __slots__ = ("_starts", "_ticks", "admits", "finest", "highest", "rows")

    def __init__(self, rows: Sequence[tuple[Price, Price]], highest: Price = MAX_PRICE) -> None:
        self.rows = tuple(rows)
        self._starts = [start for start, _ in rows]
        self._ticks = [tick for _, tick in rows]
        if not rows or self._starts[0] != 0:
            raise ValueError("a tick table starts at price 0")
        if any(low >= high for low, high in pairwise(self._starts)):
            raise ValueError("the prices of a tick table must rise from row to row")
        if min(self._ticks) <= 0:
            raise ValueError("a tick must be above 0")
        self.finest = min(self._ticks)
        self.highest = self.round_down(highest)
        self.admits = lru_cache(maxsize=1024)(self._admits)  # The same few prices keep coming.

    @classmethod
    def flat(cls, tick: Price) -> "TickTable":
        return cls([(0, tick)])

    @property
    def lowest(self) -> Price:
        return self.round_up(1)

    def tick_at(self, price: Price) -> Price:
        return self._ticks[bisect_right(self._starts, price) - 1]

    def _admits(self, price: Price) -> bool:
        tick = self._ticks[bisect_right(self._starts, price) - 1]
        return 0 < price <= self.highest and not price % tick

    def round_down(self, price: Price) -> Price:
        """The highest admitted price at or below this one, or 0."""
        if price <= 0:
            return 0
        row = bisect_right(self._starts, price) - 1
        rounded = price - price % self._ticks[row]
        return rounded if rounded >= self._starts[row] else self.round_down(self._starts[row] - 1)

    def round_up(self, price: Price) -> Price:
        price = max(price, 1)
        row = bisect_right(self._starts, price) - 1
        rounded = price + -price % self._ticks[row]
        if row + 1 < len(self._starts) and rounded >= self._starts[row + 1]:
            return self.round_up(self._starts[row + 1])
        return rounded


@cache
def mifid_table(band: int) -> TickTable:
    """The annex to Delegated Regulation (EU) 2017/588; band 1 is the least liquid.

    Prices and ticks both climb 1, 2, 5, 10. Each band is one step finer than the one before,
    and no tick is under 0.0001.
    """
    if band not in MIFID_BANDS:
        raise ValueError("the MiFID II liquidity bands are 1 to 6")
    steps = [digit * 10**power * SCALE // 10_000 for power in range(9) for digit in (1, 2, 5)]
    starts = [0, *steps[steps.index(SCALE // 10) :]]
    return TickTable([(start, steps[max(0, row + 3 - band)]) for row, start in enumerate(starts)])
