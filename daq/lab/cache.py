"""Disposable SQLite files that hold values derived from the records.

A cache is never the only copy of anything. A cache that is missing or damaged, or that belongs to
other records or another build of pycnolab, is started again. If the lab folder cannot be written,
the cache is kept in a temporary folder until the process ends.
"""

import os
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from daq.lab.folder import Lab
from db.records import Records

T = TypeVar("T")

CACHE_FOLDER = ".pycnolab-cache"  # a backup excludes names that start with .pycnolab-
_LOCK_TIMEOUT_S = 30.0
_POSITION_SCHEMA = (
    "CREATE TABLE position (seq INTEGER NOT NULL, hash TEXT)",
    "INSERT INTO position VALUES (0, NULL)",
)
_DAMAGE_CODES = (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class CacheConnection(sqlite3.Connection):
    """A connection to a cache. `position` is the last record that the cache has processed."""

    position = 0

    def move_to(self, records: Records) -> None:
        """Set the cache's position to the last record of this snapshot."""
        head = records.head()
        self.execute("UPDATE position SET seq = ?, hash = ?", head)
        self.position = head.seq


class CacheFile:
    """One cache of a lab. `schema` is the statements that create the cache's tables."""

    def __init__(self, lab: Lab, name: str, schema: tuple[str, ...]) -> None:
        self._lab, self._name, self._schema = lab, name, schema

    def transact(self, records: Records, work: Callable[[CacheConnection], T]) -> T:
        """Call `work` in one transaction, which excludes other users of the cache.

        If the cache cannot be used, `work` is called again with an empty cache. `work` must let
        SQLite's errors pass, so it must not use the cache inside a new `lab.reading()` block.
        """
        if not self._lab.store.read_only:
            with suppress(sqlite3.Error, OSError):
                return self._transact_or_rebuild(self._lab.folder / CACHE_FOLDER, records, work)
        with suppress(sqlite3.Error, OSError):
            folder = Path(_temporary_folder(self._lab.folder).name)
            return self._transact_or_rebuild(folder, records, work)
        with memory_cache(self._schema) as connection:  # every disk is full
            return work(connection)

    def _transact_or_rebuild(
        self, folder: Path, records: Records, work: Callable[[CacheConnection], T]
    ) -> T:
        path = folder / f"{self._name}-{build_fingerprint()}.sqlite"
        if not path.exists():
            folder.mkdir(exist_ok=True)
            for outdated in folder.glob(f"{self._name}-{'?' * 8}.sqlite*"):
                if not outdated.name.startswith(path.name):
                    with suppress(OSError):  # on Windows, another build may have the file open
                        outdated.unlink()
        try:
            with self._transaction(path, records) as connection:
                return work(connection)
        except _OtherRecordsError:
            pass
        except sqlite3.DatabaseError as error:
            if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF not in _DAMAGE_CODES:
                raise
        os.truncate(path, 0)  # not deleted, so that other processes keep locking the same file
        with self._transaction(path, records) as connection:
            return work(connection)

    @contextmanager
    def _transaction(self, path: Path, records: Records) -> Iterator[CacheConnection]:
        with _begin(path, self._schema) as connection:
            seq, head_hash = connection.execute("SELECT * FROM position").fetchone() or (-1, "")
            if seq and not self._has_record(records, seq, head_hash):
                raise _OtherRecordsError
            connection.position = seq
            yield connection
            connection.commit()

    def _has_record(self, records: Records, seq: int, head_hash: str) -> bool:
        if records.hash_at(seq) == head_hash:
            return True
        with self._lab.reading() as latest:  # another thread may have used a newer snapshot
            return latest.hash_at(seq) == head_hash


def memory_cache(schema: tuple[str, ...]) -> AbstractContextManager[CacheConnection]:
    """Return an empty cache that is discarded when its block ends."""
    return _begin(":memory:", schema)


@contextmanager
def _begin(path: Path | str, schema: tuple[str, ...]) -> Iterator[CacheConnection]:
    """Open a cache, lock it, and create its tables if it is empty."""
    # The cache uses a rollback journal. A WAL file would be created and deleted for every request.
    connection = sqlite3.connect(
        path, _LOCK_TIMEOUT_S, isolation_level=None, factory=CacheConnection
    )
    with closing(connection):
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("BEGIN IMMEDIATE")
        if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            for statement in (*_POSITION_SCHEMA, *schema):
                connection.execute(statement)
        yield connection


class _OtherRecordsError(sqlite3.DatabaseError):
    """The cache was derived from records that are not in this database, as after a restore."""


@cache
def build_fingerprint() -> str:
    """Return a checksum of pycnolab's source. Any change of the code may change a derived value."""
    checksum, top = 0, Path(__file__).parents[2]
    for package in ("daq", "db"):
        for folder, subfolders, names in os.walk(top / package):
            subfolders[:] = sorted(set(subfolders) - {"__pycache__", "cli", "web"})
            for name in sorted(name for name in names if name.endswith(".py")):
                checksum = zlib.crc32(Path(folder, name).read_bytes(), checksum)
    return f"{checksum:08x}"


@cache
def _temporary_folder(lab_folder: Path) -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="pycnolab-cache-", ignore_cleanup_errors=True)
