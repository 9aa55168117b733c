"""Finding what was changed behind the product's back."""

import heapq
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection, inspect

from db import chain, triggers
from db.records import Records
from db.rows import metadata

TABLE_MISSING = "the table is missing"


class Problem(NamedTuple):
    table: str | None
    record: int | None
    message: str

    def __str__(self) -> str:
        place = " ".join(str(part) for part in (self.table, self.record) if part is not None)
        return f"{place}: {self.message}" if place else self.message


def check_store(records: Records) -> Iterator[Problem]:
    """Check the file, the triggers and the chain, in flat memory."""
    connection = records.connection
    for (finding,) in connection.exec_driver_sql("PRAGMA integrity_check"):
        if finding != "ok":
            yield Problem(None, None, f"the database file is damaged: {finding}")
    tables = set(inspect(connection).get_table_names())
    for name in sorted(metadata.tables.keys() - tables):
        yield Problem(name, None, TABLE_MISSING)
    yield from _check_triggers(connection)
    yield from _check_chain(connection, sorted(tables & metadata.tables.keys()))


def _check_triggers(connection: Connection) -> Iterator[Problem]:
    wanted, present = triggers.wanted(connection), triggers.present(connection)
    for name in sorted(wanted.keys() | present.keys()):
        if wanted.get(name) != present.get(name):
            state = (
                "missing" if name not in present else "altered" if name in wanted else "not ours"
            )
            yield Problem(None, None, f"trigger {name} is {state}")


def _stored_rows(connection: Connection, table: str) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """Rows as the database holds them, so that a damaged value cannot stop the check."""
    with connection.exec_driver_sql(f'SELECT * FROM "{table}" ORDER BY 1') as rows:
        names = list(rows.keys())
        for row in rows:
            yield row[0], table, dict(zip(names, row, strict=True))


def _check_chain(connection: Connection, tables: list[str]) -> Iterator[Problem]:
    in_order = heapq.merge(*(_stored_rows(connection, name) for name in tables), key=itemgetter(0))
    previous_seq, previous_hash = 0, chain.GENESIS
    for seq, group in groupby(in_order, key=itemgetter(0)):
        rows = {table: row for _, table, row in group}
        entry = rows.pop("ledger", None)
        if entry is not None:
            follows_on = seq == previous_seq + 1
            if not follows_on:
                yield Problem("ledger", previous_seq + 1, f"the chain has a gap from here to {seq}")
            yield from _check_entry(
                entry, rows.pop(entry["table_name"], None), previous_hash if follows_on else None
            )
            previous_seq, previous_hash = seq, entry["hash"]
        for table in rows:
            yield Problem(
                table,
                seq,
                "the record is not in the ledger: it was inserted, or its ledger entry was removed",
            )


def _check_entry(
    entry: dict[str, Any], row: dict[str, Any] | None, previous_hash: str | None
) -> Iterator[Problem]:
    table, seq = entry["table_name"], entry["seq"]
    if row is None:
        yield Problem(table, seq, "the ledger lists this record, but it is gone")
    elif row["recorded_at"] != entry["recorded_at"] or (
        previous_hash is not None and chain.link(previous_hash, table, row.items()) != entry["hash"]
    ):
        yield Problem(
            table, seq, "the record does not match its hash: it or its ledger entry was changed"
        )
