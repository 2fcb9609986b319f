"""Grading every session of a running venue, in the time that trading leaves over.

The tap only queues what it is told. A timer grades the queues in slices: one after another while
little traffic comes, and one a tick while much does. A full queue leaves a counted hole.
"""

import asyncio
from collections import deque
from collections.abc import Sequence
from typing import Final

from gateway.grading.grader import Grader
from gateway.grading.results import GradeSummary, SessionGrade
from gateway.logs import log
from gateway.session import Acceptor, Direction, Session

QUEUE_BYTES: Final = 8 << 20
RESERVE_BYTES: Final = 64 << 10
"""For each session beyond the common queue, so that one under load does not blind the others."""
KEPT_IDS: Final = range(250, 2_001)
"""For one session: its share of the venue's, within these bounds."""
_VENUE_IDS: Final = 50_000
_NOTICE_BYTES: Final = 250
_SLICE: Final = 64
_GRADED_AT_CLEAR: Final = 2_000
_TICK_SECONDS: Final = 0.1
_PAUSE_SECONDS: Final = 0.005  # Between slices while anyone trades, for the sake of their latency.
_QUIET_MESSAGES: Final = 200  # A tick.
_NO_MESSAGES: Final = Direction.CONNECT, Direction.DISCONNECT


class _Hole:
    reconnected = False


class _Watch:
    def __init__(self, session: Session, sessions: int) -> None:
        venue = session.settings.venue_comp_id
        share = _VENUE_IDS // sessions
        kept = min(max(share, KEPT_IDS[0]), KEPT_IDS[-1])
        self.grader = Grader(session.comp_id, venue, complete=True, kept_ids=kept)
        self.queue: deque[tuple[Direction, Sequence[bytes], float, int] | _Hole] = deque()
        self.bytes = 0
        self.queued = 0  # Frames, ever; so is `done`.
        self.done = 0
        self.offset = 0  # Into the frames at the head of the queue.

    @property
    def waiting(self) -> int:
        return self.queued - self.done


class LiveGrading:
    def __init__(self, acceptor: Acceptor, queue_bytes: int = QUEUE_BYTES) -> None:
        self._acceptor = acceptor
        self._room = queue_bytes
        self._watches: dict[Session, _Watch] = {}
        self._arrived = 0
        self._ticking = False
        acceptor.taps.append(self._tap)

    def _watch(self, session: Session) -> _Watch:
        if session not in self._watches:
            self._watches[session] = _Watch(session, len(self._acceptor.sessions))
        return self._watches[session]

    def _tap(
        self, session: Session | None, direction: Direction, frames: Sequence[bytes], time: float
    ) -> None:
        if session is None:
            return
        watch, count = self._watches.get(session) or self._watch(session), len(frames)
        self._arrived += count
        if self._room > 0 or watch.bytes < RESERVE_BYTES:
            size = sum(map(len, frames)) + _NOTICE_BYTES
            watch.queue.append((direction, frames, time, size))
            watch.queued += count
            watch.bytes += size
            self._room -= size
        else:
            hole = watch.queue[-1]
            if not isinstance(hole, _Hole):
                watch.queue.append(hole := _Hole())
            if direction in _NO_MESSAGES:
                hole.reconnected = True
            else:
                watch.grader.ungraded += count
        if not self._ticking:
            self._start_ticking()

    # Grading

    def _start_ticking(self) -> None:
        try:
            asyncio.get_running_loop().call_later(_TICK_SECONDS, self._tick)
        except RuntimeError:
            return  # Without a loop, the queues are graded when someone asks.
        self._ticking = True

    def _tick(self) -> None:
        quiet, self._arrived = self._arrived <= _QUIET_MESSAGES, 0
        self._work(quiet, 0)

    def _work(self, quiet: bool, arrived_before: int) -> None:
        budget = _SLICE
        behind = [watch for watch in self._watches.values() if watch.queue]
        for watch in sorted(behind, key=lambda watch: watch.bytes):
            if budget > 0:
                budget -= self._grade_some(watch, budget)
        loop = asyncio.get_running_loop()
        if not any(watch.queue for watch in behind):
            self._ticking, self._arrived = False, 0
        elif quiet and self._arrived <= _QUIET_MESSAGES:
            pause = _PAUSE_SECONDS if self._arrived > arrived_before else 0
            loop.call_later(pause, self._work, True, self._arrived)
        else:
            loop.call_later(_TICK_SECONDS, self._tick)

    def _grade_some(self, watch: _Watch, budget: int) -> int:
        queue, grader, before = watch.queue, watch.grader, watch.done
        while queue and (isinstance(queue[0], _Hole) or watch.done - before < budget):
            if isinstance(head := queue[0], _Hole):
                grader.miss(reconnected=head.reconnected)
                queue.popleft()
                continue
            direction, frames, time, size = head
            part = frames[watch.offset : watch.offset + budget]
            for raw in part:
                try:
                    grader.take(direction, raw, time)
                except Exception:
                    log.exception("a message could not be graded", session=grader.client)
                    grader.ungraded += 1
                    grader.miss()
            watch.done += len(part)
            watch.offset += len(part)
            if watch.offset == len(frames):
                queue.popleft()
                watch.offset = 0
                watch.bytes -= size
                self._room += size
        return watch.done - before

    async def catch_up(self, session: Session) -> None:
        """Grade what has come until now, giving way to trading between slices."""
        watch = self._watch(session)
        until = watch.queued
        self._grade_some(watch, _SLICE)
        while watch.done < until:
            await asyncio.sleep(0)
            self._grade_some(watch, _SLICE)

    def clear(self, *sessions: Session) -> None:
        """Start these grades afresh, or all. A long queue is dropped: a reset must be quick."""
        budget = _GRADED_AT_CLEAR
        for watch in [self._watch(session) for session in sessions or self._watches]:
            budget -= self._grade_some(watch, budget)
            if watch.queue:
                watch.grader.miss(reconnected=True)
                self._room += watch.bytes
                watch.queue.clear()
                watch.done, watch.bytes, watch.offset = watch.queued, 0, 0
            watch.grader.clear()

    # Results

    def summary(self, session: Session) -> GradeSummary:
        watch = self._until_now(session)
        return watch.grader.summary(waiting=watch.waiting)

    def grade(self, session: Session) -> SessionGrade:
        watch = self._until_now(session)
        return watch.grader.grade(waiting=watch.waiting)

    def _until_now(self, session: Session) -> _Watch:
        """Let deadlines pass, unless the answer may be among what we have not looked at."""
        watch, conversation = self._watch(session), session.conversation
        if conversation and not conversation.unfinished and not watch.queue:
            watch.grader.pass_time(self._acceptor.wall_time())
        return watch
