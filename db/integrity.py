"""Detect damage to the database, and changes that were made outside pycnolab."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

from sqlalchemy import Connection, inspect

from db import chain, triggers
from db.records import MAX_RECORD_ID, Records
from db.rows import metadata
from db.store import Store

TABLE_MISSING = "This table is missing from the laboratory database."
_NOT_LISTED = (
    "The record has no entry in the list of record checksums (the hash chain). Either the "
    "record was added outside pycnolab, or its checksum was removed."
)
_CHANGED = (
    "The record does not match its checksum. Either the record or its stored checksum was changed."
)
_BATCH_SIZE = 200

# A row's id; its table's hash function and the index of `recorded_at`; and its stored values.
_StoredRow = tuple[int, tuple[chain.RowHasher, int], tuple[Any, ...]]
_END: _StoredRow = MAX_RECORD_ID, (chain.row_hasher("", ["id"]), 0), ()


class IntegrityProblem(NamedTuple):
    """A failed check, with the table and the record id where they are known."""

    table: str | None
    record: int | None
    message: str

    def __str__(self) -> str:
        location = " ".join(str(part) for part in (self.table, self.record) if part is not None)
        return f"{location}: {self.message}" if location else self.message


def check_database_file(store: Store) -> list[IntegrityProblem]:
    """Run SQLite's integrity check, and return the problems that it reports."""
    with store.reading() as records:
        findings = records.connection.exec_driver_sql("PRAGMA integrity_check").scalars()
        damage = [finding for finding in findings if finding != "ok"]
    return [
        IntegrityProblem(None, None, f"The database file is damaged: {detail}") for detail in damage
    ]


def check_records(records: Records) -> Iterator[IntegrityProblem]:
    """Check the tables, the triggers and the hash chain, using constant memory."""
    connection = records.connection
    tables = set(inspect(connection).get_table_names())
    for name in sorted(metadata.tables.keys() - tables):
        yield IntegrityProblem(name, None, TABLE_MISSING)
    yield from _check_triggers(connection)
    with ExitStack() as stack:  # after an error, cursors must close before their connection
        yield from _check_chain(
            {
                name: stack.enter_context(closing(_stored_rows(connection, name)))
                for name in sorted(tables & metadata.tables.keys())
            }
        )


def _check_triggers(connection: Connection) -> Iterator[IntegrityProblem]:
    expected, installed = triggers.expected(connection), triggers.installed(connection)
    for name in sorted(expected.keys() | installed.keys()):
        if name not in installed:
            yield IntegrityProblem(
                None,
                None,
                f"The trigger {name} is missing. A trigger is a database rule that protects the "
                "records.",
            )
        elif name not in expected:
            yield IntegrityProblem(
                None,
                None,
                f"The trigger {name} was not created by pycnolab. A trigger is a database rule "
                "that can block or change records.",
            )
        elif expected[name] != installed[name]:
            yield IntegrityProblem(
                None,
                None,
                f"The trigger {name} was altered. A trigger is a database rule that protects the "
                "records.",
            )


def _stored_rows(connection: Connection, table: str) -> Generator[_StoredRow]:
    """Yield a table's rows without decoding them, so that a damaged value cannot stop the check."""
    with closing(connection.connection.cursor()) as cursor:
        cursor.execute(f'SELECT * FROM "{table}" ORDER BY 1')
        names = [column[0] for column in cursor.description or ()]
        table_info = chain.row_hasher(table, names), names.index("recorded_at")
        while rows := cursor.fetchmany(1 if table == "files" else _BATCH_SIZE):
            for row in rows:
                yield row[0], table_info, row


def _check_chain(streams: dict[str, Iterator[_StoredRow]]) -> Iterator[IntegrityProblem]:
    """Check each ledger entry against its record, reading all tables in parallel in id order."""
    entries = streams.pop("ledger", ())
    next_rows = {name: next(stream, _END) for name, stream in streams.items()}
    previous_seq, previous_hash = 0, chain.GENESIS
    for seq, _, (_, table, recorded_at, stored_hash, *_) in entries:
        is_consecutive = seq == previous_seq + 1
        if not is_consecutive:
            yield IntegrityProblem(
                "ledger",
                previous_seq + 1,
                f"The list of record checksums has a gap from this record to record {seq}.",
            )
        record_id, (hash_row, time_index), row = next_rows.get(table, _END)
        while record_id < seq:
            yield IntegrityProblem(table, record_id, _NOT_LISTED)
            record_id, (hash_row, time_index), row = next_rows[table] = next(streams[table], _END)
        if record_id != seq:
            yield IntegrityProblem(
                table,
                seq,
                "This record is missing from the database, although the list of record checksums "
                "(the hash chain) includes it.",
            )
        else:
            next_rows[table] = next(streams[table], _END)
            if row[time_index] != recorded_at or (
                is_consecutive and hash_row(previous_hash, row) != stored_hash
            ):
                yield IntegrityProblem(table, seq, _CHANGED)
        previous_seq, previous_hash = seq, stored_hash
    for table, first in next_rows.items():
        for record_id, _, _ in (first, *streams[table]) if first is not _END else ():
            yield IntegrityProblem(table, record_id, _NOT_LISTED)
