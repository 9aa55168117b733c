"""Appending records to the chain, under the database's write lock."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import cache
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, Table, insert
from sqlalchemy.dialects import sqlite

from db import chain, schema
from db.records import Records

_DIALECT = sqlite.dialect()  # type: ignore[no-untyped-call, unused-ignore]
_LAST_ENTRY = "SELECT seq, hash, recorded_at FROM ledger ORDER BY seq DESC LIMIT 1"
_BULK_CACHE_KIB = 500_000
_CLOCK_SLACK = timedelta(seconds=2)  # time services step a clock by less than this


@cache
def _insertion(table: Table) -> tuple[str, dict[str, Callable[..., Any] | None]]:
    """The table's INSERT, and for each column the function that gives its stored form."""
    encoders = {column.name: column.type.bind_processor(_DIALECT) for column in table.columns}
    return str(insert(table).compile(dialect=_DIALECT)), encoders


class Ledger(Records):
    """One write transaction. All its records are stored, or none."""

    def __init__(self, connection: Connection, operator: str) -> None:
        super().__init__(connection)
        self.operator = operator
        self.now = datetime.now(UTC)
        # The driver's own cursor: the values hashed must be the very values stored.
        self._cursor = connection.connection.cursor()
        self._cursor.execute(_LAST_ENTRY)
        seq, link, last_time = self._cursor.fetchone() or (0, chain.GENESIS, None)
        self._seq: int = seq
        self._hash: str = link
        if last_time and datetime.fromisoformat(last_time) - self.now > _CLOCK_SLACK:
            self.append(
                schema.events,
                kind="clock-set-back",
                message=f"The clock was set back: the record before this is dated {last_time}.",
            )

    def append(self, table: Table, /, **values: object) -> int:
        """Add a record and return its id. `operator` may name someone else, as a sheet does."""
        seq = self._seq + 1
        statement, encoders = _insertion(table)
        stored: dict[str, object] = dict.fromkeys(encoders)
        given = {"operator": self.operator, **values, "id": seq, "recorded_at": self.now}
        for name, value in given.items():
            encode = encoders[name]
            stored[name] = encode(value) if encode else value
        link = chain.link(self._hash, table.name, stored.items())
        entry = (seq, table.name, stored["recorded_at"], link)
        self._cursor.execute(_insertion(schema.ledger)[0], entry)
        self._cursor.execute(statement, tuple(stored.values()))
        self._seq, self._hash = seq, link
        return seq

    def expect_many(self) -> None:
        """Keep the indexes in memory: pages that spill into a long log are slow to find again."""
        self._cursor.execute(f"PRAGMA cache_size = -{_BULK_CACHE_KIB}")

    def next_number(self, table: Table) -> int:
        """The next of a table's gapless numbers; the write lock keeps it ours."""
        last = self.latest(table)
        return 1 if last is None else int(last.number) + 1

    def keep_file(self, name: str, content: bytes) -> int:
        digest = sha256(content).hexdigest()
        if kept := self.latest(schema.files, sha256=digest, name=name):
            return int(kept.id)
        return self.append(schema.files, name=name, sha256=digest, content=content)
