"""The live event stream.

Trading only appends to one capped log. Each reader takes from it at its own pace, a few times a
second, so a slow or dead one costs nothing and merely misses what has gone.
"""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from itertools import islice, takewhile
from typing import Annotated, Final, Literal

from fastapi import APIRouter, Depends, FastAPI, Query, Request, Response
from starlette.types import Receive, Scope, Send

from engine.basics.phases import INTERRUPTIONS, STOPPED, Phase
from engine.events import Notice, PhaseChanged
from gateway.control.control import Control, ControlDep
from gateway.control.pacing import Lane
from gateway.control.queries.alerts import Overview
from gateway.control.reading import answer, encoded
from gateway.control.traffic import Traffic
from gateway.control.types import After, Limit, TimeOut, View
from gateway.control.views import named
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Events"])

MAX_EVENTS: Final = 10_000
MAX_STREAMS: Final = 32
MAX_PER_BEAT: Final = 500
_BEAT_SECONDS: Final = 0.25
_QUIET_SECONDS: Final = 1.0
_ALERTING: Final = INTERRUPTIONS | STOPPED

Happening = PhaseChanged | Notice


class EventView(View):
    id: int
    time: TimeOut
    kind: Literal["phase", "notice"]
    isin: str | None = None
    currency: str | None = None
    phase: Phase | None = None
    previous: Phase | None = None
    headline: str | None = None
    text: str | None = None
    members: tuple[str, ...] | None = None
    """Who got the notice; null for the whole market"""

    @classmethod
    def of(cls, number: int, event: Happening) -> "EventView":
        fields = {name: getattr(event, name) for name in event.__struct_fields__}
        kind = "notice" if isinstance(event, Notice) else "phase"
        instrument = named(event.instrument) if event.instrument else {}
        return cls.model_validate({**fields, **instrument, "id": number, "kind": kind})


class Status(Overview):
    revision: int = 0
    """Rises with every change and every FIX message"""
    missed: int = 0
    """Events that this reader was too slow for"""


class EventLog:
    def __init__(self) -> None:
        self.lane = Lane(asyncio.Event())  # The streams' own; they end by themselves.
        self.events: deque[Happening] = deque(maxlen=MAX_EVENTS)
        self.newest = 0
        self.commits = 0
        self.streams: dict[asyncio.Event, None] = {}  # Each ends its stream; oldest first.
        self._status: tuple[float, Status] | None = None

    def add(self, event: Happening) -> None:
        self.newest += 1
        self.events.append(event)

    def count_commit(self) -> None:
        self.commits += 1

    def status(self, venue: Venue, revision: int) -> Status:
        """It looks at every instrument, so all readers share one a beat."""
        now = time.monotonic()
        if self._status is None or now - self._status[0] >= _BEAT_SECONDS:
            self._status = now, Status.of(venue).model_copy(update={"revision": revision})
        return self._status[1]

    def forget(self) -> None:
        self.events.clear()
        self._status = None

    def newest_first(self, after: int) -> Iterator[tuple[int, Happening]]:
        numbered = zip(range(self.newest, 0, -1), reversed(self.events), strict=False)
        return takewhile(lambda item: item[0] > after, numbered)


def attach(app: FastAPI, control: Control) -> None:
    log = app.state.events = EventLog()
    control.venue.on(PhaseChanged, log.add)
    control.venue.on(Notice, log.add)
    control.venue.before_commit.append(log.count_commit)
    control.venue.after_reset.insert(0, log.forget)


async def _log(request: Request) -> EventLog:
    log: EventLog = request.app.state.events
    return log


Log = Annotated[EventLog, Depends(_log)]


@router.get("/events", response_model=list[EventView])
async def events(
    log: Log,
    alerts_only: Annotated[bool, Query(description="Leave out the usual phases")] = False,
    after: After = 0,
    limit: Limit = 200,
) -> Response:
    """List the latest phase changes and notices, newest first. /api/stream sends them live."""
    found = (item for item in log.newest_first(after) if not alerts_only or _alerts(item[1]))
    return answer(await encoded(list(islice(found, limit)), lambda item: EventView.of(*item)))


@router.get("/stream", include_in_schema=False)  # It never ends, which generated clients dislike.
async def stream(control: ControlDep, log: Log, request: Request) -> Response:
    return _Stream(log, _beats(control, log, request.app.state.traffic), control.closing)


def _alerts(event: Happening) -> bool:
    return isinstance(event, Notice) or event.phase in _ALERTING or event.previous in _ALERTING


async def _beats(control: Control, log: EventLog, traffic: Traffic) -> AsyncIterator[str]:
    seen, told, quiet_until = log.newest, -1, 0.0
    while True:
        revision = log.commits + traffic.newest
        if revision != told or seen < log.newest or time.monotonic() >= quiet_until:
            fresh = list(log.newest_first(seen))[::-1]
            missed = (fresh[0][0] - 1 if fresh else log.newest) - seen
            views = [EventView.of(*item) for item in fresh[:MAX_PER_BEAT]]
            status = log.status(control.venue, revision).model_copy(update={"missed": missed})
            seen, told = seen + missed + len(views), status.revision
            yield "".join(_event(view.kind, view) for view in views) + _event("status", status)
            quiet_until = time.monotonic() + _QUIET_SECONDS - _BEAT_SECONDS / 2
        await asyncio.sleep(_BEAT_SECONDS)
        await log.lane.take_turn()


def _event(name: str, view: View) -> str:
    return f"event: {name}\ndata: {view.model_dump_json()}\n\n"


class _Stream(Response):
    """Server-sent events that end even while a write is stuck on a reader that takes nothing."""

    def __init__(self, log: EventLog, chunks: AsyncIterator[str], closing: asyncio.Event) -> None:
        super().__init__()
        self._log, self._chunks, self._closing = log, chunks, closing

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        streams, evicted = self._log.streams, asyncio.Event()
        if len(streams) >= MAX_STREAMS:
            oldest = next(iter(streams))
            del streams[oldest]
            oldest.set()
        streams[evicted] = None
        endings = self._write(send), _gone(receive), evicted.wait(), self._closing.wait()
        tasks = [asyncio.ensure_future(ending) for ending in endings]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            streams.pop(evicted, None)
            for task in tasks:
                task.cancel()
        with suppress(TimeoutError):
            async with asyncio.timeout(_BEAT_SECONDS):
                await send({"type": "http.response.body"})

    async def _write(self, send: Send) -> None:
        headers = [(b"content-type", b"text/event-stream")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        async for chunk in self._chunks:
            await send({"type": "http.response.body", "body": chunk.encode(), "more_body": True})


async def _gone(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
