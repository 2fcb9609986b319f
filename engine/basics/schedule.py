"""A trading day as a list of steps in Frankfurt time."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, time
from functools import cached_property, partial
from itertools import pairwise
from typing import Final

from engine.basics.calendar import DAY, Calendar, Instant, instant_at, to_frankfurt
from engine.basics.phases import IDLE, SCHEDULED_CALLS, STOPPED, Phase

TRADING_STEPS: Final = frozenset({Phase.CONTINUOUS, Phase.PRE_AUCTION, Phase.PRE_CALL})
STEP_PHASES: Final = (IDLE - STOPPED) | SCHEDULED_CALLS | TRADING_STEPS


@dataclass(frozen=True)
class Step:
    """A call lasts until the next step's time, plus the random end.

    `continuous`, `pre_auction` and `pre_call` all mean the trading phase of the instrument's model.
    """

    at: time
    phase: Phase
    eurex_settlement: bool = False


@dataclass(frozen=True)
class Schedule:
    steps: tuple[Step, ...]
    calendar: Calendar = Calendar()  # noqa: RUF009

    def __post_init__(self) -> None:
        for step in self.steps:
            if step.phase not in STEP_PHASES:
                names = ", ".join(phase for phase in Phase if phase in STEP_PHASES)
                raise ValueError(f"{step.phase} cannot be scheduled; these can: {names}")
            if step.eurex_settlement and step.phase not in SCHEDULED_CALLS:
                raise ValueError(f"only a call can be a Eurex settlement auction, not {step.phase}")
        for earlier, later in pairwise(self.steps):
            if earlier.at >= later.at:
                raise ValueError(f"the step at {later.at} must come after the one at {earlier.at}")
            if earlier.phase is Phase.CLOSED:
                raise ValueError("only the last step may be closed")
        if not self.steps or self.steps[-1].phase is not Phase.CLOSED:
            raise ValueError("the last step must be closed")

    @property
    def auctions(self) -> int:
        return sum(step.phase in SCHEDULED_CALLS for step in self.steps)

    @cached_property
    def main_phase(self) -> tuple[time, time]:
        """When its first and its last step begin: the opening and the closing call, if any."""
        opens = (step.at for step in self.steps if step.phase is Phase.OPENING_CALL)
        closes = (step.at for step in self.steps if step.phase is Phase.CLOSING_CALL)
        return min(opens, default=time.min), max(closes, default=time.max)

    def day(self, day: date) -> list[tuple[Instant, Step]]:
        """The steps of a date with their instants; none on a holiday."""
        steps = self.steps if self.calendar.is_open(day) else ()
        return [(_due(day, step), step) for step in steps]

    def passed(self, now: Instant) -> list[Step]:
        """Today's steps up to now."""
        return [step for due, step in self.day(to_frankfurt(now).date()) if due <= now]

    def next_step(self, now: Instant) -> tuple[Instant, Step]:
        day = to_frankfurt(now).date()
        while True:
            index = bisect_right(self.steps, now, key=partial(_due, day))
            if index < len(self.steps) and self.calendar.is_open(day):
                return _due(day, self.steps[index]), self.steps[index]
            day += DAY


def _due(day: date, step: Step) -> Instant:
    return instant_at(day, step.at)


def _day(*steps: tuple[str, Phase]) -> Schedule:
    return Schedule(tuple(Step(time.fromisoformat(at), phase) for at, phase in steps))


XETRA_DAY: Final = _day(
    ("07:30", Phase.PRE_TRADING),
    ("08:50", Phase.OPENING_CALL),
    ("09:00", Phase.CONTINUOUS),
    ("13:00", Phase.INTRADAY_CALL),
    ("13:02", Phase.CONTINUOUS),
    ("17:30", Phase.CLOSING_CALL),
    ("17:35", Phase.POST_TRADING),
    ("20:30", Phase.CLOSED),
)
CONTINUOUS_AUCTION_DAY: Final = _day(
    ("07:00", Phase.PRE_TRADING),
    ("08:00", Phase.PRE_CALL),
    ("20:00", Phase.POST_TRADING),
    ("20:30", Phase.CLOSED),
)
