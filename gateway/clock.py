"""The venue's clock. SendingTime and heartbeats do not use it: they follow the wall clock."""

import time
from dataclasses import dataclass

from engine.basics.calendar import SECOND, Instant


@dataclass(frozen=True)
class ClockSettings:
    manual: bool = False
    start: Instant | None = None  # None: the wall clock's time at a fresh start.
    speed: float = 1

    @property
    def follows_wall_clock(self) -> bool:
        """Only such a clock runs on while the venue is down."""
        return not self.manual and self.start is None and self.speed == 1


class Clock:
    def __init__(self, settings: ClockSettings, resumed: Instant | None = None) -> None:
        self.settings = settings
        self._speed = 0 if settings.manual else settings.speed
        if resumed is None:
            self.set(time.time_ns() if settings.start is None else settings.start)
        else:
            self.set(max(resumed, time.time_ns()) if settings.follows_wall_clock else resumed)

    def set(self, now: Instant) -> None:
        self._origin, self._wall_origin = now, time.time_ns()

    def now(self) -> Instant:
        return self._origin + int((time.time_ns() - self._wall_origin) * self._speed)

    def seconds_until(self, due: Instant) -> float | None:
        """By the wall clock. None on the manual clock, where that time never comes by itself."""
        return max(due - self.now(), 0) / SECOND / self._speed if self._speed else None
