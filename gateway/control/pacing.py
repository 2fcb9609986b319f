"""Sharing the one loop: however many requests there are, each turn of it serves one slice of one.

FIX sessions and timers are served between any two slices. Few requests at a time may take more
than one slice, which bounds the memory of answers that are being put together.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter
from typing import Final

from gateway.control.errors import ApiError

MAX_LONG_READS: Final = 4
SLICE_SECONDS: Final = 0.005

# Whether the client has gone. None for a change, which goes on all the same.
Abandoned = Callable[[], Awaitable[bool]] | None


class Turns:
    def __init__(self) -> None:
        self.long_reads = asyncio.Semaphore(MAX_LONG_READS)
        self._next = asyncio.Lock()

    async def take(self) -> None:
        async with self._next:
            await asyncio.sleep(0)

    @asynccontextmanager
    async def serving(self, abandoned: Abandoned) -> AsyncIterator["Pace"]:
        await self.take()
        pace = Pace(self, abandoned, perf_counter())
        token = _pace.set(pace)
        try:
            yield pace
        finally:
            _pace.reset(token)
            pace.rest()


@dataclass
class Pace:
    """One request's share."""

    turns: Turns
    abandoned: Abandoned
    since: float
    long: bool = False

    async def give_way(self) -> None:
        await self.turns.take()
        self.since = perf_counter()

    def rest(self) -> None:
        """It now waits for its reader, who must not keep others waiting."""
        if self.long:
            self.long = False
            self.turns.long_reads.release()


_pace: Final[ContextVar[Pace]] = ContextVar("pace")


async def pause() -> None:
    """Call it often in a long read. Once a slice is used up, the venue goes on and may change."""
    pace = _pace.get()
    if perf_counter() - pace.since < SLICE_SECONDS:
        return
    if not pace.long:
        await pace.turns.long_reads.acquire()
        pace.long = True
    if pace.abandoned and await pace.abandoned():
        raise ApiError(408, "abandoned", "the client has stopped waiting for the answer")
    await pace.give_way()


async def give_way() -> None:
    """Wait for another turn, without counting as a long read."""
    await _pace.get().give_way()
