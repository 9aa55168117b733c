"""Read the records as they were at an earlier position in the chain."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from db import schema
from db.records import Records
from db.rows import TABLES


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
            yield Records(records.connection, database="temp")
        finally:
            for name in keys:
                cursor.execute(f"DROP VIEW IF EXISTS temp.{name}")
