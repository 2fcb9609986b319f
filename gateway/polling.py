"""Keeping the loop awake between the messages of a client that sends one after another.

Waking a sleeping core, with cold caches, takes longer than handling an order does.
"""

import asyncio
import os
from time import monotonic
from typing import Final

POLL_SECONDS: Final = 0.0003


class BusyPoll:
    """Polls for a moment after a read that closely followed another, and at no other time."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._call_soon = loop.call_soon
        self._worthwhile = _usable_cores() > 1  # Else it would only keep the client waiting.
        self._until = 0.0
        self._polling = False

    def after_read(self, began: float) -> None:
        """The pause before a read is the client's; the time that it took is ours."""
        close_behind, self._until = began < self._until + POLL_SECONDS, monotonic() + POLL_SECONDS
        if close_behind and self._worthwhile and not self._polling:
            self._poll()

    def _poll(self) -> None:
        """With a callback waiting, the loop looks at its sockets without sleeping."""
        self._polling = monotonic() < self._until
        if self._polling:
            self._call_soon(self._poll)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
