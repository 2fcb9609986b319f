"""A recorded day, with what lay between its prices drawn from a seed.

A straight line from one price to the next would tell a strategy where it is going. So the way
there is a random walk that is tied to both ends, as lively as the recording is around that time.
"""

from dataclasses import dataclass
from datetime import date
from typing import Final

import numpy as np
from numpy.random import Generator

from engine.basics.calendar import MINUTE, SECOND
from fwbsim.simulation.market.course import (
    Course,
    FairValue,
    Floats,
    Ints,
    Turnover,
    moves_in,
    trailing_mean,
    usual_half_spread,
)
from fwbsim.simulation.market.hours import Hours

_SPIKE: Final = 3  # Half spreads beyond a bar's ends, from which its high or low is no mere bounce.
_LARGEST_BOUNCE: Final = 0.001
_NEIGHBOURS: Final = 15
_JUMP: Final = 6  # Times the usual variance. Such a change comes mostly at one stroke.


@dataclass(frozen=True)
class Bars:
    """One day. A single price is a bar that ends at its time. Prices are scaled."""

    day: date
    starts: Ints
    ends: Ints
    opens: Floats
    highs: Floats
    lows: Floats
    closes: Floats
    trades: Floats
    volumes: Floats


def replay(bars: Bars, hours: Hours, random: Generator) -> Course:
    times, prices = _known_prices(bars, random)
    low, high = bars.lows.min(), bars.highs.max()
    count = moves_in(times[-1] - times[0], bars.trades.sum()) - len(times)
    # Half of the moves come with the trades and half with the time.
    by_bar = random.poisson(max(count, 0) / 2 * bars.trades / max(bars.trades.sum(), 1))
    between = np.append(
        random.integers(np.repeat(bars.starts, by_bar), np.repeat(bars.ends, by_bar) + 1),
        random.integers(times[0], times[-1] + 1, int(max(count, 0) / 2)),
    )
    times, walk = _bridge(times, np.log(prices), between, random)
    path = np.clip(np.exp(walk), low, high)
    fair = FairValue.of(np.append(hours.start, times[1:]), path)
    quantities = bars.volumes / np.maximum(bars.trades, 1e-9)
    turnover = Turnover(bars.starts, bars.ends, bars.trades, quantities)
    return Course(fair, turnover, (round(low), round(high)))


def _known_prices(bars: Bars, random: Generator) -> tuple[Ints, Floats]:
    """The open, each close, and the highs and lows that stand out."""
    before = np.append(bars.opens[0], bars.closes[:-1])
    by_minute = bars.closes[np.append(np.diff(bars.ends // MINUTE) > 0, True)]
    half = usual_half_spread(np.diff(np.log(by_minute)), bars.trades.sum())
    bounce = min(half, _LARGEST_BOUNCE)
    high = bars.highs > np.maximum(before, bars.closes) * (1 + _SPIKE * bounce)
    low = bars.lows < np.minimum(before, bars.closes) * (1 - _SPIKE * bounce)
    early, late = np.sort(random.uniform(0.05, 0.8, (2, len(before))), axis=0)
    rising, length = bars.closes >= bars.opens, bars.ends - bars.starts
    high_at = bars.starts + (np.where(rising, late + 0.1, early) * length).astype(np.int64)
    low_at = bars.starts + (np.where(rising, early, late + 0.1) * length).astype(np.int64)
    times = np.concatenate([bars.starts[:1] - SECOND, high_at[high], low_at[low], bars.ends])
    prices = np.concatenate(
        [
            bars.opens[:1],
            bars.highs[high] * (1 - bounce),
            bars.lows[low] * (1 + bounce),
            bars.closes,
        ]
    )
    order = np.argsort(times, kind="stable")
    last_of_instant = np.append(np.diff(times[order]) > 0, True)
    return times[order][last_of_instant], prices[order][last_of_instant]


def _bridge(known: Ints, levels: Floats, between: Ints, random: Generator) -> tuple[Ints, Floats]:
    times = np.union1d(known, between[(known[0] < between) & (between < known[-1])])
    leg = np.searchsorted(known, times[1:]) - 1  # Which two known prices each move lies between.
    changes = np.diff(levels)
    capped = np.minimum(changes**2, _JUMP * np.mean(changes**2))
    usual = (
        trailing_mean(capped, _NEIGHBOURS) + trailing_mean(capped[::-1], _NEIGHBOURS)[::-1]
    ) / 2
    shares = random.exponential(size=len(leg)) ** np.where(changes**2 > _JUMP * usual, 6, 1)[leg]
    shares /= np.bincount(leg, shares)[leg]
    moves = random.normal(size=len(leg)) * np.sqrt(usual[leg] * shares)
    moves += (changes - np.bincount(leg, moves))[leg] * shares
    return times, levels[0] + np.append(0, np.cumsum(moves))
