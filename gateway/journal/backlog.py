"""What is committed to the journal but not yet filed in the tables.

Filing many commits at once is cheaper than filing each: an order that changed ten times is
written once, and sent messages are written in runs.
"""

import sqlite3
from collections import defaultdict
from typing import Any, Final

import msgspec

from engine.orders import Order, Trade

KEPT_MESSAGES: Final = 10_000_000  # A session. Older ones are gap-filled in a resend.
_RUN: Final = 512  # Messages a row.

to_json: Final = msgspec.json.Encoder().encode
to_msgpack: Final = msgspec.msgpack.Encoder().encode

SentRun = tuple[int, list[bytes]]  # The first sequence number, and the frames from there on.


class Backlog:
    def __init__(self) -> None:
        self.size = 0
        self.orders: dict[int, Order] = {}
        self.trades: list[Trade] = []
        self.records: dict[tuple[str, str], Any] = {}
        self.history: list[tuple[str, str, Any]] = []
        self.sessions: dict[str, bytes] = {}
        self.sent: defaultdict[str, list[SentRun]] = defaultdict(list)
        self.forgotten: set[str] = set()  # Sessions whose messages in the table no longer count.

    def add_session(self, comp_id: str, state: bytes, first: int, frames: list[bytes]) -> None:
        """An empty state stands for forgetting what the session was sent."""
        if not state:
            self.forgotten.add(comp_id)
            self.sent.pop(comp_id, None)
            return
        self.sessions[comp_id] = state
        if frames:
            runs = self.sent[comp_id]
            if runs and runs[-1][0] + len(runs[-1][1]) == first:
                runs[-1][1].extend(frames)
            else:
                runs.append((first, list(frames)))
            self.size += len(frames)

    def file(self, database: sqlite3.Connection) -> None:
        self._file_orders(database)
        database.executemany(
            "INSERT OR REPLACE INTO trades VALUES (?, ?, ?)",
            [(trade.id, trade.instrument, to_json(trade)) for trade in self.trades],
        )
        database.executemany(
            "DELETE FROM records WHERE kind = ? AND key = ?",
            [name for name, record in self.records.items() if record is None],
        )
        database.executemany(
            "INSERT OR REPLACE INTO records VALUES (?, ?, ?)",
            [(*name, to_json(r)) for name, r in self.records.items() if r is not None],
        )
        database.executemany(
            "INSERT INTO history (kind, key, record) VALUES (?, ?, ?)",
            [(kind, key, to_json(record)) for kind, key, record in self.history],
        )
        self._file_sessions(database)

    def _file_orders(self, database: sqlite3.Connection) -> None:
        (newest,) = database.execute("SELECT coalesce(max(id), 0) FROM live_orders").fetchone()
        orders = self.orders.values()
        ended = [(order.id, to_json(order)) for order in orders if not order.open]
        live = [(order.id, to_json(order)) for order in orders if order.open]
        gone = [(order_id,) for order_id, _ in ended if order_id <= newest]
        database.executemany("DELETE FROM live_orders WHERE id = ?", gone)
        database.executemany("INSERT OR REPLACE INTO live_orders VALUES (?, ?)", live)
        database.executemany("INSERT OR REPLACE INTO ended_orders VALUES (?, ?)", ended)

    def _file_sessions(self, database: sqlite3.Connection) -> None:
        database.executemany("INSERT OR REPLACE INTO sessions VALUES (?, ?)", self.sessions.items())
        database.executemany("DELETE FROM sent WHERE comp_id = ?", [(c,) for c in self.forgotten])
        for comp_id, runs in self.sent.items():
            for first, frames in runs:
                for start in range(0, len(frames), _RUN):
                    part = frames[start : start + _RUN]
                    last = first + start + len(part) - 1
                    row = comp_id, first + start, last, to_msgpack(part)
                    database.execute("INSERT INTO sent VALUES (?, ?, ?, ?)", row)
            oldest = runs[-1][0] + len(runs[-1][1]) - KEPT_MESSAGES
            database.execute("DELETE FROM sent WHERE comp_id = ? AND last < ?", (comp_id, oldest))
