"""Read the records as they were at an earlier position in the chain."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from db import schema
from db.records import R, Records, lookup_sql, row_decoder
from db.rows import TABLES

if TYPE_CHECKING:
    from db.rows import ColumnOf


class _PastRecords(Records):
    def _lookup(
        self, column: "ColumnOf[R, Any]", value: object, *, last_only: bool = False
    ) -> list[R]:
        self._cursor.execute(lookup_sql(column, last_only, "temp"), (value,))
        return list(map(row_decoder(column.table.name), self._cursor.fetchall()))

    def as_of(self, record_id: int) -> Records:
        return (
            self if super().as_of(record_id) is self else _PastRecords(self.connection, record_id)
        )


@contextmanager
def records_up_to(records: Records, seq: int) -> Iterator[Records]:
    """Yield the records up to and including `seq`. Do not use `records` inside the block.

    A temporary view takes the name of each table, so that no query sees a later record.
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
            yield _PastRecords(records.connection)
        finally:
            for name in keys:
                cursor.execute(f"DROP VIEW IF EXISTS temp.{name}")
