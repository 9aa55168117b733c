"""The database file: opening it, and transactions on it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Self

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from db import read_only
from db.errors import StoreError, explain
from db.keeper import Keeper
from db.ledger import Ledger
from db.queue import Queue
from db.records import Head, Records
from db.rows import metadata
from db.triggers import FORMAT_CHECK

if TYPE_CHECKING:
    from db.draft import Draft

FORMAT = "0003"  # the newest migration
BUSY_TIMEOUT_S = 15.0
_WRITE = "BEGIN IMMEDIATE"
PRAGMAS = (
    "journal_mode=WAL",
    "synchronous=FULL",
    "foreign_keys=ON",
    "recursive_triggers=ON",
    "trusted_schema=ON",  # SQLite's default; without it, a trigger cannot call FORMAT_CHECK
)


class Store:
    """Safe to share between threads. Any number of processes may have the file open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.read_only = False
        self._uri = read_only.uri_of(path, "mode=rwc")
        self._engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)
        # Kept whole: a pool's checkout and return would add a fifth to a durable write.
        self._readers: list[Connection] = []
        self._writers: list[Connection] = []
        self._queue, self._keeper = Queue(path), Keeper(self._connect_to_the_same)
        self._scratch = ExitStack()
        self._file: tuple[int, int] | None = None
        self._name = str(path)
        self._acknowledged = Head(0, "")

    @classmethod
    def open(cls, path: Path, *, create: bool = False, upgrade: bool = True) -> Self:
        """An older format is brought up to date: in a copy, if read-only or without `upgrade`."""
        if not create and not path.exists():
            raise StoreError(f"{path} is missing. Put it back, or restore the lab from a backup.")
        store = cls(path)
        try:
            if path.exists() and read_only.is_read_only(path):
                store._leave_untouched()
            found = store._format()
            if found is None and not create:
                raise StoreError(
                    f"{path} holds no pycnolab records. Restore the lab from a backup."
                )
            if found != FORMAT:
                if not (upgrade or store.read_only):
                    store._leave_untouched()
                store._upgrade(found)
            if not store.read_only:
                store._uri, store._file = read_only.uri_of(path, "mode=rw"), store._identity()
        except BaseException:
            store.close()
            raise
        return store

    def _leave_untouched(self) -> None:
        self.read_only, self._uri = True, read_only.uri_of(self.path, "immutable=1")
        if read_only.has_a_log(self.path) or self._format() != FORMAT:
            self._disconnect()
            copy = Path(self._scratch.enter_context(TemporaryDirectory()), self.path.name)
            read_only.copy(self.path, copy)
            self._uri = read_only.uri_of(copy, "mode=rw")

    def close(self) -> None:
        self._keeper.close()
        self._disconnect()
        self._scratch.close()

    def _disconnect(self) -> None:
        for idle in (self._readers, self._writers):
            with suppress(IndexError):  # another thread may take the last
                while True:
                    idle.pop().close()

    @contextmanager
    def reading(self) -> Iterator[Records]:
        with self.transaction("BEGIN") as connection:
            yield Records(connection)

    @contextmanager
    def drafting(self, operator: str) -> Iterator["Draft"]:
        from db.draft import Draft

        with self.transaction("BEGIN") as connection:
            with closing(Draft(connection, operator)) as draft:
                yield draft
            connection.connection.rollback()  # of its temporary tables

    @contextmanager
    def writing(self, operator: str) -> Iterator[Ledger]:
        """Take the write lock. The records are on disk when the block ends; an error undoes all."""
        if self.read_only:
            raise StoreError(
                f"{self.path} is read-only, and cannot be written. Check that you may "
                "write to the file and to its folder. Nothing was stored."
            )
        after_a_pause = self._keeper.is_idle and self._acknowledged.seq
        if after_a_pause:  # an open connection would not see that the file was overwritten
            self._disconnect()
        with self.transaction(_WRITE) as connection:
            ledger = Ledger(connection, operator)
            seq, link = self._acknowledged
            if after_a_pause and ledger.hash_at(seq) != link:
                self._file = (0, 0)
                raise self._replaced()
            ledger.note_the_clock()
            yield ledger
        self._require_the_same_file()
        self._acknowledged = ledger.head()
        self._keeper.written()

    @contextmanager
    def transaction(self, begin: str) -> Iterator[Connection]:
        self._require_the_same_file()
        idle = self._writers if begin is _WRITE else self._readers
        try:
            connection = self._take(idle)
            try:
                driver = connection.connection.dbapi_connection
                assert isinstance(driver, sqlite3.Connection)
                if begin is not _WRITE:
                    driver.execute(begin)
                elif not self._queue.wait(partial(_try_lock, driver), BUSY_TIMEOUT_S):
                    driver.execute(begin)  # which fails, in SQLite's own words
                yield connection
                driver.commit()
            except BaseException:
                connection.close()  # which rolls back
                raise
            idle.append(connection)
        except DBAPIError as error:
            raise explain(error.orig, self.path) from error
        except sqlite3.Error as error:
            raise explain(error, self.path) from error

    def _identity(self) -> tuple[int, int] | None:
        try:
            found = os.stat(self._name)  # noqa: PTH116 - twice for every write
        except OSError:
            return None
        return found.st_dev, found.st_ino

    def _require_the_same_file(self) -> None:
        if self._file and self._identity() != self._file:
            raise self._replaced()

    def _replaced(self) -> StoreError:
        return StoreError(
            f"{self.path} was moved or replaced while pycnolab was running, so this was not "
            "stored in it. Start pycnolab again, and see where your work stands."
        )

    def copy_to(self, target: Path) -> None:
        """Write a consistent copy, whoever else is at work."""
        with self.reading() as records:
            source = records.connection.connection.driver_connection
            assert isinstance(source, sqlite3.Connection)
            copy = sqlite3.connect(target)
            try:
                source.backup(copy)
            finally:
                copy.close()

    def _upgrade(self, found: str | None) -> None:
        """Back up, then migrate in one transaction: a failure leaves the old format whole."""
        from db import upgrade  # Alembic is slow to import

        if found is not None:
            if found not in upgrade.known_formats():
                raise StoreError(
                    f"{self.path} is in format {found}, from a newer release of pycnolab. "
                    "Install that release; the records were not touched."
                )
            stamp = datetime.now(UTC).strftime("%Y%m%dT%H%M%S")
            if not self.read_only:
                self.copy_to(self.path.with_name(f"records-format-{found}-{stamp}.sqlite"))
        try:
            # A batch alteration drops and remakes a table that others point to.
            with self.transaction("PRAGMA foreign_keys=OFF") as connection:
                upgrade.migrate(connection)
        finally:
            self._disconnect()  # no connection without foreign keys may be used again

    def _take(self, idle: list[Connection]) -> Connection:
        try:
            return idle.pop()
        except IndexError:
            connection = self._engine.connect()
        if idle is self._writers:  # they wait in the queue instead
            connection.connection.cursor().execute("PRAGMA busy_timeout = 0")
        return connection

    def _connect_to_the_same(self) -> sqlite3.Connection:
        if self._identity() != self._file:
            raise FileNotFoundError(self.path)
        return self._connect()

    def _connect(self) -> sqlite3.Connection:
        # We say BEGIN ourselves: left to the driver, DDL would survive a rollback.
        connection = sqlite3.connect(
            self._uri,
            timeout=BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
            uri=True,
        )
        try:
            connection.create_function(FORMAT_CHECK, 1, FORMAT.__ne__, deterministic=True)
            for pragma in PRAGMAS:
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _format(self) -> str | None:
        with self.transaction("BEGIN") as connection:
            if not connection.dialect.has_table(connection, "alembic_version"):
                return None
            found = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
            return None if found is None else str(found)


def _try_lock(driver: sqlite3.Connection) -> bool:
    try:
        driver.execute(_WRITE)
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise
        return False
    return True


@contextmanager
def scratch_records() -> Iterator[Records]:
    """Empty tables in memory, with no chain, for records that came from elsewhere."""
    engine = create_engine("sqlite://")
    try:
        with engine.connect() as connection:
            metadata.create_all(connection)
            yield Records(connection)
    finally:
        engine.dispose()
