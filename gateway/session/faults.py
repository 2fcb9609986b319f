"""Faults on demand, to see how a client copes. They touch the line, never the store."""

import math
from collections import deque
from collections.abc import Callable

from gateway.session.resend import Header, as_possible_duplicate
from gateway.wire.encoding import TRAILER_BYTES, TRAILERS, checksum

MAX_COUNT = 1_000_000
MAX_SECONDS = 3_600


class Faults:
    """One session's faults. Counts are of messages written from now on, admin ones included."""

    def __init__(self, now: Callable[[], float], header: Header) -> None:
        self._now = now
        self._header = header
        self.active = False
        self.to_duplicate = 0
        self.to_garble = 0
        self.to_delay = 0
        self.delayed_bytes = 0
        self._mark_duplicates = True
        self._delay_seconds = 0.0
        self._silent_until = -math.inf
        self._delayed: deque[tuple[float, bytes]] = deque()

    @property
    def silent(self) -> bool:
        return self._now() < self._silent_until

    def duplicate(self, count: int = 1, *, poss_dup: bool = True) -> None:
        """Send each message twice: the copy with PossDupFlag, or else just as it was."""
        self.to_duplicate, self._mark_duplicates, self.active = checked_count(count), poss_dup, True

    def garble(self, count: int = 1) -> None:
        """Send messages with a wrong CheckSum. A resend brings them whole."""
        self.to_garble, self.active = checked_count(count), True

    def delay(self, count: int, seconds: float) -> None:
        """Send messages late. Those behind them wait too, so the order holds."""
        self.to_delay, self._delay_seconds, self.active = (
            checked_count(count),
            _seconds(seconds),
            True,
        )

    def go_silent(self, seconds: float | None = None) -> None:
        """Write nothing, not even heartbeats, for this long or until the connection ends.

        Input is still served, and what goes unsent can be had by resend.
        """
        length = math.inf if seconds is None else _seconds(seconds)
        self._silent_until, self.active = self._now() + length, True

    def clear(self) -> None:
        """End every fault; delayed messages go out now."""
        self.to_duplicate = self.to_garble = self.to_delay = 0
        self._silent_until = -math.inf
        self._delayed = deque((-math.inf, frame) for _, frame in self._delayed)

    def apply(self, frames: list[bytes]) -> list[bytes]:
        """What to write now, in place of `frames`."""
        now = self._now()
        for frame in () if self.silent else frames:
            self._spoil(frame, now)
        due = []
        while self._delayed and self._delayed[0][0] <= now:
            due.append(self._delayed.popleft()[1])
        self.delayed_bytes -= sum(map(len, due))
        counts = self.to_duplicate or self.to_garble or self.to_delay
        self.active = bool(counts or self._delayed or self.silent)
        return due

    def next_release(self) -> float:
        return self._delayed[0][0] if self._delayed else math.inf

    def last_frames(self, frames: list[bytes]) -> list[bytes]:
        """Silence ends with the line, and what was delayed never reaches the next one."""
        frames = self.apply(frames) if self.active else frames
        self._delayed.clear()
        self.delayed_bytes = 0
        self._silent_until = -math.inf
        return frames

    def _spoil(self, frame: bytes, now: float) -> None:
        copies = [frame]
        if self.to_duplicate:
            self.to_duplicate -= 1
            header = self._header.at(self._header.wall_time())
            copies.append(as_possible_duplicate(frame, header) if self._mark_duplicates else frame)
        if self.to_garble:
            self.to_garble -= 1
            start = frame[:-TRAILER_BYTES]
            copies[0] = start + TRAILERS[checksum(start) ^ 1]
        if self.to_delay:
            self.to_delay -= 1
            now += self._delay_seconds
        self._delayed.extend((now, copy) for copy in copies)
        self.delayed_bytes += sum(map(len, copies))


def checked_count(count: int) -> int:
    if not 1 <= count <= MAX_COUNT:
        raise ValueError(f"a fault's count is from 1 to {MAX_COUNT:,}, not {count}")
    return count


def _seconds(seconds: float) -> float:
    if not 0 < seconds <= MAX_SECONDS:
        raise ValueError(f"a fault lasts above 0 and at most {MAX_SECONDS} seconds, not {seconds}")
    return seconds
