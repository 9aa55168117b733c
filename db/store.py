"""Open the database file, and run transactions on it."""

import os
import random
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from db import read_only
from db.checkpoints import CHECKPOINT_PRAGMAS, WalCheckpointer
from db.errors import LabChanged, StoreError, UpgradeBlocked, to_store_error
from db.ledger import Ledger
from db.records import LedgerHead, Records
from db.rows import metadata
from db.triggers import FORMAT_CHECK
from db.write_queue import BEGIN_WRITE, WriteQueue, try_write_lock

if TYPE_CHECKING:
    from db.staging import StagedTransaction

FORMAT = "0005"  # the newest migration
BUSY_TIMEOUT_S = 15.0
UPGRADE_WAIT_S = 5.0  # for other commands to finish
PRAGMAS = (
    "journal_mode=WAL",
    "synchronous=FULL",
    "foreign_keys=ON",
    "recursive_triggers=ON",
    "trusted_schema=ON",  # SQLite's default; without it, a trigger cannot call FORMAT_CHECK
)

T = TypeVar("T")


class Store:
    """One database file. Threads may share a Store, and several processes may open the file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.read_only = False
        self._uri = read_only.sqlite_uri(path, "mode=rwc")
        self._engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)
        # Idle connections. A pool's checkout and return would add 20 % to a durable write.
        self._readers: list[Connection] = []
        self._writers: list[Connection] = []
        self._queue = WriteQueue(path)
        self._checkpointer = WalCheckpointer(path, self._connect_if_not_replaced)
        self._snapshot: read_only.Snapshot | None = None
        self._snapshot_users = 0
        self._snapshot_lock = threading.Lock()
        self._file_id: tuple[int, int] | None = None
        self._name = str(path)
        self._last_committed = LedgerHead(0, "")
        self._last_offset_check: tuple[int | None, LedgerHead] | None = None

    @classmethod
    def open(cls, path: Path, *, create: bool = False, upgrade: bool = True) -> Self:
        """Open a database, and upgrade an older format.

        If the file is read-only or `upgrade` is false, a private copy is upgraded instead.
        """
        if not create and not path.exists():
            raise StoreError(
                f"{path} is missing. Return the file to its folder, or restore the lab from a "
                "backup."
            )
        store = cls(path)
        try:
            store.read_only = path.exists() and read_only.is_read_only(path)
            if (
                not store.read_only
                and (stored_format := store._read_format(may_be_empty=create)) != FORMAT
            ):
                if upgrade:
                    store._upgrade(stored_format)
                else:
                    store.read_only = True
            if store.read_only:
                store._take_snapshot(copy=False)
            else:
                store._uri, store._file_id = (
                    read_only.sqlite_uri(path, "mode=rw"),
                    store._current_file_id(),
                )
        except BaseException:
            store.close()
            raise
        return store

    def _take_snapshot(self, *, copy: bool) -> None:
        """Start to read the lab as it is now, without writing to its folder."""
        self._drop_snapshot()
        self._snapshot = read_only.Snapshot(self.path, copy=copy)
        self._uri = self._snapshot.uri
        try:
            if self._snapshot.is_copy:
                if (stored_format := self._read_format()) != FORMAT:
                    self._upgrade(stored_format)
                return
            with suppress(StoreError):  # a concurrent write can cause this, so check a copy
                if self._read_format() == FORMAT:
                    return
        except BaseException:
            self._drop_snapshot()
            raise
        self._take_snapshot(copy=True)

    def _drop_snapshot(self) -> None:
        self._disconnect()
        if self._snapshot:
            self._snapshot.close()
            self._snapshot = None

    def close(self) -> None:
        """Finish any pending checkpoint, and close all connections."""
        # If these are the file's last connections, SQLite itself copies and deletes the log.
        self._disconnect()
        self._checkpointer.close()
        self._drop_snapshot()

    def _disconnect(self) -> None:
        for idle in (self._readers, self._writers):
            with suppress(IndexError):  # another thread may take the last connection
                while True:
                    idle.pop().close()

    @contextmanager
    def reading(self) -> Iterator[Records]:
        """Yield a consistent snapshot of the records. Writers are not blocked."""
        with self._read_transaction() as connection:
            yield Records(connection)

    @contextmanager
    def staging(self, operator: str) -> Iterator["StagedTransaction"]:
        """Yield a transaction that stages records in memory, without taking the write lock."""
        from db.staging import StagedTransaction

        with self._read_transaction() as connection:
            with closing(StagedTransaction(connection, operator)) as draft:
                yield draft
            connection.connection.rollback()  # drops the temporary tables

    @contextmanager
    def writing(
        self, operator: str, record_utc_offset: Callable[[Ledger], None] | None = None
    ) -> Iterator[Ledger]:
        """Take the write lock, and yield a ledger.

        The records are on disk when the block ends. An exception discards all of them.
        `record_utc_offset` is called first, unless the previous transaction called it, the offset
        is the same, and no other process has written since.
        """
        if self.read_only:
            raise StoreError(
                f"{self.path} is read-only, and cannot be written. Check that you have permission "
                "to write to the file and its folder. Nothing was stored."
            )
        was_idle = self._checkpointer.is_idle and self._last_committed.seq
        if was_idle:  # an open connection would not see that the file was overwritten
            self._disconnect()
        self._checkpointer.before_write(BUSY_TIMEOUT_S)
        needs_checkpoint = False
        try:
            with self._transaction(BEGIN_WRITE) as connection:
                ledger = Ledger(connection, operator)
                seq, committed_hash = self._last_committed
                if was_idle and ledger.hash_at(seq) != committed_hash:
                    self._file_id = (0, 0)
                    raise self._replaced_error()
                # Even after an error: this lock may have blocked another process's last checkpoint.
                needs_checkpoint = True
                ledger.record_clock_set_back()
                offset_s = time.localtime().tm_gmtoff if record_utc_offset else None
                if record_utc_offset and (offset_s, ledger.head()) != self._last_offset_check:
                    record_utc_offset(ledger)
                yield ledger
        finally:
            if needs_checkpoint:
                self._checkpointer.after_write()
        self._require_same_file()
        self._last_committed = head = ledger.head()
        self._last_offset_check = offset_s, head

    def _read_transaction(self) -> AbstractContextManager[Connection]:
        return self._snapshot_transaction() if self.read_only else self._transaction("BEGIN")

    @contextmanager
    def _snapshot_transaction(self) -> Iterator[Connection]:
        """Read an up-to-date snapshot. Raise LabChanged if a write may have disturbed the read."""
        with self._snapshot_lock:
            if not (self._snapshot and (self._snapshot_users or self._snapshot.is_current())):
                self._take_snapshot(copy=True)  # the lab is in use, so more writes are likely
            snapshot = self._snapshot
            self._snapshot_users += 1
        assert snapshot
        try:
            with self._transaction("BEGIN") as connection:
                yield connection
        finally:
            with self._snapshot_lock:
                self._snapshot_users -= 1
            if not (snapshot.is_copy or snapshot.is_current()):
                raise LabChanged(self.path)  # replaces any error that the disturbed read caused

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        self._require_same_file()
        idle = self._writers if begin is BEGIN_WRITE else self._readers
        try:
            connection = self._take_connection(idle)
            try:
                driver = _sqlite_connection(connection)
                if begin is not BEGIN_WRITE:
                    driver.execute(begin)
                elif not self._queue.wait(partial(try_write_lock, driver), BUSY_TIMEOUT_S):
                    driver.execute(begin)  # raises SQLite's own "locked" error
                yield connection
                driver.commit()
            except BaseException:
                connection.close()  # closing rolls back the transaction
                raise
            idle.append(connection)
        except DBAPIError as error:
            raise to_store_error(error.orig, self.path) from error
        except sqlite3.Error as error:
            raise to_store_error(error, self.path) from error

    def _current_file_id(self) -> tuple[int, int] | None:
        try:
            status = os.stat(self._name)  # noqa: PTH116 - called twice for every write
        except OSError:
            return None
        return status.st_dev, status.st_ino

    def _require_same_file(self) -> None:
        if self._file_id and self._current_file_id() != self._file_id:
            raise self._replaced_error()

    def _replaced_error(self) -> StoreError:
        return StoreError(
            f"{self.path} was moved or replaced while pycnolab was running, so this change was "
            "not stored in it. Restart pycnolab, and check which of your recent changes were "
            "saved."
        )

    def copy_to(self, target: Path) -> None:
        """Write a consistent copy of the database, even while other processes are writing."""

        def copy() -> None:
            with self._read_transaction() as connection:
                _back_up(connection, target)

        retry_if_changed(copy)

    def _upgrade(self, stored_format: str | None) -> None:
        """Back up, then migrate in one transaction, so that a failure changes nothing.

        An existing lab is upgraded only while no other process has it open, because that process
        may be an older release.
        """
        from db import upgrade  # Alembic is slow to import

        deadline = time.monotonic() + UPGRADE_WAIT_S
        while stored_format != FORMAT:
            if stored_format is not None and stored_format not in upgrade.known_formats():
                raise StoreError(
                    f"{self.path} is in format {stored_format}, from a newer release of pycnolab. "
                    "Install "
                    "that release. The records were not changed."
                )
            if self._try_to_migrate(is_shared=stored_format is not None and not self.read_only):
                return
            if time.monotonic() > deadline:
                raise UpgradeBlocked(self.path)
            time.sleep(random.uniform(0.02, 0.2))  # so that two upgrading processes take turns
            stored_format = self._read_format()

    def _try_to_migrate(self, *, is_shared: bool) -> bool:
        """Return False if the file `is_shared` and another connection has it open."""
        from db import upgrade

        try:
            # A batch alteration drops and recreates a table that other tables refer to.
            with self._transaction("PRAGMA foreign_keys=OFF") as connection:
                if is_shared:
                    if not _try_exclusive_access(_sqlite_connection(connection)):
                        return False
                    stored_format, stamp = (
                        _read_format_version(connection),
                        f"{datetime.now(UTC):%Y%m%dT%H%M%S}",
                    )
                    if stored_format == FORMAT:  # another process has already upgraded the file
                        return True
                    backup = self.path.with_name(f"records-format-{stored_format}-{stamp}.sqlite")
                    _back_up(connection, backup)
                upgrade.migrate(connection)
                return True
        finally:
            self._disconnect()  # no connection without foreign keys may be used again

    def _take_connection(self, idle: list[Connection]) -> Connection:
        try:
            return idle.pop()
        except IndexError:
            connection = self._engine.connect()
        try:
            # An open connection prevents an upgrade, so only a new one can find another format.
            if self._file_id and _read_format_version(connection) not in (FORMAT, None):
                raise StoreError(
                    f"The format of {self.path} changed while pycnolab was running. Nothing was "
                    "stored. Restart pycnolab, using the release that upgraded the lab."
                )
            if idle is self._writers:  # writers wait in the WriteQueue instead
                _sqlite_connection(connection).execute("PRAGMA busy_timeout = 0")
        except BaseException:
            connection.close()
            raise
        return connection

    def _connect_if_not_replaced(self) -> sqlite3.Connection:
        if self._current_file_id() != self._file_id:
            raise FileNotFoundError(self.path)
        return self._connect()

    def _connect(self) -> sqlite3.Connection:
        # Issue BEGIN explicitly. With the driver's default, DDL would survive a rollback.
        connection = sqlite3.connect(
            self._uri,
            timeout=BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
            uri=True,
        )
        try:
            connection.create_function(FORMAT_CHECK, 1, FORMAT.__ne__, deterministic=True)
            for pragma in (*PRAGMAS, *CHECKPOINT_PRAGMAS):
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _read_format(self, *, may_be_empty: bool = False) -> str | None:
        with self._transaction("BEGIN") as connection:
            stored_format = _read_format_version(connection)
        if stored_format is None and not may_be_empty:
            raise StoreError(
                f"{self.path} contains no pycnolab records. Restore the lab from a backup."
            )
        return stored_format


def retry_if_changed(read: Callable[[], T]) -> T:
    """Call `read`, and again if the lab changed meanwhile. The second call reads a private copy."""
    try:
        return read()
    except LabChanged:
        return read()


def _sqlite_connection(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.dbapi_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


def _read_format_version(connection: Connection) -> str | None:
    driver = _sqlite_connection(connection)
    if not driver.execute("PRAGMA table_info(alembic_version)").fetchall():
        return None
    rows = driver.execute("SELECT version_num FROM alembic_version").fetchall()
    return str(rows[0][0]) if rows else None


def _back_up(connection: Connection, target: Path) -> None:
    with closing(sqlite3.connect(target)) as copy:
        _sqlite_connection(connection).backup(copy)


def _try_exclusive_access(driver: sqlite3.Connection) -> bool:
    """Lock the file until this connection closes. Return False if another connection is open.

    In WAL mode even an idle connection holds a shared lock on the file.
    """
    driver.execute("PRAGMA busy_timeout = 0")
    driver.execute("PRAGMA locking_mode = EXCLUSIVE")
    is_locked = try_write_lock(driver)
    driver.rollback()
    return is_locked


@contextmanager
def in_memory_records() -> Iterator[Records]:
    """Yield empty in-memory tables without a hash chain, for records from another source."""
    engine = create_engine("sqlite://")
    try:
        with engine.connect() as connection:
            metadata.create_all(connection)
            yield Records(connection)
    finally:
        engine.dispose()
