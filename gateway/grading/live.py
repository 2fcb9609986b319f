"""Grading every session of a running venue, in the time that trading leaves over.

The tap only queues what it is told. A timer grades the queues in slices so short that an order
which arrives during one is hardly delayed. A full queue leaves a counted hole.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Final

from gateway.grading.findings.results import GradeSummary, SessionGrade
from gateway.grading.grader import Grader, Policy
from gateway.logs import log
from gateway.session import Acceptor, Direction, Session

QUEUE_BYTES: Final = 8 << 20
RESERVE_BYTES: Final = 64 << 10
"""For each session beyond the common queue, so that one under load does not blind the others."""
KEPT_IDS: Final = range(250, 2_001)
"""For one session: its share of the venue's, within these bounds."""
_VENUE_IDS: Final = 50_000
_NOTICE_BYTES: Final = 250
_SLICE_SECONDS: Final = 50e-6  # And then until the message in hand is done.
_CLEAR_SECONDS: Final = 0.2
_TICK_SECONDS: Final = 0.002
_PAUSE_SECONDS: Final = 0.0003  # A client that only waited for our answer is back by then.
_BUSY_FRAMES: Final = 1_000  # Without pauses, there is one slice after this many.
_NO_MESSAGES: Final = Direction.CONNECT, Direction.DISCONNECT


class _Hole:
    reconnected = False


class _Watch:
    def __init__(self, session: Session, sessions: int, policy: Policy) -> None:
        venue = session.settings.venue_comp_id
        share = _VENUE_IDS // sessions
        kept = min(max(share, KEPT_IDS[0]), KEPT_IDS[-1])
        self.grader = Grader(session.comp_id, venue, complete=True, kept_ids=kept, policy=policy)
        self.queue: deque[tuple[Direction, Sequence[bytes], float, int] | _Hole] = deque()
        self.in_line = False
        self.bytes = 0
        self.queued = 0  # Frames, ever; so is `done`.
        self.done = 0
        self.offset = 0  # Into the frames at the head of the queue.

    @property
    def waiting(self) -> int:
        return self.queued - self.done


class LiveGrading:
    def __init__(
        self,
        acceptor: Acceptor,
        queue_bytes: int = QUEUE_BYTES,
        policy_of: Callable[[str], Policy] = lambda client: Policy(),
    ) -> None:
        self._policy_of = policy_of
        self._acceptor = acceptor
        self._room = queue_bytes
        self._watches: dict[Session, _Watch] = {}
        self._behind: deque[_Watch] = deque()  # Each has its turn.
        self._arrived = self._since_slice = 0
        self._heard = 0.0
        self._ticking = False
        acceptor.taps.append(self._tap)

    def _watch(self, session: Session) -> _Watch:
        if session not in self._watches:
            policy = self._policy_of(session.comp_id)
            self._watches[session] = _Watch(session, len(self._acceptor.sessions), policy)
        return self._watches[session]

    def _tap(
        self, session: Session | None, direction: Direction, frames: Sequence[bytes], at: float
    ) -> None:
        if session is None:
            return
        watch, count = self._watches.get(session) or self._watch(session), len(frames)
        self._arrived += count
        self._heard = time.perf_counter()
        if self._room > 0 or watch.bytes < RESERVE_BYTES:
            size = sum(map(len, frames)) + _NOTICE_BYTES
            watch.queue.append((direction, frames, at, size))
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
        if not watch.in_line:
            watch.in_line = True
            self._behind.append(watch)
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
        self._since_slice += self._arrived
        self._arrived = 0
        if self._since_slice >= _BUSY_FRAMES:
            self._slice()
        self._work()

    def _work(self) -> None:
        """After a pause, slices follow one another until a message arrives."""
        if not self._behind:
            self._ticking, self._arrived = False, 0
        elif self._arrived:
            asyncio.get_running_loop().call_later(_TICK_SECONDS, self._tick)
        else:
            if time.perf_counter() >= self._heard + _PAUSE_SECONDS:
                self._slice()
            asyncio.get_running_loop().call_soon(self._work)

    def _slice(self) -> None:
        self._since_slice = 0
        if self._behind:
            watch = self._behind.popleft()
            self._grade_some(watch, time.perf_counter() + _SLICE_SECONDS)
            watch.in_line = bool(watch.queue)
            if watch.in_line:
                self._behind.append(watch)

    def _grade_some(self, watch: _Watch, deadline: float) -> None:
        queue, grader, done = watch.queue, watch.grader, watch.done
        while queue:
            if isinstance(head := queue[0], _Hole):
                grader.miss(reconnected=head.reconnected)
                queue.popleft()
                continue
            if watch.done > done and time.perf_counter() > deadline:
                return
            direction, frames, at, size = head
            for raw in frames[watch.offset : watch.offset + 1]:
                try:
                    grader.take(direction, raw, at)
                except Exception:
                    log.exception("a message could not be graded", session=grader.client)
                    grader.ungraded += 1
                    grader.miss()
                watch.done += 1
                watch.offset += 1
            if watch.offset == len(frames):
                queue.popleft()
                watch.offset = 0
                watch.bytes -= size
                self._room += size

    async def catch_up(self, session: Session) -> None:
        """Grade what has come until now, giving way to trading between slices."""
        watch = self._watch(session)
        until = watch.queued
        self._grade_some(watch, time.perf_counter() + _SLICE_SECONDS)
        while watch.done < until:
            await asyncio.sleep(0)
            self._grade_some(watch, time.perf_counter() + _SLICE_SECONDS)

    def clear(self, *sessions: Session) -> None:
        """Start these grades afresh, or all. A long queue is dropped: a reset must be quick."""
        deadline = time.perf_counter() + _CLEAR_SECONDS
        for watch in [self._watch(session) for session in sessions or self._watches]:
            self._grade_some(watch, deadline)
            if watch.queue:
                watch.grader.miss(reconnected=True)
                self._room += watch.bytes
                watch.queue.clear()
                watch.done, watch.bytes, watch.offset = watch.queued, 0, 0
            watch.grader.clear()

    # Results

    def summary(self, session: Session, *, strict: bool = False) -> GradeSummary:
        watch = self._until_now(session)
        return watch.grader.summary(waiting=watch.waiting, strict=strict)

    def grade(self, session: Session, *, strict: bool = False) -> SessionGrade:
        watch = self._until_now(session)
        return watch.grader.grade(waiting=watch.waiting, strict=strict)

    def _until_now(self, session: Session) -> _Watch:
        """Let deadlines pass, unless the answer may be among what we have not looked at."""
        watch, conversation = self._watch(session), session.conversation
        if conversation and not conversation.unfinished and not watch.queue:
            watch.grader.pass_time(self._acceptor.wall_time())
        return watch
