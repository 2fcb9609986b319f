"""What several seeds say: the spread of results, and whether a difference is more than noise."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import combinations
from math import atan, cos, pi, sin, sqrt
from statistics import fmean, median, stdev
from typing import Final

from fwbsim.simulation.results.model import Comparison, Run, Summary, by_label, cents

CHANCE: Final = 0.05
_MOST_FOR_ALL_PAIRS: Final = 4


def summaries(runs: list[Run]) -> list[Summary]:
    return [
        Summary(
            label,
            len(profits),
            cents(fmean(profits)),
            cents(stdev(profits)) if len(profits) > 1 else None,
            _interval(profits, CHANCE),
            cents(min(profits)),
            cents(median(profits)),
            cents(max(profits)),
            sum(profit > 0 for profit in profits),
        )
        for label, profits in _profits(runs).items()
    ]


def comparisons(runs: list[Run]) -> list[Comparison]:
    """Student's test on the differences seed by seed: each pair, or the best with each other one.

    Among many, some pair differs by luck. So the chance is shared among all pairs (Bonferroni).
    """
    profits = _profits(runs)
    ranked = sorted(profits, key=lambda label: -fmean(profits[label]))
    pairs = list(combinations(ranked, 2))
    found = []
    for better, worse in pairs if len(ranked) <= _MOST_FOR_ALL_PAIRS else pairs[: len(ranked) - 1]:
        gains = [a - b for a, b in zip(profits[better], profits[worse], strict=True)]
        p_value = None if len(gains) < 2 else min(_p_value(gains) * len(pairs), 1)
        significant = p_value is not None and p_value < CHANCE
        interval = _interval(gains, CHANCE / len(pairs))
        shown = None if p_value is None else round(p_value, 6)
        found.append(Comparison(better, worse, cents(fmean(gains)), interval, shown, significant))
    return found


def _profits(runs: list[Run]) -> dict[str, list[float]]:
    return {label: [float(r.total_pnl) for r in group] for label, group in by_label(runs).items()}


def _p_value(values: Sequence[float]) -> float:
    if not (error := stdev(values) / sqrt(len(values))):
        return 0 if values[0] else 1
    return tail(abs(fmean(values)) / error, len(values) - 1)


def _interval(values: Sequence[float], chance: float) -> tuple[Decimal, Decimal] | None:
    if len(values) < 2:
        return None
    reach = critical(chance, len(values) - 1) * stdev(values) / sqrt(len(values))
    return cents(fmean(values) - reach), cents(fmean(values) + reach)


def tail(t: float, freedom: int) -> float:
    """The chance that Student's t is beyond this, on either side. Whole degrees have a series."""
    angle, odd = atan(t / sqrt(freedom)), freedom % 2
    term, total = cos(angle) if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cos(angle) ** 2 * (power + 1) / (power + 2)
    return max(1 - (2 / pi * (angle + sin(angle) * total) if odd else sin(angle) * total), 0)


def critical(chance: float, freedom: int) -> float:
    low, high = 0.0, 1e9
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if tail(middle, freedom) > chance else (low, middle)
    return high
