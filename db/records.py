"""Read typed records from one snapshot of the database."""

from collections.abc import Callable, Generator, Hashable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from datetime import date, datetime
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    CursorResult,
    Executable,
    Table,
    and_,
    bindparam,
    exists,
    func,
    or_,
    select,
)
from sqlalchemy.dialects import sqlite
from sqlalchemy.sql.util import find_tables

from db import chain
from db.columns import converters_for
from db.dependencies import Watch, watch
from db.errors import DamagedRecords
from db.rows import TABLES, Row, linked_table
from db.schema import (
    CertificateRow,
    ConversionRow,
    FileRow,
    JobDraftRow,
    MethodVerificationRow,
    ReportRow,
    RestoreRow,
    ResultRow,
    RetractionRow,
    RevisionRow,
    RunRow,
    ledger,
)

if TYPE_CHECKING:
    from db.rows import ColumnOf

R = TypeVar("R", bound=Row)
T = TypeVar("T")
NumberedRow = (
    RunRow | CertificateRow | ConversionRow | ReportRow | MethodVerificationRow | JobDraftRow
)

DIALECT = sqlite.dialect()  # type: ignore[no-untyped-call, unused-ignore]
MAX_RECORD_ID = 2**62  # greater than the id of any record
MAX_CHARACTER = chr(0x10FFFF)
_CACHE_SIZE = 2000
_MISSING: Any = object()
_NO_CONTEXT = nullcontext()
_REVISED_VALUES = watch(RevisionRow.old), watch(RevisionRow.new)


_REVISIONS_INVOLVING = select(RevisionRow.id).where(
    RevisionRow.table_name == bindparam("table"),
    RevisionRow.column_name == bindparam("column"),
    or_(RevisionRow.old == bindparam("value"), RevisionRow.new == bindparam("value")),
    RevisionRow.id < bindparam("before"),
)

_HEAD = select(ledger.c.seq, ledger.c.hash).order_by(ledger.c.seq.desc()).limit(1)
_HASH_AT = select(ledger.c.hash).where(ledger.c.seq == bindparam("seq"))
_TIME_AT = select(ledger.c.recorded_at).where(ledger.c.seq == bindparam("seq"))


class LedgerHead(NamedTuple):
    """The last ledger entry. Its hash depends on every earlier record."""

    seq: int
    hash: str


@cache
def lookup_sql(column: Column[Any], newest_first: bool, database: str = "main") -> str:
    """Return the SQL that selects rows by one column.

    The SQL names the database, because a staged transaction's views take the names of the tables.
    """
    table = column.table
    query = select(table).where(column == bindparam("value"))
    ordered = query.order_by(table.c.id.desc() if newest_first else table.c.id)
    text = str(ordered.compile(dialect=DIALECT)).replace("\nFROM ", f"\nFROM {database}.")
    return text + " LIMIT 1" * newest_first


@cache
def _last_id_query(table: Table) -> Executable:
    return select(func.max(table.c.id))


@cache
def _all_ids_query(table: Table) -> Executable:
    return select(table.c.id).order_by(table.c.id)


@lru_cache(maxsize=100)
def tables_in(query: Any) -> set[str]:
    """Return the names of the tables of records that a query reads."""
    found = find_tables(query, check_columns=True, include_joins=True)
    return {table.name for table in found if getattr(table, "name", None) in TABLES}


@cache
def row_decoder(table_name: str) -> Callable[[Any], Any]:
    """Return a function that converts a table's stored values to a typed row."""
    kind = TABLES[table_name]
    names = [str(column.name) for column in kind.table.columns]
    decoders = [
        (str(column.name), converters[1])
        for column in kind.table.columns
        if (converters := converters_for(column.type))
    ]

    def read(stored: tuple[Any, ...]) -> Row:
        row = kind.__new__(kind)
        values = row.__dict__ = dict(zip(names, stored))  # noqa: B905 - strict costs 10 %
        for name, decode in decoders:
            if (value := values[name]) is not None:
                values[name] = decode(value)
        return row

    return read


def decode_revision_value(revision: RevisionRow, text: str | None) -> Any:
    """Convert a revision's old or new value to the type of the revised column."""
    kind = TABLES[revision.table_name].table.c[revision.column_name].type
    decode = kind.result_processor(DIALECT, None) or kind.python_type
    return None if text is None else decode(text)


def is_not_retracted(kind: type[Row]) -> ColumnElement[bool]:
    """Return the SQL condition that a row has no retraction.

    Do not use this for a table whose retractions can be undone.
    """
    return ~exists().where(RetractionRow.record_id == kind.id)


def is_latest_result(kind: type[ResultRow]) -> ColumnElement[bool]:
    """Return the SQL condition that a result has not been recalculated since."""
    later = kind.table.alias()
    return ~exists().where(later.c.run_id == kind.run_id, later.c.id > kind.id)


class Records:
    """A snapshot of the records. Revisions are applied, and look-ups skip retracted rows.

    Look-ups by one column bypass SQLAlchemy, because one web page can make thousands of them.
    """

    def __init__(
        self, connection: Connection, before: int = MAX_RECORD_ID, database: str = "main"
    ) -> None:
        self.connection = connection
        self._cursor = connection.connection.cursor()
        self._cache: dict[Hashable, Any] = {}
        self._previous_cache: dict[Hashable, Any] = {}
        self._found_rows: dict[tuple[Column[Any], object, bool], list[Any]] = {}
        self._before = before
        self._database = database  # "temp" if views hide the later records

    def as_of(self, record_id: int) -> "Records":
        """Return the same records, with only the data corrections that precede `record_id`."""
        is_unchanged = record_id > self._last_correction or not self.has_corrections
        return self if is_unchanged else self._with_corrections_before(record_id)

    def _with_corrections_before(self, record_id: int) -> "Records":
        return Records(self.connection, record_id, self._database)

    def untracked(self) -> AbstractContextManager[None]:
        """Return a context manager for reads whose dependencies the caller declares itself.

        This and `depends_on` have an effect only in `db.tracking.TrackedRecords`.
        """
        return _NO_CONTEXT

    def depends_on(
        self,
        rows: Watch,
        value: int | str,
        low: int | date | None = None,
        high: int | date | None = None,
    ) -> None:
        """Declare that a new row with this value, within this range, could change the result."""

    @property
    def has_corrections(self) -> bool:
        """Whether the lab has any revision or retraction."""
        return bool(self._last_correction)

    @property
    def without_corrections(self) -> "Records":
        """The records as first stored, with no revision or retraction applied."""
        return self.cached("without corrections", lambda: self.as_of(0))

    def get(self, kind: type[R], record_id: int) -> R:
        """Return the record with this id, even if retracted. Raise DamagedRecords if missing."""
        for row in self._lookup(kind.id, record_id):
            return self._apply_revisions(row) if self._last_correction else row
        raise DamagedRecords(f"Record {record_id} is missing from the table {kind.table.name}.")

    def get_optional(self, kind: type[R], record_id: int | None) -> R | None:
        """Return the record with this id, or None if the id is None."""
        return None if record_id is None else self.get(kind, record_id)

    def where(self, column: "ColumnOf[R, Any]", value: object) -> list[R]:
        """Return the records that have this value in the column, oldest first."""
        rows = self._lookup(column, value)
        if not self._last_correction:
            return rows
        if revisions := self.revisions_involving(column, value):
            ids = {*(row.id for row in rows), *(revision.record_id for revision in revisions)}
            kind = TABLES[column.table.name]
            candidates: list[Any] = [self.get(kind, row_id) for row_id in sorted(ids)]
            matching = (row for row in candidates if getattr(row, column.name) == value)
            return [row for row in matching if not self.retraction_of(row)]
        return [self._apply_revisions(row) for row in rows if not self.retraction_of(row)]

    def latest(self, column: "ColumnOf[R, Any]", value: object) -> R | None:
        """Return the newest record that has this value in the column, or None."""
        rows = self._lookup(column, value, last_only=True)
        if not self._last_correction:
            return rows[0] if rows else None
        if self.revisions_involving(column, value) or any(map(self.retraction_of, rows)):
            return next(reversed(self.where(column, value)), None)
        return self._apply_revisions(rows[0]) if rows else None

    def all(self, kind: type[R]) -> list[R]:
        """Return all records of a table that are not retracted, oldest first."""
        rows = self.rows(kind, _all_ids_query(kind.table))
        return [row for row in rows if not self.retraction_of(row)]

    def column_equals(self, column: "ColumnOf[Any, Any]", value: object) -> ColumnElement[bool]:
        """Return the SQL condition that the column has this value after its revisions."""
        kind = TABLES[column.table.name]
        revised = {revision.record_id for revision in self.revisions_involving(column, value)}
        if not revised:
            return column == value
        matching = [
            row_id for row_id in revised if getattr(self.get(kind, row_id), column.name) == value
        ]
        return or_(and_(column == value, kind.id.not_in(revised)), kind.id.in_(matching))

    def revisions_involving(self, column: "ColumnOf[Any, Any]", value: object) -> list[RevisionRow]:
        """Return the revisions that changed the column to this value or from this value."""
        if not (self._last_correction and column.name in TABLES[column.table.name].revisable):
            return []
        parameters = {"table": column.table.name, "column": column.name, "before": self._before}

        def find() -> list[RevisionRow]:
            for revisions in _REVISED_VALUES:
                self.depends_on(revisions, str(value))
            with self.untracked():
                return self.rows(RevisionRow, _REVISIONS_INVOLVING, value=str(value), **parameters)

        return self.cached((column, value), find)

    def revisions_of(self, row: Row) -> list[RevisionRow]:
        """Return the revisions of a record, oldest first."""
        revisions = (
            self._lookup(RevisionRow.record_id, row.id)
            if row.revisable and self._last_correction
            else []
        )
        return [revision for revision in revisions if revision.id < self._before]

    def retraction_of(self, row: Row) -> RetractionRow | None:
        """Return the retraction that is in force, or None if the row is valid."""
        if not (row.retractable and self._last_correction):
            return None
        retractions = self.retraction_chain(row)
        return retractions[-1] if len(retractions) % 2 else None

    def retraction_chain(self, row: Row) -> list[RetractionRow]:
        """Return the row's retraction, the retraction that undoes it, and so on, oldest first.

        A record can have only one retraction, so each reversal retracts the previous retraction.
        """
        found = self._lookup(RetractionRow.record_id, row.id)
        if found and found[0].id < self._before:
            return [found[0], *self.retraction_chain(found[0])]
        return []

    def first_value_from(self, column: "ColumnOf[Any, str]", start: str) -> str | None:
        """Return the first value of an indexed column that does not sort before `start`."""
        name = f'"{column.name}"'
        query = f"SELECT min({name}) FROM main.{column.table.name} WHERE {name} >= ?"
        self._cursor.execute(query, (start,))
        value: str | None = self._cursor.fetchall()[0][0]
        return value

    def watched_values(self, rows: Watch, after: int) -> Iterator[tuple[int, Any, Any]]:
        """Yield the id, the value and the position in the range of each row after an id."""
        columns = ", ".join(f'"{name}"' if name else "0" for name in rows[1:3])
        query = f"SELECT id, {columns} FROM {self._database}.{rows.table} WHERE id > ? ORDER BY id"
        with closing(self.connection.connection.cursor()) as cursor:
            cursor.execute(query, (after,))
            for record_id, stored, position in iter(cursor.fetchone, None):
                yield record_id, rows.value_of(stored), position

    def last(self, kind: type[R]) -> R | None:
        """Return the newest record of a table, even if it is retracted, or None."""
        return self.first(kind, _last_id_query(kind.table))

    def rows(self, kind: type[R], ids: Executable, /, **parameters: object) -> list[R]:
        """Return the records whose ids the query selects, in the query's order."""
        return [self.get(kind, record_id) for record_id in self.values(ids, **parameters)]

    def first(self, kind: type[R], ids: Executable, /, **parameters: object) -> R | None:
        """Return the record whose id the query selects first, or None."""
        return self.get_optional(kind, self._execute(ids, parameters).scalar())

    def values(self, query: Executable, /, **parameters: object) -> list[Any]:
        """Return the values in the query's first column."""
        return list(self._execute(query, parameters).scalars())

    def stream(
        self, query: Executable, /, **parameters: object
    ) -> Generator[tuple[Any, ...], None, None]:
        """Yield the query's rows one at a time, using constant memory."""
        with self._execute(query, parameters) as rows:
            yield from map(tuple, rows)

    def is_referenced(self, row: Row) -> bool:
        """Return whether any other record has a foreign key to this record."""
        links = (column for kind in TABLES.values() for column in kind.table.columns)
        return any(
            self._execute(select(exists().where(column == row.id)), {}).scalar()
            for column in links
            if linked_table(column) is type(row)
        )

    def file_without_content(self, file_id: int | None) -> FileRow | None:
        """Return a file's record without loading its content, or None if there is no such file."""
        columns = (column for column in FileRow.table.columns if column is not FileRow.content)
        found = self.connection.execute(select(*columns).where(FileRow.id == file_id)).first()
        return FileRow.from_values(found._asdict()) if found else None

    def count(self, kind: type[Row]) -> int:
        """Return the number of rows in a table, including retracted rows."""
        return self.connection.execute(select(func.count()).select_from(kind.table)).scalar_one()

    def next_number(self, kind: type[NumberedRow]) -> int:
        """Return the next number of a numbered table. Only the write lock reserves that number.

        Numbers are consecutive, except that a restore skips the numbers that the original lab may
        have issued after the backup.
        """
        self._cursor.execute(f"SELECT max(number) FROM main.{kind.table.name}")
        number = int(self._cursor.fetchall()[0][0] or 0) + 1
        restore = self.last(RestoreRow) if kind in (CertificateRow, ReportRow) else None
        if restore is None:
            return number
        return max(number, restore.next_report if kind is ReportRow else restore.next_certificate)

    def head(self) -> LedgerHead:
        """Return the sequence number and hash of the last ledger entry."""
        return LedgerHead(*self.connection.execute(_HEAD).first() or (0, chain.GENESIS))

    def hash_at(self, seq: int) -> str | None:
        """Return the hash of a ledger entry, or None if there is no such entry."""
        return next(iter(self.values(_HASH_AT, seq=seq)), None)

    def time_at(self, seq: int) -> datetime | None:
        """Return the time of a ledger entry, or None if there is no such entry."""
        return next(iter(self.values(_TIME_AT, seq=seq)), None)

    def cached(self, key: Hashable, calculate: Callable[[], T]) -> T:
        """Return the result of `calculate`, cached under `key` until a record is added."""
        value: T = self._cache.get(key, _MISSING)
        if value is _MISSING:
            value = self._previous_cache[key] if key in self._previous_cache else calculate()
            if len(self._cache) >= _CACHE_SIZE:  # entries survive only if they are used again
                self._previous_cache, self._cache = self._cache, {}
            self._cache[key] = value
        return value

    def cached_until_correction(self, key: Hashable, calculate: Callable[[], T]) -> T:
        """Like `cached`, for a result that only a revision or a retraction can change."""
        return self.cached(key, calculate)

    def clear_cache(self) -> None:
        """Discard all cached results."""
        self._found_rows.clear()
        if self._cache:
            self._cache, self._previous_cache = {}, {}

    @cached_property
    def _last_correction(self) -> int:
        """The id of the last revision or retraction. If 0, look-ups need not check for any."""
        self._cursor.execute("SELECT max(id) FROM revisions UNION SELECT max(id) FROM retractions")
        return max(int(last or 0) for (last,) in self._cursor.fetchall())

    def _execute(self, query: Executable, parameters: dict[str, object]) -> CursorResult[Any]:
        return self.connection.execute(query, parameters)

    def _lookup(
        self, column: "ColumnOf[R, Any]", value: object, *, last_only: bool = False
    ) -> list[R]:
        """Return the rows with this stored value, ignoring revisions and retractions."""
        rows = self._found_rows.get(key := (column, value, last_only))
        if rows is None:
            self._cursor.execute(lookup_sql(column, last_only, self._database), (value,))
            rows = list(map(row_decoder(column.table.name), self._cursor.fetchall()))
            if len(self._found_rows) >= _CACHE_SIZE:
                self._found_rows.clear()
            if column.table is not FileRow.table:  # a file can be large
                self._found_rows[key] = rows
        return rows[:]

    def _apply_revisions(self, row: R) -> R:
        for revision in self.revisions_of(row):
            if revision.column_name in row.revisable:
                setattr(row, revision.column_name, decode_revision_value(revision, revision.new))
        return row
