"""Which total volumes a set of orders can trade, when each trades nothing or at least a minimum.

That is subset sum, so the work is bounded: past a cap some totals are forgotten. Every total
that is kept can really be traded.
"""

from functools import lru_cache
from typing import Final, TypeAlias

Span: TypeAlias = tuple[int, int]  # From, to; both included.
Spans: TypeAlias = tuple[Span, ...]

EXACT_ORDERS: Final = 12  # Up to this many, no total is forgotten.
_KEPT_LOWEST: Final = 24
_KEPT_HIGHEST: Final = 8


def _merged(spans: list[Span]) -> Spans:
    merged: list[Span] = []
    for low, high in sorted(spans):
        if not merged or low > merged[-1][1] + 1:
            merged.append((low, high))
        elif high > merged[-1][1]:
            merged[-1] = merged[-1][0], high
    return tuple(merged)


@lru_cache(maxsize=128)
def totals(orders: Spans, exact: bool) -> Spans:
    """Each order is its minimum and its open quantity. Shorter lists are reused from the cache."""
    if not orders:
        return ((0, 0),)
    before, (least, most) = totals(orders[:-1], exact), orders[-1]
    after = _merged([*before, *((low + least, high + most) for low, high in before)])
    if exact or len(after) <= _KEPT_LOWEST + _KEPT_HIGHEST:
        return after
    return after[:_KEPT_LOWEST] + after[-_KEPT_HIGHEST:]


def widened(spans: Spans, by: int) -> Spans:
    """The totals once orders without a minimum, `by` in all, join in."""
    return _merged([(low, high + by) for low, high in spans]) if by else spans


def largest_common(first: Spans, second: Spans) -> int:
    i, j = len(first) - 1, len(second) - 1
    while first[i][0] > second[j][1] or second[j][0] > first[i][1]:
        if first[i][0] > second[j][1]:
            i -= 1
        else:
            j -= 1
    return min(first[i][1], second[j][1])


def largest_share(volume: int, order: Span, rest: Spans, unconstrained: int) -> int:
    """The most that one order can take of a volume, so that those behind it can take the rest."""
    least, most = order
    for low, high in rest:
        share = min(most, volume - low)
        if share >= least and volume - share <= high + unconstrained:
            return share
    return 0
