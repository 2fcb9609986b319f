"""What is committed to the journal but not yet filed in the tables.

Filing many commits at once is cheaper than filing each: an order that changed ten times is
written once.
"""

from typing import Any

from engine.orders import Order, Trade
from gateway.journal.archive import Archive
from gateway.journal.database import Database
from gateway.journal.encoding import to_json

Note = tuple[str, str, Any]  # For a history: the kind, the key and the record.


class Backlog:
    def __init__(self) -> None:
        self.size = 0
        self.orders: dict[int, Order] = {}
        self.trades: list[Trade] = []
        self.records: dict[tuple[str, str], Any] = {}
        self.history: list[Note] = []

    def file(self, database: Database, archive: Archive) -> None:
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
        file_history(database, self.history)


def file_history(database: Database, notes: list[Note]) -> None:
    rows = [(kind, key, to_json(record)) for kind, key, record in notes]
    database.executemany("INSERT INTO history (kind, key, record) VALUES (?, ?, ?)", rows)
