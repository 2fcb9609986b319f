"""Deadlines on the venue's clock. Their owners store them, and set them again after a restart."""

from collections.abc import Callable
from typing import Final

from sortedcontainers import SortedList

from engine.basics.calendar import Instant

NEVER: Final[Instant] = 2**63


class Timers:
    """Timers that are due at one instant fire in the order of their names."""

    def __init__(self) -> None:
        self.next_due = NEVER
        self._queue: SortedList[tuple[Instant, str]] = SortedList()
        self._timers: dict[str, tuple[Instant, Callable[[], None]]] = {}

    def set(self, name: str, due: Instant, action: Callable[[], None]) -> None:
        self.cancel(name)
        self._timers[name] = due, action
        self._queue.add((due, name))
        self.next_due = min(self.next_due, due)

    def cancel(self, name: str) -> None:
        if timer := self._timers.pop(name, None):
            self._queue.remove((timer[0], name))
            self.next_due = self._queue[0][0] if self._queue else NEVER

    def pop(self) -> tuple[Instant, Callable[[], None]]:
        name = self._queue[0][1]
        timer = self._timers[name]
        self.cancel(name)
        return timer
