"""Appending records to the chain, under the database's write lock."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import cache
from hashlib import sha256
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Table, insert

from db import chain, schema
from db.columns import conversions
from db.records import DIALECT, Head, R, Records, T
from db.rows import Row, metadata
from db.schema import (
    EventRow,
    FileRow,
    RetractionRow,
    RevisionRow,
)

if TYPE_CHECKING:
    from db.rows import ColumnOf

CLOCK_SET_BACK = "clock-set-back"
_LAST_ENTRY = "SELECT seq, hash, recorded_at FROM ledger ORDER BY seq DESC LIMIT 1"
_ENTRY = "INSERT INTO ledger (seq, table_name, recorded_at, hash) VALUES (?, ?, ?, ?)"
_BULK_CACHE_KIB = 500_000
_CLOCK_SLACK = timedelta(seconds=2)  # time services step a clock by less than this


class Layout:
    """How one table's rows are stored."""

    def __init__(self, table: Table) -> None:
        self.name = str(table.name)  # SQLAlchemy's own kind of text is slow as a key or a value
        self.insert = str(insert(table).compile(dialect=DIALECT))
        self.link = chain.linker(table.name, table.columns.keys())
        self._values = itemgetter(*map(str, table.columns.keys()))
        self._encoders = [
            (at, ways[0])
            for at, column in enumerate(table.columns)
            if (ways := conversions(column.type)) and column.name != "recorded_at"
        ]

    def stored(self, values: Mapping[str, Any]) -> list[Any]:
        """In the order of the columns. The time, which is the second, is for the caller to put."""
        stored = list(self._values(values))
        for at, encode in self._encoders:
            if stored[at] is not None:
                stored[at] = encode(stored[at])
        return stored


layout_of = cache(Layout)


def _as_text(value: object) -> str | None:
    return None if value is None else format(value, "f" if isinstance(value, Decimal) else "")


class Ledger(Records):
    """One write transaction. All its records are stored, or none."""

    def __init__(self, connection: Connection, operator: str) -> None:
        super().__init__(connection)
        self.operator = operator
        self.now = datetime.now(UTC)
        self._stamp = self.now.isoformat(timespec="microseconds")
        self._cursor.execute(_LAST_ENTRY)
        self._seq: int
        self._hash: str
        self._last_stamp: str
        self._seq, self._hash, self._last_stamp = self._cursor.fetchone() or (0, chain.GENESIS, "")

    def note_the_clock(self) -> None:
        last = self._last_stamp
        if last > self._stamp and datetime.fromisoformat(last) - self.now > _CLOCK_SLACK:
            message = f"The clock was set back: the record before this is dated {last}."
            self.add(EventRow(kind=CLOCK_SET_BACK, message=message))

    def head(self) -> Head:
        return Head(self._seq, self._hash)

    def add(self, row: R) -> R:
        """Append a record, and give it back with its id, its time and its operator."""
        seq, layout = self._seq + 1, layout_of(row.table)
        values = vars(row) | {"id": seq, "recorded_at": self.now, "operator": self.operator}
        stored = layout.stored(values)
        stored[1] = self._stamp
        # On the driver's own cursor: the values hashed must be the very values stored.
        link = layout.link(self._hash, stored)
        self._cursor.execute(_ENTRY, (seq, layout.name, self._stamp, link))
        self._cursor.execute(layout.insert, stored)
        self._seq, self._hash = seq, link
        self.forget()
        if isinstance(row, RevisionRow | RetractionRow):
            self._last_correction = seq
        return row.of(values)

    def add_stored(self, rows: Iterable[tuple[Layout, list[Any]]]) -> None:
        """Append many records that have their ids, and that correct nothing."""
        tables: dict[str, list[Sequence[object]]] = defaultdict(list)
        entries, stamp, link = tables[schema.ledger.name], self._stamp, self._hash
        for layout, stored in rows:
            stored[1] = stamp
            link = layout.link(link, stored)
            entries.append((stored[0], layout.name, stamp, link))
            tables[layout.name].append(stored)
        self._cursor.execute(f"PRAGMA cache_size = -{_BULK_CACHE_KIB}")  # or it spills, and slows
        for table in metadata.sorted_tables:
            self._cursor.executemany(layout_of(table).insert, tables[table.name])
        self._seq, self._hash = self._seq + len(entries), link
        self.forget()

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
        self._seq, self._hash = super().head()

    def keep_file(self, name: str, content: bytes) -> int:
        digest = sha256(content).hexdigest()
        kept = next(
            (file for file in self.where(FileRow.sha256, digest) if file.name == name), None
        )
        return (kept or self.add(FileRow(name=name, sha256=digest, content=content))).id
