"""Opening the SQLite file, and its tables."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

import msgspec
from zstandard import ZstdError

FORMAT_VERSION: Final = 2
FILE_NAME: Final = "fwbsim.sqlite"
_APPLICATION_ID: Final = int.from_bytes(b"FWBS")

_SMALLEST_PAGE: Final = 512
_PAGE: Final = 4_096
_CHECKED_PAGES: Final = 25_000  # 100 MB.

_TABLES: Final = f"""
BEGIN;
CREATE TABLE journal (id INTEGER PRIMARY KEY, batch BLOB NOT NULL);
CREATE TABLE runs (id INTEGER PRIMARY KEY, records BLOB NOT NULL);
CREATE TABLE live_orders (id INTEGER PRIMARY KEY, run INTEGER NOT NULL, place INTEGER NOT NULL);
CREATE TABLE ended_orders (id INTEGER PRIMARY KEY, run INTEGER NOT NULL, place INTEGER NOT NULL);
CREATE TABLE trades (
    id INTEGER PRIMARY KEY, instrument TEXT NOT NULL, run INTEGER NOT NULL, place INTEGER NOT NULL
);
CREATE INDEX trades_by_instrument ON trades (instrument);
CREATE TABLE records (
    kind TEXT, key TEXT, record BLOB NOT NULL, PRIMARY KEY (kind, key)
) WITHOUT ROWID;
CREATE TABLE history (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, key TEXT NOT NULL, record BLOB NOT NULL
);
CREATE INDEX history_by_kind ON history (kind);
CREATE INDEX history_by_key ON history (kind, key);
CREATE TABLE sessions (comp_id TEXT PRIMARY KEY, state BLOB NOT NULL) WITHOUT ROWID;
CREATE TABLE sent (
    comp_id TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, frames BLOB NOT NULL
);
CREATE INDEX sent_by_number ON sent (comp_id, last);
CREATE TABLE first_client_ids (ids BLOB NOT NULL);
CREATE TABLE client_ids (
    comp_id TEXT, length INTEGER, client_id BLOB, order_id INTEGER NOT NULL,
    PRIMARY KEY (comp_id, length, client_id)
) WITHOUT ROWID;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class StoreError(Exception):
    """The store cannot be opened, read or written. The message says why, in one line."""


class Database:
    """The connection. Its first error is told to `on_error`, and then it has `failed` for good."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._connection = connection = _connect(folder)
        self.execute, self.executemany = connection.execute, connection.executemany
        self.close = connection.close
        self.failed = False
        self.on_error: Callable[[StoreError], None] = lambda _: None

    def query(self, sql: str, *parameters: object) -> list[Any]:
        try:
            return self.execute(sql, parameters).fetchall()
        except sqlite3.Error as error:
            raise self.fail(error) from error

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self.guard(), self._connection:
            self.execute("BEGIN")
            yield

    @contextmanager
    def guard(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, msgspec.DecodeError, ZstdError) as error:
            raise self.fail(error) from error

    def fail(self, error: Exception) -> StoreError:
        self.failed = True
        problem = _explain(error, self._folder)
        self.on_error(problem)
        return problem


def _connect(folder: Path | None) -> sqlite3.Connection:
    """Open the store in a folder for this process alone, or a temporary one that leaves no file."""
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            _check_size(folder)
        database = sqlite3.connect(
            folder / FILE_NAME if folder else "", timeout=0.5, isolation_level=None
        )
    except (OSError, sqlite3.Error) as error:
        raise StoreError(f"cannot keep the state in {folder}: {error}") from error
    try:
        _prepare(database, folder)
    except sqlite3.Error as error:
        database.close()
        raise _explain(error, folder) from error
    except StoreError:
        database.close()
        raise
    return database


def _check_size(folder: Path) -> None:
    """SQLite would take a tiny file for a new one and delete its log, and pad a cut last page.

    Beside a log, a cut last page is a checkpoint that was interrupted, and the log restores it.
    """
    file, log = folder / FILE_NAME, folder / f"{FILE_NAME}-wal"
    if file.is_file():
        size = file.stat().st_size
        if size < _SMALLEST_PAGE or (size % _PAGE and not log.exists()):
            raise damaged(folder, f"{FILE_NAME} is cut short")
    if not file.exists() and log.exists():
        raise damaged(folder, f"{FILE_NAME} is missing beside its log")


def _check_pages(database: sqlite3.Connection, folder: Path | None) -> None:
    """A large store is spared this, so that a restart takes no longer for a long history."""
    (pages,) = database.execute("PRAGMA page_count").fetchone()
    if pages <= _CHECKED_PAGES and database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        raise damaged(folder, "its pages do not fit together")


def _prepare(database: sqlite3.Connection, folder: Path | None) -> None:
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    (owner,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    (tables,) = database.execute("SELECT count(*) FROM sqlite_master").fetchone()
    if tables and owner != _APPLICATION_ID:
        raise StoreError(f"{FILE_NAME} in {folder} is not a fwbsim store; use another folder")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"the store in {folder} has format {version}, from a newer release; this release "
            f"reads up to format {FORMAT_VERSION}, so upgrade fwbsim or use another folder"
        )
    _check_pages(database, folder)
    if folder:
        # A commit survives the death of the process at once, and a power cut after a checkpoint.
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = NORMAL")
        database.execute("PRAGMA wal_autocheckpoint = 8192")
    if not tables:
        database.executescript(_TABLES)
    database.executescript("BEGIN EXCLUSIVE; COMMIT")


def _name(folder: Path | None) -> str:
    return f"the store in {folder}" if folder else "the temporary store"


def damaged(folder: Path | None, cause: object) -> StoreError:
    return StoreError(f"{_name(folder)} is damaged ({cause}); restore a copy or use another folder")


def _explain(error: Exception, folder: Path | None) -> StoreError:
    where = _name(folder)
    if isinstance(error, OSError):
        return StoreError(f"{where} cannot be written: {error.strerror}")
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return StoreError(f"{where} is in use by another process; stop that or use another folder")
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
        return damaged(folder, error)
    return StoreError(f"{where} cannot be written: {error}")
