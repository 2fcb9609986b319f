"""When an instrument trades on one day."""

from dataclasses import dataclass
from datetime import date, time
from itertools import pairwise
from typing import Final

from engine.basics.calendar import MINUTE, Instant, instant_at
from engine.basics.phases import IDLE, SCHEDULED_CALLS, Phase
from engine.basics.schedule import Schedule, Step
from fwbsim.simulation.errors import SimulationError

Span = tuple[Instant, Instant]

_UNSCHEDULED: Final = Step(time(9), Phase.CONTINUOUS), Step(time(17, 30), Phase.CLOSED)


@dataclass(frozen=True)
class Hours:
    start: Instant
    """A minute before the day's first step: time for a bot to log on."""
    opens: Instant
    closes: Instant
    """The first call or trading phase begins, and the last is due to end."""
    end: Instant
    """Just before the venue closes its day."""
    calls: tuple[Span, ...] = ()


def hours_on(day: date, schedule: Schedule | None) -> Hours:
    """An instrument without a schedule is simulated in Xetra's continuous hours."""
    steps = [
        (instant_at(day, s.at), s.phase) for s in (schedule.steps if schedule else _UNSCHEDULED)
    ]
    spans = [(a, b, phase) for (a, phase), (b, _) in pairwise(steps) if phase not in IDLE]
    if not spans:
        raise SimulationError("the instrument's schedule has no call and no trading phase")
    calls = tuple((a, b) for a, b, phase in spans if phase in SCHEDULED_CALLS)
    end = steps[-1][0] - 1
    return Hours(steps[0][0] - MINUTE, spans[0][0], min(spans[-1][1], end), end, calls)
