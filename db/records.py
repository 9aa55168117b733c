"""Reading records, all from one snapshot of the store."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, Executable, Row, Table, bindparam, func, select

from db import chain, schema
from db.errors import StoreError

Record = Row[Any]


class Head(NamedTuple):
    """The chain's last link, which vouches for all before it."""

    seq: int
    hash: str


@cache
def _matching(table: Table, columns: tuple[str, ...], *, last_only: bool) -> Executable:
    query = select(table).where(*(table.c[name] == bindparam(name) for name in columns))
    return query.order_by(table.c.id.desc()).limit(1) if last_only else query.order_by(table.c.id)


class Records:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def get(self, table: Table, record_id: int) -> Record:
        record = self.latest(table, id=record_id)
        if record is None:
            raise StoreError(
                f"Record {record_id} is missing from {table.name}. Run `pycnolab verify`."
            )
        return record

    def optional(self, table: Table, record_id: int | None) -> Record | None:
        """Follow a link that may be empty."""
        return None if record_id is None else self.get(table, record_id)

    def where(self, table: Table, /, **equal: object) -> Sequence[Record]:
        """The records with these values, oldest first."""
        return self.select(_matching(table, tuple(equal), last_only=False), **equal)

    def latest(self, table: Table, /, **equal: object) -> Record | None:
        return self.first(_matching(table, tuple(equal), last_only=True), **equal)

    def select(self, query: Executable, /, **parameters: object) -> Sequence[Record]:
        return self.connection.execute(query, parameters).all()

    def first(self, query: Executable, /, **parameters: object) -> Record | None:
        return self.connection.execute(query, parameters).first()

    def stream(self, query: Executable, /, **parameters: object) -> Iterator[Record]:
        """Rows one at a time, in flat memory."""
        with self.connection.execute(query, parameters) as rows:
            yield from rows

    def file_without_content(self, file_id: int | None) -> Record | None:
        columns = (column for column in schema.files.columns if column.name != "content")
        return self.first(select(*columns).where(schema.files.c.id == file_id))

    def count(self, table: Table) -> int:
        return self.connection.execute(select(func.count()).select_from(table)).scalar_one()

    def head(self) -> Head:
        entries = schema.ledger.c
        last = self.first(select(entries.seq, entries.hash).order_by(entries.seq.desc()).limit(1))
        return Head(last.seq, last.hash) if last else Head(0, chain.GENESIS)

    def hash_at(self, seq: int) -> str | None:
        entry = self.first(select(schema.ledger.c.hash).where(schema.ledger.c.seq == seq))
        return entry.hash if entry else None
