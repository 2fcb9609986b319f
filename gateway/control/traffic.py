"""The latest FIX traffic, kept raw. Nothing is parsed until someone looks."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Final

from msgspec import Struct

from gateway.session import Direction, Session

MAX_MESSAGES: Final = 50_000
MAX_BYTES: Final = 16 << 20


class _Batch(Struct, gc=False):
    first: int
    comp_id: str
    direction: Direction
    frames: tuple[bytes, ...]
    time: float
    size: int
    epoch: int


class Frame(Struct, gc=False):
    """`raw` still has its passwords."""

    id: int
    comp_id: str  # Empty for a refused logon that named no session.
    direction: Direction
    raw: bytes
    time: float
    epoch: int  # How many resets went before it; each starts the OrderIDs anew.


class Traffic:
    """A tap. It does its work once a read or write, not once a message."""

    def __init__(self) -> None:
        self.newest = 0
        self.epoch = 0
        self.counts = dict.fromkeys(Direction, 0)
        self._batches: deque[_Batch] = deque()
        self._size = 0

    def tap(
        self, session: Session | None, direction: Direction, frames: Sequence[bytes], time: float
    ) -> None:
        batches, size, count = self._batches, sum(map(len, frames)), len(frames)
        comp_id = session.comp_id if session else ""
        batches.append(
            _Batch(self.newest + 1, comp_id, direction, tuple(frames), time, size, self.epoch)
        )
        self.counts[direction] += count
        self.newest = newest = self.newest + count
        size += self._size
        while size > MAX_BYTES or newest - batches[0].first >= MAX_MESSAGES:
            if len(batches) == 1:
                size = self._shorten(batches[0])
                break
            size -= batches.popleft().size
        self._size = size

    def _shorten(self, batch: _Batch) -> int:
        """One auction can make a write that is larger than all we keep."""
        kept = batch.size = 0
        for frame in reversed(batch.frames[-MAX_MESSAGES:]):
            if batch.size + len(frame) > MAX_BYTES:
                break
            kept, batch.size = kept + 1, batch.size + len(frame)
        batch.first, batch.frames = self.newest + 1 - kept, batch.frames[len(batch.frames) - kept :]
        return batch.size

    def begin_epoch(self) -> None:
        self.epoch += 1

    @property
    def oldest(self) -> int:
        return self._batches[0].first if self._batches else self.newest + 1

    def newest_first(self, after: int = 0, before: int | None = None) -> Iterator[Frame]:
        """Those with IDs in between, as of this call: traffic may go on while one iterates."""
        return _frames(list(self._batches), after, self.newest + 1 if before is None else before)


def _frames(batches: list[_Batch], after: int, before: int) -> Iterator[Frame]:
    for batch in reversed(batches):
        first, frames = batch.first, batch.frames
        for number in reversed(range(max(first, after + 1), min(first + len(frames), before))):
            raw = frames[number - first]
            yield Frame(number, batch.comp_id, batch.direction, raw, batch.time, batch.epoch)
        if first <= after:
            return
