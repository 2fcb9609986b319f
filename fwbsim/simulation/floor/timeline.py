"""Simulated time: it goes from one thing that happens to the next."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import Any

from engine.basics.calendar import Instant
from fwbsim.simulation.floor.floor import OwnFloor


class Timeline:
    """At one instant the venue's timers come first, then the actions as they were planned."""

    def __init__(self, floor: OwnFloor) -> None:
        self.floor = floor
        self.now = floor.now
        self.interrupted = False
        """Set by an action, to have `run_until` return after it."""
        self._plan: list[tuple[Instant, int, Callable[..., None], tuple[Any, ...]]] = []
        self._numbers = count()

    def at(self, time: Instant, action: Callable[..., None], *arguments: Any) -> None:
        heappush(self._plan, (max(time, self.now), next(self._numbers), action, arguments))

    def run_until(self, end: Instant) -> None:
        floor, plan, self.interrupted = self.floor, self._plan, False
        while not self.interrupted:
            planned = plan[0][0] if plan else end + 1
            self.now = max(min(planned, floor.next_timer, end), self.now)
            floor.move_to(self.now)
            floor.commit()
            if plan and plan[0][0] <= self.now:
                _, _, action, arguments = heappop(plan)
                action(*arguments)
                floor.commit()
            elif self.now >= end:
                return
