"""What is committed to the journal but not yet filed in the tables.

Filing many commits at once is cheaper than filing each: an order that changed ten times is
written once, and sent messages are written in runs.
"""

import sqlite3
from collections import defaultdict
from typing import Any

from engine.orders import Order, Trade
from gateway.journal.archive import Archive
from gateway.journal.encoding import to_json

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

    def file(self, database: sqlite3.Connection, archive: Archive) -> None:
        archive.add_orders(self.orders.values())
        archive.add_trades(self.trades)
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
        database.executemany("INSERT OR REPLACE INTO sessions VALUES (?, ?)", self.sessions.items())
        database.executemany("DELETE FROM sent WHERE comp_id = ?", [(c,) for c in self.forgotten])
        for comp_id, runs in self.sent.items():
            for first, frames in runs:
                archive.add_sent(comp_id, first, frames)
