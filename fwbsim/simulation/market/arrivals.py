"""Who comes to the market when, and wanting what. It is all drawn before the strategy starts.

Nobody here knows the future, and nobody pays any price: each order has a limit that follows from
the fair value of its moment.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Final

import numpy as np
from msgspec import Struct
from numpy.random import Generator

from engine.basics.calendar import MINUTE, SECOND, Duration, Instant
from engine.basics.prices import Price
from fwbsim.simulation.market.course import (
    BASIS_POINT,
    Course,
    Floats,
    Ints,
    latest,
    trailing_mean,
    usual_half_spread,
)
from fwbsim.simulation.market.hours import Span
from fwbsim.simulation.market.settings import MarketSettings

MILLISECOND: Final = SECOND // 1000

INVESTORS: Final = tuple(f"SIM-INVESTOR{number}" for number in range(1, 5))
TREND_FOLLOWER: Final = "SIM-TREND"

# Orders for each trade that is to come about, and their size. Fitted to the recorded days.
_TAKERS: Final = 0.72
_RESTERS: Final = 0.33
_SIZE: Final = 1.35
_AUCTION_ORDERS: Final = 0.03

_REACH: Final = 1.5  # An eager order pays one half spread, and on average up to so many more.
_FOLLOWER_SHARE: Final = 0.15
_FOLLOWER_MEMORY: Final = 5 * MINUTE
_MARKET_ORDER_SHARE: Final = 0.2
_URGENT_SHARE: Final = 0.012  # These are large, and pay more.
_URGENT_SIZE: Final = 10
_URGENT_REACH: Final = 3, 15  # Half spreads.
_PATIENCE: Final = 2 * MINUTE
_RESTING_TRADES: Final = 20  # A limit order rests for as long as so many trades take.
_REQUESTS_A_MINUTE: Final = 1 / 60
_WIDENING: Final = 0.8, 3.0  # Of the spread, with the size of the latest moves.
_RECENT_MOVES: Final = 20


class Arrival(Struct, frozen=True, gc=False):
    time: Instant


class Feed(Arrival, frozen=True):
    """The strategy's feed sends a price."""

    fair: Price


class Requote(Arrival, frozen=True):
    """The rival providers have seen a move."""

    fair: Price
    half_spread: float
    quantity: float


class Look(Arrival, frozen=True):
    """An informed trader has seen a move, and looks for prices that have not."""

    fair: Price
    half_spread: float
    quantity: float


class Want(Arrival, frozen=True):
    """An uninformed order. One that is `eager` does not rest where it can trade at once."""

    member: str
    buys: bool
    quantity: float
    limit: float
    patience: Duration
    eager: bool
    at_market: bool
    """It goes as a market order, if the book shows enough within its limit."""


class Request(Arrival, frozen=True):
    """Someone asks for a quote."""


def arrivals(
    course: Course,
    calls: Sequence[Span],
    settings: MarketSettings,
    random: Generator,
    rivals: bool,
) -> list[Arrival]:
    """In the order of time. Without `rivals`, the one provider has its customers to itself."""
    draw = _Draw(course, settings, random, rivals)
    found = [*draw.reactions(), *draw.takers(calls), *draw.resters(), *draw.requests()]
    found += draw.last_looks(calls)
    return sorted(found, key=attrgetter("time"))


class _Draw:
    def __init__(
        self, course: Course, settings: MarketSettings, random: Generator, rivals: bool
    ) -> None:
        self._course, self._settings, self._random, self._rivals = course, settings, random, rivals
        self._fair, self._turnover = course.fair, course.turnover
        self._trades = float(course.turnover.trades.sum())
        returns = course.fair.returns
        half = usual_half_spread(returns, self._trades)
        self._move = usual_half_spread(returns, len(returns))  # That of a trade for each move.
        if not rivals:
            tolerated = settings.customer_tolerance_bp * BASIS_POINT / (1 + _REACH)
            half = max(tolerated, 2 * self._move)
        elif settings.spread_bp:
            half = settings.spread_bp * BASIS_POINT / 2
        recent = trailing_mean(np.abs(np.append(returns[:1], returns)), _RECENT_MOVES)
        usual = np.median(recent) if len(recent) else 0
        widening = np.clip(recent / usual, *_WIDENING) if usual else 1
        self._halves = np.broadcast_to(half * widening, course.fair.times.shape)

    def reactions(self) -> Iterator[Arrival]:
        """What follows each move of the fair value."""
        settings, random, times = self._settings, self._random, self._fair.times
        prices, halves = self._fair.prices.tolist(), self._halves.tolist()
        # The price takes the strategy's line too, so that part of its delay is still to come.
        delay = int(max(settings.feed_delay_ms - settings.latency_ms, 0) * MILLISECOND)
        yield from map(Feed, (times + delay).tolist(), prices)
        quantities = self._quantity_at(times)
        if self._rivals:
            seen = self._after(times, settings.rival_reaction_ms).tolist()
            yield from map(Requote, seen, prices, halves, quantities.tolist())
        seen = self._after(times, settings.informed_reaction_ms).tolist()
        sizes = (2 * quantities * self._scatter(len(times))).tolist()
        looking = random.random(len(times)) < settings.informed_percent / 100
        if not self._rivals:  # Customers' tolerance says nothing about what is worth taking.
            halves = [self._move] * len(times)
        for move in np.flatnonzero(looking).tolist():
            yield Look(seen[move], prices[move], halves[move], sizes[move])

    def last_looks(self, calls: Sequence[Span]) -> Iterator[Arrival]:
        """The informed do not miss an auction that is about to end off the fair value."""
        times = np.array([end - 1 for _, end in calls if self._settings.informed_percent], np.int64)
        prices, halves = self._fair.at(times).tolist(), self._half_spread_at(times).tolist()
        return map(Look, times.tolist(), prices, halves, (4 * self._quantity_at(times)).tolist())

    def takers(self, calls: Sequence[Span]) -> Iterator[Arrival]:
        random = self._random
        times = np.append(self._times(_TAKERS if self._rivals else 1), self._auction_times(calls))
        count = len(times)
        buys = random.random(count) < 0.5
        members = random.choice(INVESTORS, count).astype(object)
        trend = np.sign(self._fair.at(times) - self._fair.at(times - _FOLLOWER_MEMORY))
        following = (random.random(count) < _FOLLOWER_SHARE) & (trend != 0)
        buys[following], members[following] = trend[following] > 0, TREND_FOLLOWER
        urgent = (random.random(count) < _URGENT_SHARE) & self._rivals
        reach = np.where(
            urgent, random.uniform(*_URGENT_REACH, count), 1 + random.exponential(_REACH, count)
        )
        sizes = self._quantity_at(times) * np.where(urgent, _URGENT_SIZE, 1) * self._scatter(count)
        return map(
            Want,
            times.tolist(),
            members.tolist(),
            buys.tolist(),
            (sizes * (_SIZE if self._rivals else 1)).tolist(),
            self._limits(times, buys, reach).tolist(),
            [_PATIENCE] * count,
            [True] * count,
            (random.random(count) < _MARKET_ORDER_SHARE).tolist(),
        )

    def resters(self) -> Iterator[Arrival]:
        random, times = self._random, self._times(_RESTERS)
        count, turnover = len(times), self._turnover
        buys = random.random(count) < 0.5
        lasting = (turnover.ends[-1] - turnover.starts[0]) / max(self._trades, 1) * _RESTING_TRADES
        return map(
            Want,
            times.tolist(),
            random.choice(INVESTORS, count).tolist(),
            buys.tolist(),
            (self._quantity_at(times) * self._scatter(count) * _SIZE).tolist(),
            self._limits(times, buys, -0.5 - random.exponential(2, count)).tolist(),
            random.exponential(lasting, count).astype(np.int64).tolist(),
            [False] * count,
            [False] * count,
        )

    def requests(self) -> Iterator[Arrival]:
        start, end = self._turnover.starts[0], self._turnover.ends[-1]
        count = self._random.poisson((end - start) / MINUTE * _REQUESTS_A_MINUTE)
        return map(Request, self._random.integers(start, end + 1, count).tolist())

    def _times(self, share: float) -> Ints:
        """Spread over the periods as their trades are, with no more chance than rounding needs."""
        turnover, random = self._turnover, self._random
        reached = np.floor(np.cumsum(turnover.trades * share) + random.random()).astype(np.int64)
        counts = np.diff(reached, prepend=0)
        starts, ends = np.repeat(turnover.starts, counts), np.repeat(turnover.ends, counts)
        return random.integers(starts, np.maximum(ends, starts + 1))

    def _auction_times(self, calls: Sequence[Span]) -> Ints:
        """In the last minute of each call that is near the time with turnover."""
        first, last = self._turnover.starts[0] - 10 * MINUTE, self._turnover.ends[-1] + 10 * MINUTE
        ends = np.array([end for _, end in calls if first <= end <= last], np.int64)
        each = np.repeat(ends, max(round(self._trades * _AUCTION_ORDERS / max(len(ends), 1)), 2))
        return each - self._random.integers(1, MINUTE, len(each))

    def _after(self, times: Ints, usual_ms: float) -> Ints:
        """Reactions vary, but none overtakes that to an earlier move."""
        delays = usual_ms * MILLISECOND * self._random.lognormal(0, 0.6, len(times))
        return np.maximum.accumulate(times + delays.astype(np.int64))

    def _limits(self, times: Ints, buys: np.ndarray, reach: Floats) -> Floats:
        """`reach` half spreads beyond the fair value; and no further than the recording went."""
        beyond = np.where(buys, 1, -1) * reach * self._half_spread_at(times)
        limits: Floats = np.exp(beyond) * self._fair.at(times).astype(float)
        if self._course.traded_range:
            low, high = self._course.traded_range
            limits = np.where(
                buys, np.minimum(limits, high * 1.001), np.maximum(limits, low * 0.999)
            )
        return limits

    def _quantity_at(self, times: Ints) -> Floats:
        return self._turnover.quantities[latest(self._turnover.starts, times)]

    def _half_spread_at(self, times: Ints) -> Floats:
        return self._halves[latest(self._fair.times, times)]

    def _scatter(self, count: int) -> Floats:
        """Around a mean of 1."""
        return self._random.lognormal(-0.32, 0.8, count)
