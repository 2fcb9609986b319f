"""Sharing the one loop: however many requests there are, a turn of it serves one slice of one read
and one of one change.

FIX sessions and timers are served between any two turns. Few reads at a time may take more than
one slice, which bounds the memory of answers that are being put together.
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
_SMALL_COPY: Final = 2_000


class Lane:
    """Requests that take turns with one another."""

    def __init__(self, closing: asyncio.Event) -> None:
        self.long_reads = asyncio.Semaphore(MAX_LONG_READS)
        self._closing = closing
        self._next = asyncio.Lock()

    async def take_turn(self) -> None:
        async with self._next:
            await asyncio.sleep(0)
        if self._closing.is_set():
            raise ApiError(503, "stopping", "the venue is stopping")


@dataclass
class Pace:
    """One request's share. A read is dropped once it is `abandoned`; a change goes on."""

    lane: Lane
    abandoned: Callable[[], Awaitable[bool]] | None = None
    since: float = 0
    long: bool = False

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        await self.give_way()
        token = _pace.set(self)
        try:
            yield
        finally:
            _pace.reset(token)
            self.rest()

    async def give_way(self) -> None:
        await self.lane.take_turn()
        self.since = perf_counter()

    async def go_long(self) -> None:
        if not self.long:
            await self.lane.long_reads.acquire()
            self.long = True
        if self.abandoned and await self.abandoned():
            raise ApiError(408, "abandoned", "the client has stopped waiting for the answer")
        await self.give_way()

    def rest(self) -> None:
        """It now waits for its reader, who must not keep others waiting."""
        if self.long:
            self.long = False
            self.lane.long_reads.release()


_pace: Final[ContextVar[Pace]] = ContextVar("pace")


async def pause() -> None:
    """Call it often in a long read. Once a slice is used up, the venue goes on and may change."""
    pace = _pace.get()
    if perf_counter() - pace.since >= SLICE_SECONDS:
        await pace.go_long()


async def room_for(count: int) -> None:
    """Call it before copying this many things, so that few requests hold such a copy."""
    if count > _SMALL_COPY:
        await _pace.get().go_long()


async def give_way() -> None:
    """Wait for another turn, without counting as a long read."""
    await _pace.get().give_way()
