"""Finding what was changed behind the product's back."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

from sqlalchemy import Connection, inspect

from db import chain, triggers
from db.records import LAST_ID, Records
from db.rows import metadata
from db.store import Store

TABLE_MISSING = "the table is missing"
_NOT_LISTED = "the record is not in the ledger: it was inserted, or its ledger entry was removed"
_CHANGED = "the record does not match its hash: it or its ledger entry was changed"
_ROWS_AT_ONCE = 200

# A row's id; its table's link, and the place of the time in its rows; and its values.
_Stored = tuple[int, tuple[chain.Link, int], tuple[Any, ...]]
_END: _Stored = LAST_ID, (chain.linker("", ["id"]), 0), ()


class Problem(NamedTuple):
    table: str | None
    record: int | None
    message: str

    def __str__(self) -> str:
        place = " ".join(str(part) for part in (self.table, self.record) if part is not None)
        return f"{place}: {self.message}" if place else self.message


def check_file(store: Store) -> list[Problem]:
    with store.reading() as records:
        findings = records.connection.exec_driver_sql("PRAGMA integrity_check").scalars()
        damage = [finding for finding in findings if finding != "ok"]
    return [Problem(None, None, f"the database file is damaged: {each}") for each in damage]


def check_records(records: Records) -> Iterator[Problem]:
    """Check the tables, the triggers and the chain, in flat memory."""
    connection = records.connection
    tables = set(inspect(connection).get_table_names())
    for name in sorted(metadata.tables.keys() - tables):
        yield Problem(name, None, TABLE_MISSING)
    yield from _check_triggers(connection)
    with ExitStack() as stack:  # after a fault, the cursors must close before their connection
        yield from _check_chain(
            {
                name: stack.enter_context(closing(_stored_rows(connection, name)))
                for name in sorted(tables & metadata.tables.keys())
            }
        )


def _check_triggers(connection: Connection) -> Iterator[Problem]:
    wanted, present = triggers.wanted(connection), triggers.present(connection)
    for name in sorted(wanted.keys() | present.keys()):
        if wanted.get(name) != present.get(name):
            state = (
                "missing" if name not in present else "altered" if name in wanted else "not ours"
            )
            yield Problem(None, None, f"trigger {name} is {state}")


def _stored_rows(connection: Connection, table: str) -> Generator[_Stored]:
    """Rows as the database holds them, so that a damaged value cannot stop the check."""
    with closing(connection.connection.cursor()) as cursor:
        cursor.execute(f'SELECT * FROM "{table}" ORDER BY 1')
        names = [each[0] for each in cursor.description or ()]
        about = chain.linker(table, names), names.index("recorded_at")
        while rows := cursor.fetchmany(1 if table == "files" else _ROWS_AT_ONCE):
            for row in rows:
                yield row[0], about, row


def _check_chain(streams: dict[str, Iterator[_Stored]]) -> Iterator[Problem]:
    """The ledger says which table each record is in, so the tables are walked side by side."""
    entries = streams.pop("ledger", ())
    waiting = {name: next(stream, _END) for name, stream in streams.items()}
    previous_seq, previous_hash = 0, chain.GENESIS
    for seq, _, (_, table, recorded_at, stored_hash, *_) in entries:
        follows_on = seq == previous_seq + 1
        if not follows_on:
            yield Problem("ledger", previous_seq + 1, f"the chain has a gap from here to {seq}")
        record_id, (link, time_at), row = waiting.get(table, _END)
        while record_id < seq:
            yield Problem(table, record_id, _NOT_LISTED)
            record_id, (link, time_at), row = waiting[table] = next(streams[table], _END)
        if record_id != seq:
            yield Problem(table, seq, "the ledger lists this record, but it is gone")
        else:
            waiting[table] = next(streams[table], _END)
            if row[time_at] != recorded_at or (
                follows_on and link(previous_hash, row) != stored_hash
            ):
                yield Problem(table, seq, _CHANGED)
        previous_seq, previous_hash = seq, stored_hash
    for table, first in waiting.items():
        for record_id, _, _ in (first, *streams[table]) if first is not _END else ():
            yield Problem(table, record_id, _NOT_LISTED)
