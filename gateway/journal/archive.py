"""Orders and trades: written in bulk, and seldom read again.

They are stored in compressed runs. Index rows are made inside SQLite, from one JSON array a run,
which costs a fraction of binding each row from Python.
"""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from functools import lru_cache
from itertools import pairwise, starmap
from typing import Final, TypeVar

from engine.orders import Order, Trade
from gateway.journal.database import Database
from gateway.journal.encoding import compress, decompress, to_json, to_json_lines

T = TypeVar("T")

_RUN: Final = 512  # Records.

_INDEX_LIVE: Final = "INSERT OR REPLACE INTO live_orders SELECT value, ?, key FROM json_each(?)"
_INDEX_ENDED: Final = "INSERT OR REPLACE INTO ended_orders SELECT value, ?, key FROM json_each(?)"
_NO_LONGER_LIVE: Final = "DELETE FROM live_orders WHERE id IN (SELECT value FROM json_each(?))"
_INDEX_TRADES: Final = (
    "INSERT OR REPLACE INTO trades SELECT ? + key, value, ?, key FROM json_each(?)"
)


class Archive:
    def __init__(self, database: Database) -> None:
        self._execute = database.execute
        self._lines = lru_cache(maxsize=16)(self._read_lines)

    def add_orders(self, orders: Collection[Order]) -> None:
        (newest,) = self._execute("SELECT coalesce(max(id), 0) FROM live_orders").fetchone()
        live, ended = [o for o in orders if o.open], [o for o in orders if not o.open]
        self._execute(_NO_LONGER_LIVE, (to_json([o.id for o in ended if o.id <= newest]).decode(),))
        for index, chosen in ((_INDEX_LIVE, live), (_INDEX_ENDED, ended)):
            for part in _parts(chosen):
                ids = to_json([order.id for order in part]).decode()
                self._execute(index, (self._add_run(part), ids))

    def live_orders(self) -> Iterator[bytes]:
        with closing(self._execute("SELECT run, place FROM live_orders ORDER BY run")) as rows:
            yield from starmap(self.record, rows)

    def add_trades(self, trades: list[Trade]) -> None:
        """A run has consecutive IDs. A trade that comes again, cancelled, replaces its row."""
        breaks = [at for at in range(1, len(trades)) if trades[at].id != trades[at - 1].id + 1]
        for start, end in pairwise([0, *breaks, len(trades)]):
            for part in _parts(trades[start:end]):
                instruments = to_json([trade.instrument for trade in part]).decode()
                self._execute(_INDEX_TRADES, (part[0].id, self._add_run(part), instruments))

    def record(self, run: int, place: int) -> bytes:
        """The JSON that an index row points to."""
        lines = self._lines(run)
        if not 0 <= place < len(lines):
            raise sqlite3.DatabaseError(f"run {run} has no record {place}")
        return lines[place]

    def erase_market(self) -> None:
        for table in ("live_orders", "ended_orders", "trades", "runs"):
            self._execute(f"DELETE FROM {table}")
        self._lines.cache_clear()

    def _add_run(self, records: list[Order] | list[Trade]) -> int | None:
        run = compress(to_json_lines(records))
        return self._execute("INSERT INTO runs (records) VALUES (?)", (run,)).lastrowid

    def _read_lines(self, run: int) -> list[bytes]:
        rows = self._execute("SELECT records FROM runs WHERE id = ?", (run,)).fetchall()
        return decompress(rows[0][0]).splitlines() if rows else []


def _parts(items: list[T]) -> Iterator[list[T]]:
    return (items[start : start + _RUN] for start in range(0, len(items), _RUN))
