"""The records as they were at an earlier moment, so that what followed from them can be seen."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from db import schema
from db.records import R, Records, lookup_of, reader_of
from db.rows import TABLES

if TYPE_CHECKING:
    from db.rows import ColumnOf


class _Past(Records):
    def _stored(
        self, column: "ColumnOf[R, Any]", value: object, *, last_only: bool = False
    ) -> list[R]:
        self._cursor.execute(lookup_of(column, last_only, "temp"), (value,))
        return list(map(reader_of(column.table.name), self._cursor.fetchall()))

    def as_of(self, record_id: int) -> Records:
        return self if super().as_of(record_id) is self else _Past(self.connection, record_id)


@contextmanager
def up_to(records: Records, seq: int) -> Iterator[Records]:
    """With nothing after this record. Meanwhile `records` must not be used.

    A temporary view takes the name of each table, so that every query sees the past.
    """
    if seq >= records.head().seq:
        yield records
        return
    keys = dict.fromkeys(TABLES, "id") | {schema.ledger.name: "seq"}
    with closing(records.connection.connection.cursor()) as cursor:
        for name, key in keys.items():
            cursor.execute(
                f"CREATE TEMP VIEW {name} AS SELECT * FROM main.{name} WHERE {key} <= {seq:d}"
            )
        try:
            yield _Past(records.connection)
        finally:
            for name in keys:
                cursor.execute(f"DROP VIEW IF EXISTS temp.{name}")
