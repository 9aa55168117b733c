"""Appending records to the chain, under the database's write lock."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import cache
from hashlib import sha256
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Table, insert

from db import chain, schema
from db.records import DIALECT, R, Records, T
from db.rows import Row
from db.schema import (
    CertificateRow,
    ConversionRow,
    EventRow,
    FileRow,
    RetractionRow,
    RevisionRow,
    RunRow,
)

if TYPE_CHECKING:
    from db.rows import ColumnOf

CLOCK_SET_BACK = "clock-set-back"
_LAST_ENTRY = "SELECT seq, hash, recorded_at FROM ledger ORDER BY seq DESC LIMIT 1"
_BULK_CACHE_KIB = 500_000
_CLOCK_SLACK = timedelta(seconds=2)  # time services step a clock by less than this


@cache
def _insertion(table: Table) -> tuple[str, dict[str, Callable[..., Any] | None]]:
    """The table's INSERT, and for each column the function that gives its stored form."""
    encoders = {column.name: column.type.bind_processor(DIALECT) for column in table.columns}
    return str(insert(table).compile(dialect=DIALECT)), encoders


def _as_text(value: object) -> str | None:
    return None if value is None else format(value, "f" if isinstance(value, Decimal) else "")


class Ledger(Records):
    """One write transaction. All its records are stored, or none."""

    def __init__(self, connection: Connection, operator: str) -> None:
        super().__init__(connection)
        self.operator = operator
        self.now = datetime.now(UTC)
        self._cursor.execute(_LAST_ENTRY)
        seq, link, last_time = self._cursor.fetchone() or (0, chain.GENESIS, None)
        self._seq: int = seq
        self._hash: str = link
        if last_time and datetime.fromisoformat(last_time) - self.now > _CLOCK_SLACK:
            message = f"The clock was set back: the record before this is dated {last_time}."
            self.add(EventRow(kind=CLOCK_SET_BACK, message=message))

    def add(self, row: R) -> R:
        """Append a record, and give it back with its id, its time and its operator."""
        seq = self._seq + 1
        statement, encoders = _insertion(row.table)
        values = vars(row) | {"id": seq, "recorded_at": self.now, "operator": self.operator}
        stored = {
            name: encode(values[name]) if encode and values[name] is not None else values[name]
            for name, encode in encoders.items()
        }
        # On the driver's own cursor: the values hashed must be the very values stored.
        link = chain.link(self._hash, row.table.name, stored.items())
        entry = (seq, row.table.name, stored["recorded_at"], link)
        self._cursor.execute(_insertion(schema.ledger)[0], entry)
        self._cursor.execute(statement, tuple(stored.values()))
        self._seq, self._hash = seq, link
        self._remembered.clear()
        if isinstance(row, RevisionRow | RetractionRow):
            self._last_correction = seq
        return row.of(values)

    def revise(self, row: R, column: "ColumnOf[R, T]", value: T, reason: str) -> bool:
        """Give a column of a record a new value. False if it has that value already."""
        assert column.name in row.revisable
        old, new = (
            _as_text(each) for each in (getattr(self.get(type(row), row.id), column.name), value)
        )
        if old != new:
            self.add(
                RevisionRow(
                    record_id=row.id,
                    table_name=row.table.name,
                    column_name=column.name,
                    old=old,
                    new=new,
                    reason=reason,
                )
            )
        return old != new

    def retract(self, row: Row, reason: str) -> None:
        assert row.retractable
        self.add(RetractionRow(record_id=row.id, reason=reason))

    def keep_nothing(self) -> None:
        """Undo all that was added, as a dry run's last act."""
        self.connection.connection.rollback()

    def expect_many(self) -> None:
        """Keep the indexes in memory: pages that spill into a long log are slow to find again."""
        self._cursor.execute(f"PRAGMA cache_size = -{_BULK_CACHE_KIB}")

    def next_number(self, kind: type[RunRow | CertificateRow | ConversionRow]) -> int:
        """The next of a table's gapless numbers; the write lock keeps it ours."""
        self._cursor.execute(f"SELECT max(number) FROM {kind.table.name}")
        return int(self._cursor.fetchall()[0][0] or 0) + 1

    def keep_file(self, name: str, content: bytes) -> int:
        digest = sha256(content).hexdigest()
        kept = next(
            (file for file in self.where(FileRow.sha256, digest) if file.name == name), None
        )
        return (kept or self.add(FileRow(name=name, sha256=digest, content=content))).id
