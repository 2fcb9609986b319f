"""Schedules: the named ones, and one's own."""

from dataclasses import dataclass
from datetime import date, time
from typing import Annotated, Final, Self

from pydantic import Field, model_validator

from engine.basics.calendar import Calendar
from engine.basics.phases import Phase
from engine.basics.schedule import CONTINUOUS_AUCTION_DAY, XETRA_DAY, Schedule, Step
from gateway.config.values import ANY_CASE, Size, Table, TimeOfDay

NAMED: Final = {"xetra": XETRA_DAY, "continuous_auction": CONTINUOUS_AUCTION_DAY}
_MINUTES_A_DAY: Final = 24 * 60


@dataclass(frozen=True)
class _EveryDay(Calendar):
    def is_open(self, day: date) -> bool:
        return day not in self.extra_holidays


class StepKeys(Table):
    at: TimeOfDay
    phase: Annotated[Phase, ANY_CASE]
    eurex_settlement: bool = False


class ScheduleKeys(Table):
    steps: Annotated[tuple[StepKeys, ...], Field(max_length=_MINUTES_A_DAY)] = ()
    auction_every_minutes: Annotated[Size, Field(le=_MINUTES_A_DAY // 2)] | None = None
    every_day: bool = False
    extra_holidays: Annotated[tuple[date, ...], Field(max_length=1_000)] = ()

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if bool(self.steps) == bool(self.auction_every_minutes):
            raise ValueError("a schedule has either steps or auction_every_minutes")
        self.schedule()
        return self

    def schedule(self) -> Schedule:
        calendar = _EveryDay if self.every_day else Calendar
        steps = [Step(step.at, step.phase, step.eurex_settlement) for step in self.steps]
        if self.auction_every_minutes:
            minutes = range(0, _MINUTES_A_DAY, self.auction_every_minutes)
            steps = [Step(time(*divmod(minute, 60)), Phase.INTRADAY_CALL) for minute in minutes]
            steps.append(Step(time.max, Phase.CLOSED))
        return Schedule(tuple(steps), calendar(extra_holidays=frozenset(self.extra_holidays)))
