"""What the store keeps of FIX sessions: their numbers, and the messages sent."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Final

import msgspec

from gateway.journal.database import Database
from gateway.journal.encoding import compress, decompress, to_msgpack

KEPT_MESSAGES: Final = 10_000_000  # A session. Older ones are gap-filled in a resend.
_RUN: Final = 1024  # Messages compressed together.
_BYTES_LIKE_A_MESSAGE: Final = 2048
_NEXT_RUN: Final = (
    "SELECT first, frames FROM sent WHERE comp_id = ? AND last >= ? ORDER BY last LIMIT 1"
)

SessionChange = tuple[str, bytes, int, list[bytes]]
"""CompID, state, the first number and the frames. An empty state forgets what was sent."""


class SessionState(msgspec.Struct, array_like=True, gc=False):
    """What outlives the process. Add fields only at the end, with defaults."""

    next_in: int = 1
    next_out: int = 1
    begin_string: str | None = None
    uncounted_logouts: int = 0


_decode_state: Final = msgspec.msgpack.Decoder(SessionState).decode
_decode_frames: Final = msgspec.msgpack.Decoder(list[bytes]).decode


class SessionStore:
    """Changes are staged, and take effect together at the journal's next commit."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._given_up = False
        self.staged: list[SessionChange] = []
        self.unfiled = 0
        """Messages that are not yet in their table; a long one counts as several."""
        self._states: dict[str, bytes] = {}
        self._sent: defaultdict[str, list[tuple[int, list[bytes]]]] = defaultdict(list)
        self._forgotten: set[str] = set()  # Sessions whose messages in the table no longer count.

    def load(self, comp_id: str) -> SessionState:
        """The state last staged."""
        rows = self._database.query("SELECT state FROM sessions WHERE comp_id = ?", comp_id)
        state = self._states.get(comp_id) or (rows[0][0] if rows else None)
        return _decode_state(state) if state else SessionState()

    def stage(self, comp_id: str, state: SessionState, first: int, frames: list[bytes]) -> None:
        """Keep `state`, and `frames` (perhaps none) under consecutive numbers from `first`.

        Numbers only rise, perhaps with a jump, until `forget_sent`.
        """
        if not self._given_up:
            self.staged.append(change := (comp_id, to_msgpack(state), first, frames))
            self.apply(*change)

    def forget_sent(self, comp_id: str) -> None:
        """Drop every message of the session, staged ones included."""
        if not self._given_up:
            self.staged.append((comp_id, b"", 0, []))
            self.apply(*self.staged[-1])

    def give_up(self) -> None:
        """Nothing more will be committed, so keep nothing more."""
        self._given_up = True
        self.staged.clear()

    def read_sent(self, comp_id: str, first: int, limit: int) -> list[tuple[int, bytes]]:
        """The lowest `limit` messages numbered `first` or above, staged ones included.

        Numbers no longer stored are left out, so an empty list means that there are no more.
        """
        found: list[tuple[int, bytes]] = []
        with self._database.guard():
            for start, frames in self._runs(comp_id, first):
                skip = max(first - start, 0)
                found += enumerate(frames[skip : skip + limit - len(found)], start + skip)
                if len(found) == limit:
                    break
        return found

    def _runs(self, comp_id: str, first: int) -> Iterator[tuple[int, list[bytes]]]:
        while comp_id not in self._forgotten and (
            rows := self._database.query(_NEXT_RUN, comp_id, first)
        ):
            frames = _decode_frames(decompress(rows[0][1]))
            yield rows[0][0], frames
            first = rows[0][0] + len(frames)
        yield from self._sent.get(comp_id, ())

    # For the journal

    def apply(self, comp_id: str, state: bytes, first: int, frames: list[bytes]) -> None:
        if not state:
            self._forgotten.add(comp_id)
            self._sent.pop(comp_id, None)
            return
        self._states[comp_id] = state
        if frames:
            runs = self._sent[comp_id]
            if runs and runs[-1][0] + len(runs[-1][1]) == first:
                runs[-1][1].extend(frames)
            else:
                runs.append((first, list(frames)))
            self.unfiled += len(frames) + sum(map(len, frames)) // _BYTES_LIKE_A_MESSAGE

    def file(self) -> None:
        database = self._database
        database.executemany("INSERT OR REPLACE INTO sessions VALUES (?, ?)", self._states.items())
        for comp_id in self._forgotten:
            database.execute("DELETE FROM sent WHERE comp_id = ?", (comp_id,))
        for comp_id, runs in self._sent.items():
            for first, frames in runs:
                self._file_frames(comp_id, first, frames)
        self._states.clear()
        self._sent.clear()
        self._forgotten.clear()
        self.unfiled = 0

    def _file_frames(self, comp_id: str, first: int, frames: list[bytes]) -> None:
        execute = self._database.execute
        for start in range(0, len(frames), _RUN):
            part = frames[start : start + _RUN]
            numbers = first + start, first + start + len(part) - 1
            row = comp_id, *numbers, compress(to_msgpack(part))
            execute("INSERT INTO sent VALUES (?, ?, ?, ?)", row)
        if (oldest := first + len(frames) - KEPT_MESSAGES) > 0:
            execute("DELETE FROM sent WHERE comp_id = ? AND last < ?", (comp_id, oldest))

    def filed_states(self) -> dict[str, SessionState]:
        rows = self._database.query("SELECT comp_id, state FROM sessions")
        return {comp_id: _decode_state(state) for comp_id, state in rows}

    def skip_numbers(self, count: int) -> None:
        """Move every filed session's next outgoing number on."""
        for comp_id, state in self.filed_states().items():
            state.next_out += count
            row = to_msgpack(state), comp_id
            self._database.execute("UPDATE sessions SET state = ? WHERE comp_id = ?", row)
