"""The ClOrdIDs that each session has used on this trading date.

The first are kept in memory and stored in bulk. The others move to an indexed table when they are
filed, so a busy day costs neither memory nor restart time. Random IDs such as UUIDs would dirty a
page of that table each, so many more of those stay in memory.
"""

from collections.abc import Callable
from itertools import pairwise
from operator import itemgetter
from typing import Any, Final

import msgspec

from gateway.journal.database import Database
from gateway.journal.encoding import to_msgpack

KEPT_IN_MEMORY: Final = 100_000  # Of all sessions together.
KEPT_IF_RANDOM: Final = 2_000_000

ClientId = tuple[str, bytes, int]  # CompID, ClOrdID, order ID.
Query = Callable[..., list[Any]]

_SAMPLE: Final = 64
_FIND: Final = "SELECT order_id FROM client_ids WHERE comp_id = ? AND length = ? AND client_id = ?"
_HIGHEST: Final = (
    "SELECT length, client_id FROM client_ids WHERE comp_id = ? "
    "ORDER BY length DESC, client_id DESC LIMIT 1"
)


class ClientIds:
    """One session's. Each leads to its order's ID, or to 0 where the request made no order."""

    __slots__ = ("_query", "_unfiled", "comp_id", "highest_indexed", "known")

    def __init__(self, comp_id: str, unfiled: list[ClientId], query: Query) -> None:
        self.comp_id = comp_id
        self.known: dict[bytes, int] = {}
        self.highest_indexed: tuple[int, bytes] | None = None
        self._unfiled = unfiled
        self._query = query

    def add(self, client_id: bytes, order_id: int) -> None:
        self.known[client_id] = order_id
        self._unfiled.append((self.comp_id, client_id, order_id))

    def find(self, client_id: bytes) -> int | None:
        """None if it is unused. A client that counts upward never makes this ask the table."""
        order_id, highest = self.known.get(client_id), self.highest_indexed
        if highest is None or order_id or (len(client_id), client_id) > highest:
            return order_id
        rows = self._query(_FIND, self.comp_id, len(client_id), client_id)
        return rows[0][0] if rows else order_id


class ClientIdRegister:
    def __init__(self, query: Query) -> None:
        self._query = query
        self._sessions: dict[str, ClientIds] = {}
        self._unfiled: list[ClientId] = []
        self._committed = 0  # How many of the unfiled.
        self._cleared_since_commit = self._cleared_since_filing = False
        self._kept = 0

    def of(self, comp_id: str) -> ClientIds:
        """The same object each time."""
        if comp_id not in self._sessions:
            self._sessions[comp_id] = ClientIds(comp_id, self._unfiled, self._query)
            if not self._cleared_since_filing:
                self._note_highest(comp_id)
        return self._sessions[comp_id]

    def clear(self) -> None:
        for session in self._sessions.values():
            session.known.clear()
            session.highest_indexed = None
        self._unfiled.clear()
        self._committed = self._kept = 0
        self._cleared_since_commit = self._cleared_since_filing = True

    def take_changes(self) -> tuple[bool, list[ClientId]]:
        """For a commit: whether all were cleared, and which were added after that."""
        changes = self._cleared_since_commit, self._unfiled[self._committed :]
        self._cleared_since_commit, self._committed = False, len(self._unfiled)
        return changes

    def load(self) -> None:
        for (ids,) in self._query("SELECT ids FROM first_client_ids ORDER BY rowid"):
            for comp_id, client_id, order_id in msgspec.msgpack.decode(ids, type=list[ClientId]):
                self.of(comp_id).known[client_id] = order_id
                self._kept += 1

    def replay(self, cleared: bool, added: list[ClientId]) -> None:
        if cleared:
            self.clear()
        for comp_id, client_id, order_id in added:
            self.of(comp_id).add(client_id, order_id)
        self.take_changes()

    def file(self, database: Database) -> None:
        unfiled = self._unfiled
        if self._cleared_since_filing:
            database.execute("DELETE FROM first_client_ids")
            database.execute("DELETE FROM client_ids")
        total = self._kept + len(unfiled)
        if total > KEPT_IN_MEMORY and (total > KEPT_IF_RANDOM or self._seem_counted()):
            self._index(database)
        elif unfiled:
            database.execute("INSERT INTO first_client_ids VALUES (?)", (to_msgpack(unfiled),))
            self._kept = total
        unfiled.clear()
        self._committed, self._cleared_since_filing = 0, False

    def _seem_counted(self) -> bool:
        """Whether each session's last few rise. Too few to tell count as random."""
        sample = sorted(self._unfiled[-_SAMPLE:], key=itemgetter(0))
        pairs = [(a, b) for (one, a, _), (other, b, _) in pairwise(sample) if one == other]
        return len(pairs) >= _SAMPLE // 8 and all((len(a), a) <= (len(b), b) for a, b in pairs)

    def _index(self, database: Database) -> None:
        insert = "INSERT OR REPLACE INTO client_ids VALUES (?1, length(?2), ?2, ?3)"
        database.executemany(insert, self._unfiled)
        for comp_id, client_id, _ in self._unfiled:
            self._sessions[comp_id].known.pop(client_id, None)
        for comp_id in {comp_id for comp_id, _, _ in self._unfiled}:
            self._note_highest(comp_id)

    def _note_highest(self, comp_id: str) -> None:
        for highest in self._query(_HIGHEST, comp_id):
            self._sessions[comp_id].highest_indexed = highest
