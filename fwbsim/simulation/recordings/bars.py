"""A recorded day, fitted to the trading hours and filled in where the file says nothing."""

from datetime import date
from typing import Final

import numpy as np

from engine.basics.calendar import MINUTE, SECOND
from engine.basics.prices import SCALE
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.market.course import Floats, Ints
from fwbsim.simulation.market.hours import Hours
from fwbsim.simulation.market.replayed import Bars
from fwbsim.simulation.market.settings import MAX_TRADES, MarketSettings
from fwbsim.simulation.recordings.rows import Row

_LATE_CLOSE: Final = 15 * MINUTE  # A closing auction can be extended by so much.
_FINEST: Final = 3 * SECOND


def within(rows: list[Row], hours: Hours) -> list[Row]:
    return [row for row in rows if hours.opens <= row.time <= hours.closes + _LATE_CLOSE]


def bars_of(day: date, rows: list[Row], hours: Hours, settings: MarketSettings) -> Bars:
    times = np.array([row.time for row in rows], np.int64)
    opens, highs, lows, closes = np.array([row[1:5] for row in rows], float).T
    steps = np.diff(np.unique(times))
    step = int(steps.min()) if len(steps) else MINUTE
    if are_bars := any(row.is_bar for row in rows):
        starts, ends = times, times + step
    else:
        starts, ends = np.append(times[0] - SECOND, times[:-1]), times
    # Rows with a size at uneven times are single trades.
    single = not are_bars and (step < SECOND or np.median(steps if len(steps) else step) > step)
    share = (ends - starts) / (hours.closes - hours.opens)
    trades, volumes = _turnover(rows, closes, share, bool(single), settings)
    if trades.sum() > MAX_TRADES:
        raise SimulationError(f"{day} has {trades.sum():,.0f} trades; the limit is {MAX_TRADES:,}")

    # What is stamped after the close belongs to the closing auction.
    ends = np.clip(ends, hours.opens + SECOND, hours.closes - SECOND)
    starts = np.where(starts >= hours.closes - SECOND, ends - MINUTE // 2, np.minimum(starts, ends))
    starts = np.maximum.accumulate(starts)
    first: Ints = np.flatnonzero(np.diff(ends // _FINEST, prepend=-1))
    last = np.append(first[1:], len(ends)) - 1
    return Bars(
        day,
        starts[first],
        ends[last],
        opens[first],
        np.maximum.reduceat(highs, first),
        np.minimum.reduceat(lows, first),
        closes[last],
        np.add.reduceat(trades, first),
        np.add.reduceat(volumes, first),
    )


def _turnover(
    rows: list[Row], prices: Floats, share_of_day: Floats, single: bool, settings: MarketSettings
) -> tuple[Floats, Floats]:
    volumes = np.array([row.volume or 0 for row in rows], float)
    trades = np.array([row.trades or 0 for row in rows], float)
    usual_quantity = settings.trade_value * SCALE / prices
    if not trades.any() and not volumes.any():
        trades = settings.trades * share_of_day
    elif not trades.any():
        trades = np.sign(volumes) if single else np.ceil(volumes / usual_quantity)
        if not single:
            trades *= min(1, MAX_TRADES / 10 / trades.sum())
    return trades, volumes if volumes.any() else trades * usual_quantity
