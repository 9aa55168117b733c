"""Reading records, all from one snapshot of the store."""

from collections.abc import Callable, Hashable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from sqlalchemy import Column, Connection, Executable, bindparam, exists, func, select
from sqlalchemy.dialects import sqlite

from db import chain
from db.errors import StoreError
from db.rows import TABLES, Row, linked_table
from db.schema import FileRow, ledger

if TYPE_CHECKING:
    from db.rows import ColumnOf

R = TypeVar("R", bound=Row)
T = TypeVar("T")

DIALECT = sqlite.dialect()  # type: ignore[no-untyped-call, unused-ignore]
LAST_ID = 2**62  # beyond any record's
_REMEMBERED = 200


class Head(NamedTuple):
    """The chain's last link, which vouches for all before it."""

    seq: int
    hash: str


@cache
def _lookup(column: Column[Any], newest_first: bool) -> str:
    table = column.table
    query = select(table).where(column == bindparam("value"))
    ordered = query.order_by(table.c.id.desc() if newest_first else table.c.id)
    return str(ordered.compile(dialect=DIALECT)) + " LIMIT 1" * newest_first


@cache
def _reader(table_name: str) -> Callable[[Any], Any]:
    kind = TABLES[table_name]
    names = [column.name for column in kind.table.columns]
    decoders = [
        (column.name, decode)
        for column in kind.table.columns
        if (decode := column.type.result_processor(DIALECT, None))
    ]

    def read(stored: tuple[Any, ...]) -> Row:
        values = dict(zip(names, stored, strict=True))
        for name, decode in decoders:
            if values[name] is not None:
                values[name] = decode(values[name])
        return kind.of(values)

    return read


class Records:
    """Look-ups by one column go straight to the driver, as a page makes thousands of them."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._cursor = connection.connection.cursor()
        self._remembered: dict[Hashable, Any] = {}

    def get(self, kind: type[R], record_id: int) -> R:
        for row in self._matching(kind.id, record_id, newest_first=False):
            return row
        raise StoreError(
            f"Record {record_id} is missing from {kind.table.name}. Run `pycnolab verify`."
        )

    def optional(self, kind: type[R], record_id: int | None) -> R | None:
        """Follow a link that may be empty."""
        return None if record_id is None else self.get(kind, record_id)

    def where(self, column: "ColumnOf[R, Any]", value: object) -> list[R]:
        """The records with this value, oldest first."""
        return list(self._matching(column, value, newest_first=False))

    def latest(self, column: "ColumnOf[R, Any]", value: object) -> R | None:
        return next(self._matching(column, value, newest_first=True), None)

    def all(self, kind: type[R]) -> list[R]:
        return self.rows(kind, select(kind.id).order_by(kind.id))

    def last(self, kind: type[R]) -> R | None:
        return self.first(kind, select(func.max(kind.id)))

    def rows(self, kind: type[R], ids: Executable, /, **parameters: object) -> list[R]:
        """The records whose ids a query selects, in its order."""
        return [self.get(kind, each) for each in self.values(ids, **parameters)]

    def first(self, kind: type[R], ids: Executable, /, **parameters: object) -> R | None:
        return self.optional(kind, self.connection.scalar(ids, parameters))

    def values(self, query: Executable, /, **parameters: object) -> list[Any]:
        """A query's first column."""
        return list(self.connection.scalars(query, parameters))

    def stream(self, query: Executable, /, **parameters: object) -> Iterator[tuple[Any, ...]]:
        """Whatever a query selects, one row at a time, in flat memory."""
        with self.connection.execute(query, parameters) as rows:
            yield from map(tuple, rows)

    def is_cited(self, row: Row) -> bool:
        """Whether any other record links to this one."""
        links = (column for kind in TABLES.values() for column in kind.table.columns)
        return any(
            self.connection.scalar(select(exists().where(column == row.id)))
            for column in links
            if linked_table(column) is type(row)
        )

    def file_without_content(self, file_id: int | None) -> FileRow | None:
        columns = (column for column in FileRow.table.columns if column is not FileRow.content)
        found = self.connection.execute(select(*columns).where(FileRow.id == file_id)).first()
        return FileRow.of(found._asdict()) if found else None

    def count(self, kind: type[Row]) -> int:
        return self.connection.execute(select(func.count()).select_from(kind.table)).scalar_one()

    def head(self) -> Head:
        last = select(ledger.c.seq, ledger.c.hash).order_by(ledger.c.seq.desc()).limit(1)
        return Head(*self.connection.execute(last).first() or (0, chain.GENESIS))

    def hash_at(self, seq: int) -> str | None:
        return next(iter(self.values(select(ledger.c.hash).where(ledger.c.seq == seq))), None)

    def remembered(self, key: Hashable, work_out: Callable[[], T]) -> T:
        """What follows from the records is worked out once, until one is added."""
        if key not in self._remembered:
            found = work_out()
            if len(self._remembered) >= _REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = found
        kept: T = self._remembered[key]
        return kept

    def _matching(
        self, column: "ColumnOf[R, Any]", value: object, *, newest_first: bool
    ) -> Iterator[R]:
        self._cursor.execute(_lookup(column, newest_first), (value,))
        return map(_reader(column.table.name), self._cursor.fetchall())
