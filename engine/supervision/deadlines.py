"""How long after a trade a mistrade application is admissible (§ 31(2), (3))."""

from datetime import date
from itertools import pairwise

from engine.basics.calendar import DAY, HOUR, MINUTE, Duration, Instant, to_frankfurt
from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, IDLE, Phase
from engine.basics.schedule import Schedule
from engine.basics.settings import Instrument, SecurityType
from engine.orders import Trade


def application_deadline(instrument: Instrument, trade: Trade) -> Instant:
    if instrument.model not in CONTINUOUS_AUCTION_MODELS:
        return trade.time + 10 * MINUTE
    schedule = instrument.schedule
    if schedule is None or not any(_trades(step.phase) for step in schedule.steps):
        return trade.time + 2 * HOUR
    deadline = _after_trading_time(schedule, trade.time, 2 * HOUR)
    if instrument.security_type is SecurityType.STRUCTURED_PRODUCT:
        return deadline
    closes = (end for _, end in _trading_hours(schedule, to_frankfurt(trade.time).date()))
    return min(deadline, max([trade.time, *closes]) + 30 * MINUTE)


def _trades(phase: Phase) -> bool:
    return phase not in IDLE and phase is not Phase.OPENING_CALL


def _trading_hours(schedule: Schedule, day: date) -> list[tuple[Instant, Instant]]:
    steps = pairwise(schedule.day(day))
    return [(start, end) for (start, step), (end, _) in steps if _trades(step.phase)]


def _after_trading_time(schedule: Schedule, since: Instant, left: Duration) -> Instant:
    day = to_frankfurt(since).date()
    while True:
        for opens, end in _trading_hours(schedule, day):
            start = max(opens, since)
            if start + left <= end:
                return start + left
            left -= max(end - start, 0)
        day += DAY
