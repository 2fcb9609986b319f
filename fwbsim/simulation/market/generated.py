"""A day drawn from a seed: a random walk with fat tails, busiest at either end."""

from typing import Final

import numpy as np
from numpy.random import Generator

from engine.basics.calendar import MINUTE, SECOND, Instant, instant_at, to_frankfurt
from engine.basics.prices import SCALE, Price
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.market.course import (
    BASIS_POINT,
    Course,
    FairValue,
    Floats,
    Ints,
    Turnover,
    moves_in,
)
from fwbsim.simulation.market.hours import Hours
from fwbsim.simulation.market.settings import MarketSettings

_RUSH: Final = 1.2  # So much busier are the day's two ends than its middle.
_SUDDEN_SHARE: Final = 0.6  # Of a jump that takes time.
_AFTERSHOCKS: Final = 12


def generate(
    settings: MarketSettings, hours: Hours, close: Price, random: Generator, rush: float = _RUSH
) -> Course:
    """`close` is the fair value before the day."""
    starts = np.arange(hours.opens, hours.closes, MINUTE)
    ends = np.minimum(starts + MINUTE, hours.closes)
    weights = (1 + rush * np.linspace(-1, 1, len(starts)) ** 2) * (ends - starts)
    weights /= weights.sum()

    duration = hours.closes - hours.opens
    expected = moves_in(duration, settings.trades)
    counts = random.poisson(expected * weights)
    times = np.sort(random.integers(np.repeat(starts, counts), np.repeat(ends, counts)))
    variance = (settings.volatility_bp * BASIS_POINT) ** 2 * duration / MINUTE / expected
    moves = random.laplace(-variance / 2, np.sqrt(variance / 2), len(times))

    sign = float(random.choice([-1, 1])) if settings.either_way else 1
    moves += _logarithm(sign * settings.trend_percent) / max(len(times), 1)
    jump_times, jumps = _jump(settings, hours, _logarithm(sign * settings.jump_percent), random)
    times = np.concatenate([[hours.start], times, jump_times])
    moves = np.concatenate([[_logarithm(sign * settings.gap_percent)], moves, jumps])
    order = np.argsort(times, kind="stable")
    fair = FairValue.of(times[order], close * np.exp(np.cumsum(moves[order])))

    trading = weights.copy()
    for begin, end in hours.calls:
        trading[(begin <= starts) & (starts < end)] = 0
    weights = trading / trading.sum() if trading.any() else weights
    quantity = np.full(len(starts), settings.trade_value * SCALE / close)
    return Course(fair, Turnover(starts, ends, settings.trades * weights, quantity))


def _logarithm(percent: float) -> float:
    return float(np.log1p(max(percent, -90) / 100))


def _jump(
    settings: MarketSettings, hours: Hours, size: float, random: Generator
) -> tuple[Ints, Floats]:
    if not size:
        return np.array([], np.int64), np.array([])
    at: Instant = hours.opens + int((hours.closes - hours.opens) * random.uniform(0.15, 0.75))
    if settings.jump_at:
        at = instant_at(to_frankfurt(hours.opens).date(), settings.jump_at)
        if not hours.opens <= at < hours.closes:
            opens, closes = (f"{to_frankfurt(t):%H:%M}" for t in (hours.opens, hours.closes))
            raise SimulationError(f"jump_at is {settings.jump_at}; trading is {opens} to {closes}")
    if not settings.jump_seconds:
        return np.array([at]), np.array([size])
    later = at + (random.random(_AFTERSHOCKS) * settings.jump_seconds * SECOND).astype(np.int64)
    shares = random.dirichlet(np.ones(_AFTERSHOCKS)) * (1 - _SUDDEN_SHARE)
    return np.minimum(np.append(at, later), hours.closes), size * np.append(_SUDDEN_SHARE, shares)
