"""An event loop on simulated time. A bot runs on it as it does on any other.

Where a loop would sleep, this one lets the market go on; and its one connection leads to the
simulated venue, whatever address the bot asks for.
"""

import asyncio
import selectors
from math import ceil
from typing import Any, Final

from engine.basics.calendar import SECOND, Duration, Instant
from fwbsim.bots import Bot
from fwbsim.bots.fix.line import Line as ClientLine
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.floor.timeline import Timeline
from fwbsim.simulation.strategy.line import Line

_MAX_TURNS_AN_INSTANT: Final = 100_000


def run_bot(bot: Bot, timeline: Timeline, latency: Duration, end: Instant) -> None:
    """Raises what the bot raises. If it ends early, the day goes on without it."""
    with asyncio.Runner(loop_factory=lambda: _Loop(timeline, latency)) as runner:
        runner.run(_accompany(bot, (end - timeline.now) / SECOND))
    timeline.run_until(end)


async def _accompany(bot: Bot, seconds: float) -> None:
    loop = asyncio.get_running_loop()
    failure: asyncio.Future[None] = loop.create_future()

    def fail(_: object, context: dict[str, Any]) -> None:
        """In a task or timer of the bot's own."""
        if "exception" in context and not failure.done():
            failure.set_exception(context["exception"])

    loop.set_exception_handler(fail)
    running = asyncio.create_task(bot.run_async())
    await asyncio.wait([running, failure], timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    running.cancel()
    await asyncio.wait([running])
    if not running.cancelled():
        running.result()
    if not failure.cancel():
        failure.result()


class _Selector(selectors.SelectSelector):
    def __init__(self, timeline: Timeline) -> None:
        super().__init__()
        self._timeline = timeline
        self._turns = 0
        self._failed = False

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        timeline, before = self._timeline, self._timeline.now
        span = SECOND if timeout is None else ceil(timeout * SECOND)
        if self._failed:  # The loop is being wound up, and the market must not fail again.
            timeline.now += span
            return []
        self._failed = True
        if span:
            timeline.run_until(before + span)
        self._turns = self._turns + 1 if timeline.now == before else 0
        if self._turns > _MAX_TURNS_AN_INSTANT:
            raise SimulationError("it never waits, so no time can pass; sleep for more than 0 s")
        self._failed = False
        return []


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self, timeline: Timeline, latency: Duration) -> None:
        self._timeline, self._latency, self._start = timeline, latency, timeline.now
        super().__init__(_Selector(timeline))
        self._clock_resolution = 1e-6  # Coarser than a float's, however many days have passed.

    def time(self) -> float:
        return (self._timeline.now - self._start) / SECOND

    def call_soon(self, *arguments: Any, **keywords: Any) -> asyncio.Handle:  # type: ignore[override]
        self._timeline.interrupted = True
        return super().call_soon(*arguments, **keywords)

    def call_at(self, *arguments: Any, **keywords: Any) -> asyncio.TimerHandle:  # type: ignore[override]
        self._timeline.interrupted = True
        return super().call_at(*arguments, **keywords)

    def run_in_executor(self, executor: Any, func: Any, *args: Any) -> asyncio.Future[Any]:  # type: ignore[override]
        """At once: a thread would race with simulated time."""
        future = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future

    async def create_connection(self, factory: Any, *_: Any, **__: Any) -> tuple[Any, Any]:  # type: ignore[override]
        if not isinstance(protocol := factory(), ClientLine):
            raise ConnectionRefusedError("a simulated day has no network; read `outside_price`")
        transport = _Transport(self._timeline, self._latency, protocol)
        protocol.connection_made(transport)
        return transport, protocol


class _Transport(asyncio.Transport):
    def __init__(self, timeline: Timeline, latency: Duration, protocol: ClientLine) -> None:
        super().__init__()
        self._protocol = protocol
        self._line = Line(timeline, latency, self._deliver)
        self._closing = False

    def _deliver(self, data: bytes) -> None:
        if self._closing:
            return
        if data:
            self._protocol.data_received(data)
        else:
            self._protocol.connection_lost(None)

    def write(self, data: bytes | bytearray | memoryview) -> None:
        self._line.send(bytes(data))

    def get_write_buffer_size(self) -> int:
        return 0

    def is_closing(self) -> bool:
        return self._closing

    def close(self) -> None:
        if not self._closing:
            self._closing = True
            self._line.send(b"")
