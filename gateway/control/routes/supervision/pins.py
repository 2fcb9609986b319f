"""A limit on wrong PINs. It follows the wall clock, since the API can move the venue's."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Final

from fastapi import Depends, FastAPI, Request

from engine.basics.refusals import Reason, Refusal
from engine.supervision.on_behalf import PIN, RULE
from gateway.control.control import Control
from gateway.control.errors import ApiError

MAX_WRONG_PINS: Final = 5
WINDOW_SECONDS: Final = 300


class PinAttempts:
    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self.now = now
        self._wrong: dict[str, deque[float]] = {}  # Only members with a PIN get here.

    def locked_seconds(self, member: str) -> int:
        wrong = self._wrong.get(member, deque())
        if len(wrong) < MAX_WRONG_PINS:
            return 0
        return max(math.ceil(wrong[0] + WINDOW_SECONDS - self.now()), 0)

    @contextmanager
    def attempt(self, member: str) -> Iterator[None]:
        """While a member is locked its PIN is not even looked at, so guessing tells nothing."""
        if seconds := self.locked_seconds(member):
            allowed = f"{member} has had {MAX_WRONG_PINS} wrong PINs within {WINDOW_SECONDS} "
            allowed += f"seconds; try again in {seconds} s, or name an active user ID"
            error = ApiError.about(429, Reason.THROTTLED, PIN, "***", allowed, RULE)
            error.headers = {"retry-after": str(seconds)}
            raise error
        try:
            yield
        except Refusal as refusal:
            if refusal.field == PIN:
                self._wrong.setdefault(member, deque(maxlen=MAX_WRONG_PINS)).append(self.now())
            raise

    def clear(self) -> None:
        self._wrong.clear()


def attach(app: FastAPI, control: Control) -> None:
    app.state.pins = PinAttempts()
    control.venue.after_reset.append(app.state.pins.clear)


async def _pins(request: Request) -> PinAttempts:
    pins: PinAttempts = request.app.state.pins
    return pins


Pins = Annotated[PinAttempts, Depends(_pins)]
