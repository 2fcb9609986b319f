"""The course of a day: its fair value, and how much is traded when."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from engine.basics.calendar import MINUTE, Instant
from engine.basics.prices import MAX_PRICE, SCALE, Price

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

BASIS_POINT: Final = 1e-4

_MOVES_A_TRADE: Final = 0.5
_MOVES_A_MINUTE: Final = 2, 20  # The fewest and the most.
_SPREAD_A_TRADE: Final = 1.5  # Half the spread, in standard deviations of the move per trade.
_HALF_SPREADS: Final = 0.5 * BASIS_POINT, 100 * BASIS_POINT


@dataclass(frozen=True)
class FairValue:
    """It stands still between its moves. Before the first time it is at the first price."""

    times: Ints
    prices: Ints

    @classmethod
    def of(cls, times: Ints, prices: Floats) -> "FairValue":
        """Rounded to four decimals, or to six where it goes below 1."""
        step = SCALE // (10**4 if prices.min() >= SCALE else 10**6)
        rounded = np.clip(np.rint(prices / step), 1, MAX_PRICE // step).astype(np.int64)
        return cls(times, rounded * step)

    def at(self, times: Ints) -> Ints:
        return self.prices[latest(self.times, times)]

    def now(self, time: Instant) -> Price:
        return int(self.at(np.array([time]))[0])

    @property
    def returns(self) -> Floats:
        return np.diff(np.log(self.prices))


@dataclass(frozen=True)
class Turnover:
    """Periods, each with the trades expected in it and their mean quantity."""

    starts: Ints
    ends: Ints
    trades: Floats
    quantities: Floats


@dataclass(frozen=True)
class Course:
    fair: FairValue
    turnover: Turnover
    traded_range: tuple[Price, Price] | None = None
    """The recording's low and high."""


def latest(known: Ints, times: Ints) -> Ints:
    """For each time, the index of the last known one up to it, or else of the first."""
    indices: Ints = np.maximum(np.searchsorted(known, times, side="right") - 1, 0)
    return indices


def moves_in(duration: float, trades: float) -> float:
    """How often the fair value moves in a time with so many trades."""
    fewest, most = (rate * duration / MINUTE for rate in _MOVES_A_MINUTE)
    return min(max(_MOVES_A_TRADE * trades, fewest), most)


def usual_half_spread(returns: Floats, trades: float) -> float:
    """As a fraction of the price. Spreads go with the volatility per trade; jumps are left out."""
    squares = np.minimum(returns**2, np.quantile(returns**2, 0.99)) if len(returns) else returns
    return float(np.clip(_SPREAD_A_TRADE * np.sqrt(squares.sum() / max(trades, 1)), *_HALF_SPREADS))


def trailing_mean(values: Floats, count: int) -> Floats:
    """Of each value and those before it. The first ones have fewer."""
    sums = np.cumsum(values)
    sums[count:] = sums[count:] - sums[:-count]
    means: Floats = np.maximum(sums, 0) / np.minimum(np.arange(1, len(values) + 1), count)
    return means
