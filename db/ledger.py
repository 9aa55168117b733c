"""Append records to the hash chain, under the database's write lock."""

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
from db.columns import converters_for
from db.dependencies import Bound, Dependency, Watch
from db.records import DIALECT, LedgerHead, R, Records, T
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
_INSERT_ENTRY = "INSERT INTO ledger (seq, table_name, recorded_at, hash) VALUES (?, ?, ?, ?)"
_BULK_CACHE_KIB = 500_000
_BULK_ROW_COUNT = 1000
_CLOCK_TOLERANCE = timedelta(seconds=2)  # time services step a clock by less than this


class TableLayout:
    """The INSERT statement, the hash function and the value encoders of one table."""

    def __init__(self, table: Table) -> None:
        self.name = str(table.name)  # SQLAlchemy's str subclass is slow as a key or a value
        self.insert = str(insert(table).compile(dialect=DIALECT))
        self.hash_row = chain.row_hasher(table.name, table.columns.keys())
        self._values = itemgetter(*map(str, table.columns.keys()))
        self._encoders = [
            (index, converters[0])
            for index, column in enumerate(table.columns)
            if (converters := converters_for(column.type)) and column.name != "recorded_at"
        ]

    def encode(self, values: Mapping[str, Any]) -> list[Any]:
        """Return a row's stored values in column order. The caller sets `recorded_at` (index 1)."""
        stored = list(self._values(values))
        for index, encode in self._encoders:
            if stored[index] is not None:
                stored[index] = encode(stored[index])
        return stored


layout_of = cache(TableLayout)


def _as_text(value: object) -> str | None:
    return None if value is None else format(value, "f" if isinstance(value, Decimal) else "")


def _sort_key(value: Bound) -> tuple[bool, bool, Any]:
    """Return a key that sorts values of different types as SQLite does."""
    return isinstance(value, bytes), isinstance(value, str), value


class Ledger(Records):
    """One write transaction. Either all its records are stored, or none."""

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

    def record_clock_set_back(self) -> None:
        """Add an event if the current time is earlier than the time of the previous record."""
        last = self._last_stamp
        if last > self._stamp and datetime.fromisoformat(last) - self.now > _CLOCK_TOLERANCE:
            message = f"The clock was set back. The previous record is dated {last}."
            self.add(EventRow(kind=CLOCK_SET_BACK, message=message))

    def head(self) -> LedgerHead:
        """Return the head of the chain, including the records added in this transaction."""
        return LedgerHead(self._seq, self._hash)

    def has_changed(self, dependencies: Iterable[Dependency], since: LedgerHead) -> bool:
        """Return whether a record that was added after `since` matches one of the dependencies."""
        if self.head() == since:
            return False
        ranges: dict[Watch, dict[Bound, list[Dependency]]] = defaultdict(dict)
        for dependency in dependencies:
            ranges[dependency.watch].setdefault(dependency.value, []).append(dependency)
        return any(
            position is None or _sort_key(low) <= _sort_key(position) <= _sort_key(high)
            for watch, by_value in ranges.items()
            for _, value, position in self.watched_values(watch, since.seq)
            for _, _, low, high in by_value.get(value, ())
        )

    def add(self, row: R) -> R:
        """Append a record. Return it with its id, its time and its operator."""
        seq, layout = self._seq + 1, layout_of(row.table)
        values = vars(row) | {"id": seq, "recorded_at": self.now, "operator": self.operator}
        stored = layout.encode(values)
        stored[1] = self._stamp
        # Use the DB-API cursor directly, so that the hashed values are exactly the stored values.
        record_hash = layout.hash_row(self._hash, stored)
        self._cursor.execute(_INSERT_ENTRY, (seq, layout.name, self._stamp, record_hash))
        self._cursor.execute(layout.insert, stored)
        self._seq, self._hash = seq, record_hash
        self.clear_cache()
        if isinstance(row, RevisionRow | RetractionRow):
            self._last_correction = seq
        return row.from_values(values)

    def add_encoded(self, rows: Iterable[tuple[TableLayout, list[Any]]]) -> None:
        """Append many encoded records that already have ids."""
        tables: dict[str, list[Sequence[object]]] = defaultdict(list)
        entries, stamp, record_hash = tables[schema.ledger.name], self._stamp, self._hash
        for layout, stored in rows:
            stored[1] = stamp
            record_hash = layout.hash_row(record_hash, stored)
            entries.append((stored[0], layout.name, stamp, record_hash))
            tables[layout.name].append(stored)
        if len(entries) > _BULK_ROW_COUNT:  # a larger cache avoids slow cache spills
            self._cursor.execute(f"PRAGMA cache_size = -{_BULK_CACHE_KIB}")
        for table in metadata.sorted_tables:
            self._cursor.executemany(layout_of(table).insert, tables[table.name])
        self._seq, self._hash = self._seq + len(entries), record_hash
        vars(self).pop("_last_correction", None)  # the new records may include data corrections
        self.clear_cache()

    def revise(self, row: R, column: "ColumnOf[R, T]", value: T, reason: str) -> bool:
        """Record a new value for a column of a record. Return False if the value is unchanged."""
        assert column.name in row.revisable
        old, new = _as_text(getattr(self.get(type(row), row.id), column.name)), _as_text(value)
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
        """Mark a record as entered in error."""
        assert row.retractable
        self.add(RetractionRow(record_id=row.id, reason=reason))

    def store_file(self, name: str, content: bytes) -> int:
        """Store a file and return its id. A file with the same name and content is reused."""
        digest = sha256(content).hexdigest()
        existing = next(
            (file for file in self.where(FileRow.sha256, digest) if file.name == name), None
        )
        return (existing or self.add(FileRow(name=name, sha256=digest, content=content))).id
