"""Reading records, all from one snapshot of the store."""

from collections.abc import Callable, Generator, Hashable
from datetime import datetime
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    CursorResult,
    Executable,
    and_,
    bindparam,
    exists,
    func,
    or_,
    select,
)
from sqlalchemy.dialects import sqlite

from db import chain
from db.columns import conversions
from db.errors import DamagedRecords
from db.rows import TABLES, Row, linked_table
from db.schema import (
    CertificateRow,
    ConversionRow,
    FileRow,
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
Numbered = RunRow | CertificateRow | ConversionRow | ReportRow

DIALECT = sqlite.dialect()  # type: ignore[no-untyped-call, unused-ignore]
LAST_ID = 2**62  # beyond any record's
LAST_CHARACTER = chr(0x10FFFF)
_REMEMBERED = 500
_UNKNOWN: Any = object()


_MOVES = select(RevisionRow.id).where(
    RevisionRow.table_name == bindparam("table"),
    RevisionRow.column_name == bindparam("column"),
    or_(RevisionRow.old == bindparam("value"), RevisionRow.new == bindparam("value")),
    RevisionRow.id < bindparam("before"),
)


class Head(NamedTuple):
    """The chain's last link, which vouches for all before it."""

    seq: int
    hash: str


@cache
def lookup_of(column: Column[Any], newest_first: bool, database: str = "main") -> str:
    """The database is named, since a draft's views take the names of its tables."""
    table = column.table
    query = select(table).where(column == bindparam("value"))
    ordered = query.order_by(table.c.id.desc() if newest_first else table.c.id)
    text = str(ordered.compile(dialect=DIALECT)).replace("\nFROM ", f"\nFROM {database}.")
    return text + " LIMIT 1" * newest_first


@cache
def reader_of(table_name: str) -> Callable[[Any], Any]:
    kind = TABLES[table_name]
    names = [str(column.name) for column in kind.table.columns]
    decoders = [
        (str(column.name), ways[1])
        for column in kind.table.columns
        if (ways := conversions(column.type))
    ]

    def read(stored: tuple[Any, ...]) -> Row:
        row = kind.__new__(kind)
        values = row.__dict__ = dict(zip(names, stored))  # noqa: B905 - a tenth of its time
        for name, decode in decoders:
            if (value := values[name]) is not None:
                values[name] = decode(value)
        return row

    return read


def revised_value(revision: RevisionRow, text: str | None) -> Any:
    """A revision's old or new value, in its column's own type."""
    kind = TABLES[revision.table_name].table.c[revision.column_name].type
    decode = kind.result_processor(DIALECT, None) or kind.python_type
    return None if text is None else decode(text)


def stands(kind: type[Row]) -> ColumnElement[bool]:
    """For a query: the row has no retraction. Not for a table whose retractions are undone."""
    return ~exists().where(RetractionRow.record_id == kind.id)


def is_current(kind: type[ResultRow]) -> ColumnElement[bool]:
    """For a query: the result has not been worked out again."""
    later = kind.table.alias()
    return ~exists().where(later.c.run_id == kind.run_id, later.c.id > kind.id)


class Records:
    """Rows come as their revisions leave them, and a look-up passes over those struck out.

    Look-ups by one column go straight to the driver, as a page makes thousands of them.
    """

    def __init__(self, connection: Connection, before: int = LAST_ID) -> None:
        self.connection = connection
        self._cursor = connection.connection.cursor()
        self._remembered: dict[Hashable, Any] = {}
        self._half_forgotten: dict[Hashable, Any] = {}
        self._before = before

    def as_of(self, record_id: int) -> "Records":
        """The same records, with only the corrections made before this one."""
        is_the_same = record_id > self._last_correction or not self.has_corrections
        return self if is_the_same else Records(self.connection, record_id)

    @property
    def has_corrections(self) -> bool:
        return bool(self._last_correction)

    @property
    def as_written(self) -> "Records":
        return self.cached("as written", lambda: self.as_of(0))

    def get(self, kind: type[R], record_id: int) -> R:
        for row in self._stored(kind.id, record_id):
            return self._revised(row) if self._last_correction else row
        raise DamagedRecords(f"Record {record_id} is missing from {kind.table.name}.")

    def optional(self, kind: type[R], record_id: int | None) -> R | None:
        """Follow a link that may be empty."""
        return None if record_id is None else self.get(kind, record_id)

    def where(self, column: "ColumnOf[R, Any]", value: object) -> list[R]:
        """The records with this value, oldest first."""
        rows = self._stored(column, value)
        if not self._last_correction:
            return rows
        if moved := self.moves(column, value):
            ids = {*(row.id for row in rows), *(each.record_id for each in moved)}
            now: list[Any] = [self.get(TABLES[column.table.name], each) for each in sorted(ids)]
            here = (row for row in now if getattr(row, column.name) == value)
            return [row for row in here if not self.retraction_of(row)]
        return [self._revised(row) for row in rows if not self.retraction_of(row)]

    def latest(self, column: "ColumnOf[R, Any]", value: object) -> R | None:
        rows = self._stored(column, value, last_only=True)
        if not self._last_correction:
            return rows[0] if rows else None
        if self.moves(column, value) or any(map(self.retraction_of, rows)):
            return next(reversed(self.where(column, value)), None)
        return self._revised(rows[0]) if rows else None

    def all(self, kind: type[R]) -> list[R]:
        rows = self.rows(kind, select(kind.id).order_by(kind.id))
        return [row for row in rows if not self.retraction_of(row)]

    def has(self, column: "ColumnOf[Any, Any]", value: object) -> ColumnElement[bool]:
        """For a query: the column has this value, as its revisions leave it."""
        kind = TABLES[column.table.name]
        moved = {each.record_id for each in self.moves(column, value)}
        if not moved:
            return column == value
        here = [each for each in moved if getattr(self.get(kind, each), column.name) == value]
        return or_(and_(column == value, kind.id.not_in(moved)), kind.id.in_(here))

    def moves(self, column: "ColumnOf[Any, Any]", value: object) -> list[RevisionRow]:
        """The revisions that gave a column this value, or took it away."""
        if not (self._last_correction and column.name in TABLES[column.table.name].revisable):
            return []
        which = {"table": column.table.name, "column": column.name, "before": self._before}
        return self.cached(
            (column, value), lambda: self.rows(RevisionRow, _MOVES, value=str(value), **which)
        )

    def revisions_of(self, row: Row) -> list[RevisionRow]:
        found = (
            self._stored(RevisionRow.record_id, row.id)
            if row.revisable and self._last_correction
            else []
        )
        return [each for each in found if each.id < self._before]

    def retraction_of(self, row: Row) -> RetractionRow | None:
        """Return the retraction that is in force, or None if the row is valid."""
        if not (row.retractable and self._last_correction):
            return None
        marks = self.retraction_chain(row)
        return marks[-1] if len(marks) % 2 else None

    def retraction_chain(self, row: Row) -> list[RetractionRow]:
        """Return the row's retraction, the retraction that undoes it, and so on, oldest first.

        A record can have only one retraction, so each change of mind retracts the previous one.
        """
        found = self._stored(RetractionRow.record_id, row.id)
        if found and found[0].id < self._before:
            return [found[0], *self.retraction_chain(found[0])]
        return []

    def first_from(self, column: "ColumnOf[Any, str]", start: str) -> str | None:
        """Return the first value of an indexed column that does not sort before `start`."""
        name = f'"{column.name}"'
        query = f"SELECT min({name}) FROM main.{column.table.name} WHERE {name} >= ?"
        self._cursor.execute(query, (start,))
        value: str | None = self._cursor.fetchall()[0][0]
        return value

    def last(self, kind: type[R]) -> R | None:
        return self.first(kind, select(func.max(kind.id)))

    def rows(self, kind: type[R], ids: Executable, /, **parameters: object) -> list[R]:
        """The records whose ids a query selects, in its order."""
        return [self.get(kind, each) for each in self.values(ids, **parameters)]

    def first(self, kind: type[R], ids: Executable, /, **parameters: object) -> R | None:
        return self.optional(kind, self._execute(ids, parameters).scalar())

    def values(self, query: Executable, /, **parameters: object) -> list[Any]:
        """A query's first column."""
        return list(self._execute(query, parameters).scalars())

    def stream(
        self, query: Executable, /, **parameters: object
    ) -> Generator[tuple[Any, ...], None, None]:
        """Whatever a query selects, one row at a time, in flat memory."""
        with self._execute(query, parameters) as rows:
            yield from map(tuple, rows)

    def is_cited(self, row: Row) -> bool:
        """Whether any other record links to this one."""
        links = (column for kind in TABLES.values() for column in kind.table.columns)
        return any(
            self._execute(select(exists().where(column == row.id)), {}).scalar()
            for column in links
            if linked_table(column) is type(row)
        )

    def file_without_content(self, file_id: int | None) -> FileRow | None:
        columns = (column for column in FileRow.table.columns if column is not FileRow.content)
        found = self.connection.execute(select(*columns).where(FileRow.id == file_id)).first()
        return FileRow.of(found._asdict()) if found else None

    def count(self, kind: type[Row]) -> int:
        return self.connection.execute(select(func.count()).select_from(kind.table)).scalar_one()

    def next_number(self, kind: type[Numbered]) -> int:
        """The next of a table's numbers. Only the write lock keeps it ours.

        They have no gap, but where a restore passed over those that a lost lab may have given.
        """
        self._cursor.execute(f"SELECT max(number) FROM main.{kind.table.name}")
        number = int(self._cursor.fetchall()[0][0] or 0) + 1
        restore = self.last(RestoreRow) if kind in (CertificateRow, ReportRow) else None
        if restore is None:
            return number
        return max(number, restore.next_report if kind is ReportRow else restore.next_certificate)

    def head(self) -> Head:
        last = select(ledger.c.seq, ledger.c.hash).order_by(ledger.c.seq.desc()).limit(1)
        return Head(*self.connection.execute(last).first() or (0, chain.GENESIS))

    def hash_at(self, seq: int) -> str | None:
        return next(iter(self.values(select(ledger.c.hash).where(ledger.c.seq == seq))), None)

    def time_at(self, seq: int) -> datetime | None:
        return next(
            iter(self.values(select(ledger.c.recorded_at).where(ledger.c.seq == seq))), None
        )

    def cached(self, key: Hashable, work_out: Callable[[], T]) -> T:
        """What follows from the records is worked out once, until one is added."""
        found: T = self._remembered.get(key, _UNKNOWN)
        if found is _UNKNOWN:
            found = self._half_forgotten[key] if key in self._half_forgotten else work_out()
            if len(self._remembered) >= _REMEMBERED:  # only what is asked for again is kept
                self._half_forgotten, self._remembered = self._remembered, {}
            self._remembered[key] = found
        return found

    def forget(self) -> None:
        if self._remembered:
            self._remembered, self._half_forgotten = {}, {}

    @cached_property
    def _last_correction(self) -> int:
        """Its id; 0 in a lab that has none, whose look-ups are then spared the search."""
        self._cursor.execute("SELECT max(id) FROM revisions UNION SELECT max(id) FROM retractions")
        return max(int(last or 0) for (last,) in self._cursor.fetchall())

    def _execute(self, query: Executable, parameters: dict[str, object]) -> CursorResult[Any]:
        return self.connection.execute(query, parameters)

    def _stored(
        self, column: "ColumnOf[R, Any]", value: object, *, last_only: bool = False
    ) -> list[R]:
        self._cursor.execute(lookup_of(column, last_only), (value,))
        return list(map(reader_of(column.table.name), self._cursor.fetchall()))

    def _revised(self, row: R) -> R:
        for each in self.revisions_of(row):
            if each.column_name in row.revisable:
                setattr(row, each.column_name, revised_value(each, each.new))
        return row
