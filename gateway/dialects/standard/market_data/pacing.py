"""A subscriber bears its own cost: it gets a share of the venue's time, and no more.

What it is owed waits as jobs. A job sends the state of things when it runs, so changes that come
meanwhile cost nothing more: they are conflated.
"""

import math
from collections.abc import Callable, Hashable
from typing import Final

from gateway.session import Session

OWN_SHARE: Final = 0.1
COMMON_SHARE: Final = 0.5  # Of all subscribers together.
SAVED_SECONDS: Final = 1.0  # An unused share counts for this long.
TURN_SECONDS: Final = 0.01
COSTLY_SECONDS: Final = 0.002  # Such a job waits until the others have their answers.
ASKED_SECONDS: Final = 0.1  # The turn before the subscriber's own message is answered.

Job = Callable[[], None]


class Share:
    def __init__(self, fraction: float, saved_seconds: float) -> None:
        self._fraction, self._saved_seconds = fraction, saved_seconds
        self.free_at = -math.inf

    def spend(self, now: float, seconds: float) -> None:
        self.free_at = max(self.free_at, now - self._saved_seconds) + seconds / self._fraction


class Backlog:
    """One session's."""

    def __init__(self, session: Session, common: Share) -> None:
        self._session = session
        self._own, self._common = Share(OWN_SHARE, SAVED_SECONDS), common
        self._jobs: dict[Hashable, Job] = {}
        self._costly = False
        self._last_turn = 0.0
        self._booked: float | None = None
        """While it waits for its turn: the seconds that it has paid for in the common share."""

    def add(self, job: Job, name: Hashable = None) -> None:
        """A job replaces a waiting one of the same name."""
        self._jobs[name or job] = job

    def clear(self) -> None:
        self._jobs.clear()
        self._booked = None

    def work(self) -> None:
        """Now, if the shares allow it."""
        if self._jobs and self._booked is None:
            now = self._session.now()
            if self._costly or self._own.free_at > now or self._common.free_at > now:
                self._book(now)
            else:
                self._turn(now, TURN_SECONDS)

    def catch_up(self) -> None:
        """Clients take the answer to their next message to mean that they have heard everything."""
        if self._jobs:
            self._turn(self._session.now(), ASKED_SECONDS)

    def _book(self, now: float) -> None:
        """Paying in advance puts subscribers in a line, so that none is passed over."""
        start = max(self._own.free_at, self._common.free_at, now)
        self._booked = self._last_turn
        self._common.spend(now, self._last_turn)
        self._session.call_later(start - now, self._booked_turn)

    def _booked_turn(self) -> None:
        if self._booked is not None:
            now, booked, self._booked = self._session.now(), self._booked, None
            self._common.spend(now, -booked)
            self._turn(now, TURN_SECONDS)

    def _turn(self, start: float, seconds: float) -> None:
        jobs, clock, now, longest = self._jobs, self._session.now, start, 0.0
        while jobs and now - start < seconds:
            jobs.pop(next(iter(jobs)))()
            before, now = now, clock()
            longest = max(longest, now - before)
        self._costly, self._last_turn = longest > COSTLY_SECONDS, now - start
        self._own.spend(now, now - start)
        self._common.spend(now, now - start)
        if jobs and self._booked is None:
            self._book(now)
