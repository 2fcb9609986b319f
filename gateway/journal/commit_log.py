"""The file that takes small commits: one system call each, where SQLite needs five times as long.

A record is its length, its CRC-32 and its bytes. The CRC starts from a stamp that the database
holds. Filing the records changes that stamp in the same transaction, so they count exactly once,
and the file is then overwritten from its start.
"""

import os
import secrets
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final
from zlib import crc32

from gateway.journal.database import FORMAT_VERSION, Database, damaged

FILE_NAME: Final = "fwbsim.commits"
_HEAD: Final = struct.Struct("<II")
_FLAGS: Final = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)


class CommitLog:
    def __init__(self, folder: Path, database: Database) -> None:
        self._path = folder / FILE_NAME
        self._database = database
        self._descriptor: int | None = None
        self._stamp = 0
        self.size = 0
        """Bytes that are not filed yet."""

    def left_over(self) -> Iterator[bytes]:
        """The commits that an earlier process did not file, up to one that it did not finish."""
        query = self._database.query
        has_stamp = query("SELECT 1 FROM sqlite_master WHERE name = 'commit_stamp'")
        for (stamp,) in query("SELECT stamp FROM commit_stamp") if has_stamp else ():
            if not self._path.exists():
                raise damaged(self._path.parent, f"{FILE_NAME} is missing after a crash")
            data = self._path.read_bytes()
            while self.size + _HEAD.size < len(data):
                length, check = _HEAD.unpack_from(data, self.size)
                record = data[(start := self.size + _HEAD.size) : start + length]
                if not record or crc32(record, stamp) != check:
                    return
                self.size = start + length
                yield record

    def append(self, record: bytes) -> None:
        """Raises StoreError."""
        try:
            descriptor = self._open() if self._descriptor is None else self._descriptor
            data = _HEAD.pack(len(record), crc32(record, self._stamp)) + record
            self.size += len(data)
            while data:
                data = data[os.write(descriptor, data) :]
        except OSError as error:
            raise self._database.fail(error) from error

    def _open(self) -> int:
        """This is what turns a store of format 1, which has no such file, into format 2."""
        self._descriptor = os.open(self._path, _FLAGS, 0o644)
        with self._database.transaction():
            self._database.execute("CREATE TABLE IF NOT EXISTS commit_stamp (stamp INTEGER)")
            self._database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            self._restamp()
        return self._descriptor

    def _restamp(self) -> None:
        self._stamp = secrets.randbits(32)
        self._database.execute("DELETE FROM commit_stamp")
        self._database.execute("INSERT INTO commit_stamp VALUES (?)", (self._stamp,))

    @contextmanager
    def filing(self) -> Iterator[None]:
        """A transaction after which the records so far no longer count."""
        with self._database.transaction():
            yield
            if self.size:
                self._restamp()
        if self.size and self._descriptor is not None:
            os.lseek(self._descriptor, 0, os.SEEK_SET)
        self.size = 0

    def close(self) -> None:
        """With nothing left to file, the store is the database alone."""
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
            if not self.size and not self._database.failed:
                with suppress(OSError, sqlite3.Error):
                    self._database.execute("DELETE FROM commit_stamp")
                    self._database.execute("PRAGMA wal_checkpoint")
                    self._path.unlink()
