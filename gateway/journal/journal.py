"""Committing, recovering and looking things up.

A small commit is appended to the commit log. Now and then, and with every large commit, all since
the last time is filed in the tables, in one transaction. Recovery files what is left and reads
what is live, so it never runs matching again and takes no longer for a long history.
"""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, Final, TypeVar

import msgspec
from msgspec import Raw

from engine.ledger import Counters, Ledger, Stored
from engine.orders import Order, Terms, Trade
from gateway.journal.archive import Archive
from gateway.journal.backlog import Backlog, Note, file_history
from gateway.journal.client_ids import ClientId, ClientIdRegister, ClientIds
from gateway.journal.commit_log import CommitLog
from gateway.journal.database import Database
from gateway.journal.encoding import to_json, to_msgpack
from gateway.journal.sessions import SessionChange, SessionStore

T = TypeVar("T")

_FILE_AFTER: Final = 2_000  # Orders, messages and commits. Filing so many takes a few milliseconds.
_LARGE_COMMIT: Final = 64  # Orders. From here on, filing at once is cheaper than writing twice.
_UNSTORED_NUMBERS: Final = 1_000_000  # More Logouts than any client collects from a stopped venue.
_UNSTORED_MARK: Final = "stopped"
_LAST_ID: Final = 2**63 - 1
_COUNTERS: Final = "counters", ""

_decode_batch: Final = msgspec.msgpack.Decoder(
    tuple[bytes, list[SessionChange], bool, list[ClientId]]
).decode
_decode_changes: Final = msgspec.json.Decoder(
    tuple[list[Order], list[Trade], list[tuple[tuple[str, str], Raw]], list[tuple[str, str, Raw]]]
).decode
_decode_order: Final = msgspec.json.Decoder(Order).decode
_decode_trade: Final = msgspec.json.Decoder(Trade).decode


class Journal:
    """Without a folder the tables are a temporary file, and commits are not written one by one."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.database = database = Database(folder)
        self._log = CommitLog(folder, database) if folder else None
        self.sessions = SessionStore(database)
        self._archive = Archive(database)
        self._backlog = Backlog()
        self._client_ids = ClientIdRegister(database.query)

    def recover(self) -> Stored | None:
        """All that is live, or None if the store is new. Call it first."""
        with self.database.guard():
            self._client_ids.load()
            rows = self.database.query("SELECT batch FROM journal ORDER BY id")  # Of format 1.
            for batch in chain(
                (row[0] for row in rows), self._log.left_over() if self._log else ()
            ):
                self._replay(batch)
            self.file()
            self.sessions.filed_states()  # To find a damaged one now.
            if not (records := self.records()):
                return None
            counters = msgspec.json.decode(records.pop("counters", {}).get("", b""), type=Counters)
            orders = _sharing(map(_decode_order, self._archive.live_orders()))
            return Stored(counters, orders, records)

    def records(self) -> dict[str, dict[str, bytes]]:
        """Every record, as JSON by kind and key. Only between commits."""
        self.file()
        records: dict[str, dict[str, bytes]] = {}
        for kind, key, record in self.database.query("SELECT * FROM records"):
            records.setdefault(kind, {})[key] = record
        return records

    def _replay(self, batch: bytes) -> None:
        backlog = self._backlog
        changes, sessions, cleared, client_ids = _decode_batch(batch)
        orders, trades, records, history = _decode_changes(changes)
        backlog.orders.update((order.id, order) for order in orders)
        backlog.trades += trades
        backlog.records.update((name, None if bytes(r) == b"null" else r) for name, r in records)
        backlog.history += history
        for change in sessions:
            self.sessions.apply(*change)
        self._client_ids.replay(cleared, client_ids)
        backlog.size += 1

    def commit(self, ledger: Ledger) -> None:
        """Write what the ledger and the sessions have changed, all or nothing."""
        backlog, orders, records = self._backlog, ledger.changed_orders, ledger.changed_records
        records[_COUNTERS] = ledger.counters
        large = len(orders) >= _LARGE_COMMIT
        if self._log and not large:
            changes = [*orders.values()], ledger.changed_trades, [*records.items()], ledger.archived
            batch = to_json(changes), self.sessions.staged, *self._client_ids.take_changes()
            self._log.append(to_msgpack(batch))
        backlog.orders.update(orders)
        backlog.records.update(records)
        backlog.trades += ledger.changed_trades
        backlog.history += ledger.archived
        backlog.size += 1 + len(orders) + len(ledger.archived)
        orders.clear()
        records.clear()
        ledger.changed_trades.clear()
        ledger.archived.clear()
        self.sessions.staged.clear()
        if self.folder and large:
            self.file()

    @property
    def has_staged(self) -> bool:
        return bool(self.sessions.staged)

    @property
    def due_for_filing(self) -> bool:
        return self._backlog.size + self.sessions.unfiled >= _FILE_AFTER

    def file(self) -> None:
        """File the backlog. It holds live objects, so nothing may have changed since the commit."""
        if self.database.failed or not self._backlog.size:
            return
        with self._log.filing() if self._log else self.database.transaction():
            self._backlog.file(self.database, self._archive)
            self.sessions.file()
            self._client_ids.file(self.database)
            self.database.execute("DELETE FROM journal")
        self._backlog = Backlog()

    def erase_market(self, keeping: Iterable[str], note: Note | None = None) -> None:
        """Forget all but the sessions, and the histories of the kinds given. Add the note."""
        self.file()
        with self.database.transaction():
            self._archive.erase_market()
            self.database.execute("DELETE FROM records")
            self.database.execute(
                "DELETE FROM history WHERE kind NOT IN (SELECT value FROM json_each(?))",
                (to_json(list(keeping)).decode(),),
            )
            self._client_ids.clear()
            self._client_ids.file(self.database)
            file_history(self.database, [note] if note else [])

    def close(self) -> None:
        if self._log:
            self._log.close()
        self.database.close()

    # Sessions

    def client_ids(self, comp_id: str) -> ClientIds:
        """The same object each time."""
        return self._client_ids.of(comp_id)

    def clear_client_ids(self) -> None:
        self._client_ids.clear()

    def expect_unstored_numbers(self) -> None:
        """After a failure Logouts go out unstored. An empty file says so even on a full disk."""
        if self.folder:
            with suppress(OSError):
                (self.folder / _UNSTORED_MARK).touch()

    def skip_unstored_numbers(self) -> None:
        """Clients have counted those Logouts, and would miss a report with the same number."""
        if not self.folder or not (mark := self.folder / _UNSTORED_MARK).exists():
            return
        with self.database.transaction():
            self.sessions.skip_numbers(_UNSTORED_NUMBERS)
        mark.unlink()

    # Looking things up

    def ended_order(self, order_id: int) -> Order | None:
        if order := self._backlog.orders.get(order_id):
            return order
        query = "SELECT run, place FROM ended_orders WHERE id = ?"
        rows = self.database.query(query, min(order_id, _LAST_ID))
        with self.database.guard():
            return _decode_order(self._archive.record(*rows[0])) if rows else None

    def trade(self, trade_id: int) -> Trade | None:
        found = self.trades(after=trade_id - 1, limit=1)
        return found[0] if found and found[0].id == trade_id else None

    def trades(
        self,
        instrument: str | None = None,
        *,
        after: int = 0,
        before: int = _LAST_ID,
        limit: int = 1000,
        newest_first: bool = False,
    ) -> list[Trade]:
        """A page of the trades with IDs between `after` and `before`. Only between commits."""
        wanted = {"instrument": instrument}
        rows = self._page("run, place FROM trades", wanted, after, before, limit, newest_first)
        with self.database.guard():
            return [_decode_trade(self._archive.record(*row)) for row in rows]

    def history(
        self,
        kind: str,
        record_type: type[T],
        key: str | None = None,
        *,
        after: int = 0,
        before: int = _LAST_ID,
        limit: int = 1000,
        newest_first: bool = False,
    ) -> list[tuple[int, T]]:
        """A page of what `Ledger.archive` was given, each with its ID. Only between commits."""
        wanted = {"kind": kind, "key": key}
        rows = self._page("id, record FROM history", wanted, after, before, limit, newest_first)
        with self.database.guard():
            return [(id_, msgspec.json.decode(record, type=record_type)) for id_, record in rows]

    def _page(
        self,
        selection: str,
        wanted: dict[str, str | None],
        after: int,
        before: int,
        limit: int,
        newest_first: bool,
    ) -> list[Any]:
        self.file()
        filters = {column: value for column, value in wanted.items() if value is not None}
        return self.database.query(
            f"SELECT {selection} WHERE id > ? AND id < ?"
            + "".join(f" AND {column} = ?" for column in filters)
            + f" ORDER BY id {'DESC' if newest_first else 'ASC'} LIMIT ?",
            *(min(max(bound, 0), _LAST_ID) for bound in (after, before)),
            *filters.values(),
            limit,
        )


def _sharing(orders: Iterable[Order]) -> list[Order]:
    """Let restored orders share equal terms and names, which saves memory in a large book."""
    terms: dict[Terms, Terms] = {}
    names: dict[str, str] = {}
    echoes: dict[bytes, bytes] = {}
    restored = []
    for order in orders:
        order.terms = terms.setdefault(order.terms, order.terms)
        order.instrument = names.setdefault(order.instrument, order.instrument)
        order.member = names.setdefault(order.member, order.member)
        order.session = names.setdefault(order.session, order.session)
        order.echo = echoes.setdefault(order.echo, order.echo)
        restored.append(order)
    return restored
