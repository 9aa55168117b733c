"""The database file: opening it, and transactions on it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from db.errors import StoreError, explain
from db.ledger import Ledger
from db.records import Records
from db.rows import metadata

FORMAT = "0002"  # the newest migration
BUSY_TIMEOUT_S = 15.0
PRAGMAS = ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "recursive_triggers=ON")


class Store:
    """Safe to share between threads. Any number of processes may have the file open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)
        # Kept whole: a pool's checkout and return would add a fifth to a durable write.
        self._idle: list[Connection] = []

    @classmethod
    def open(cls, path: Path, *, create: bool = False) -> Self:
        """Open the records, bringing an older format up to date."""
        if not create and not path.exists():
            raise StoreError(f"{path} is missing. Put it back, or restore the lab from a backup.")
        store = cls(path)
        try:
            found = store._format()
            if found is None and not create:
                raise StoreError(
                    f"{path} holds no pycnolab records. Restore the lab from a backup."
                )
            if found != FORMAT:
                store._upgrade(found)
        except BaseException:
            store.close()
            raise
        return store

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def reading(self) -> Iterator[Records]:
        with self.transaction("BEGIN") as connection:
            yield Records(connection)

    @contextmanager
    def writing(self, operator: str) -> Iterator[Ledger]:
        """Take the write lock. The records are on disk when the block ends; an error undoes all."""
        with self.transaction("BEGIN IMMEDIATE") as connection:
            yield Ledger(connection, operator)

    @contextmanager
    def transaction(self, begin: str) -> Iterator[Connection]:
        try:
            connection = self._take()
            try:
                driver = connection.connection
                driver.cursor().execute(begin)
                yield connection
                driver.commit()
            except BaseException:
                connection.close()  # which rolls back
                raise
            self._idle.append(connection)
        except DBAPIError as error:
            raise explain(error.orig, self.path) from error
        except sqlite3.Error as error:
            raise explain(error, self.path) from error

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
            self.copy_to(self.path.with_name(f"records-format-{found}-{stamp}.sqlite"))
        try:
            # A batch alteration drops and remakes a table that others point to.
            with self.transaction("PRAGMA foreign_keys=OFF") as connection:
                upgrade.migrate(connection)
        finally:
            self.close()  # no connection without foreign keys may be used again

    def _take(self) -> Connection:
        try:
            return self._idle.pop()
        except IndexError:
            return self._engine.connect()

    def _connect(self) -> sqlite3.Connection:
        # We say BEGIN ourselves: left to the driver, DDL would survive a rollback.
        connection = sqlite3.connect(
            self.path, timeout=BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
        )
        try:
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
