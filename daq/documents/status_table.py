"""The tables of the status index: each document's status, and the records that it depends on.

An entry is either outdated, or correct for a snapshot at or after the cache's position. To advance
the position, the new records are matched to the dependencies, and the matching entries become
outdated. No rule has to state separately which documents a record affects.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import select

from daq.documents.register import DocumentStatus, Register
from daq.lab.cache import CacheConnection
from db.dependencies import Dependency, Watch
from db.records import Records
from db.rows import Row
from db.tracking import TrackedRecords

SCHEMA = (
    # `state` is null until the status is first derived.
    "CREATE TABLE documents (id INTEGER PRIMARY KEY, is_outdated INTEGER, state, explanation)",
    "CREATE INDEX documents_by_state ON documents (is_outdated, state, id)",
    "CREATE TABLE watches (id INTEGER PRIMARY KEY, table_name, column, range_column, normaliser)",
    # Most new records are at the end of their range, so `high` selects few dependencies.
    """CREATE TABLE dependencies (
        watch INTEGER, value, high, low, document INTEGER,
        PRIMARY KEY (watch, value, high, low, document)
    ) WITHOUT ROWID""",
    "CREATE INDEX dependencies_by_document ON dependencies (document)",
)
_MATCHING_DOCUMENTS = (
    "SELECT document FROM dependencies WHERE watch = ?1 AND value = ?2 AND ?3 BETWEEN low AND high"
)
# Matching this many records takes about as long as deriving one status.
_RECORDS_PER_STATUS = 500


class DerivedStatus(NamedTuple):
    """A document's status, freshly derived, with the dependencies of that status."""

    row: Row
    status: DocumentStatus
    dependencies: set[Dependency]


def derive_status(records: TrackedRecords, register: Register[Any], row_id: int) -> DerivedStatus:
    """Derive a document's status from the records."""

    def derive() -> tuple[Row, DocumentStatus]:
        row = records.get(register.table, row_id)
        return row, register.status(records, row)

    (row, status), dependencies = records.track(derive)
    return DerivedStatus(row, status, dependencies)


class StatusTable:
    """Operations on the status index, within one transaction of its cache."""

    def __init__(self, cache: CacheConnection, registers: Sequence[Register[Any]]) -> None:
        self._cache, self._registers = cache, registers

    def advance(self, records: Records) -> None:
        """Add the new documents, and mark the entries that the new records may change."""
        cache, new_count = self._cache, records.head().seq - self._cache.position
        if new_count <= 0:
            return
        if new_count > _RECORDS_PER_STATUS and new_count > _RECORDS_PER_STATUS * self._count():
            affected = [row_id for (row_id,) in cache.execute("SELECT id FROM documents")]
        else:
            affected = list({row_id for matches in self._matches(records) for _, row_id in matches})
        affected += self._new_documents(records)
        # If nothing is affected, matching a few records again is quicker than a write.
        if affected or new_count > _RECORDS_PER_STATUS / 10:
            cache.executemany(
                "INSERT INTO documents (id, is_outdated) VALUES (?, 1) "
                "ON CONFLICT (id) DO UPDATE SET is_outdated = 1",
                ((row_id,) for row_id in affected),
            )
            cache.move_to(records)

    def first_affecting_record(self, records: Records) -> int | None:
        """Return the ID of the first new record that is a document, or may change a status."""
        firsts = (next(matches, None) for matches in self._matches(records))
        record_ids = (first[0] for first in firsts if first)
        return min([*record_ids, *self._new_documents(records, limit=1)], default=None)

    def outdated(self, records: Records) -> list[int]:
        """Return the IDs of the outdated documents in this snapshot, oldest first."""
        query = "SELECT id FROM documents WHERE is_outdated = 1 AND id <= ? ORDER BY id"
        return [row_id for (row_id,) in self._cache.execute(query, (records.head().seq,))]

    def statuses(self, row_ids: Collection[int]) -> dict[int, DocumentStatus]:
        """Return the statuses of these documents, without findings. Omit outdated entries."""
        query = "SELECT state, explanation FROM documents WHERE id = ? AND is_outdated = 0"
        return {
            row_id: DocumentStatus(*entry)
            for row_id in row_ids
            for entry in self._cache.execute(query, (row_id,))
        }

    def with_states(self, records: Records, states: Collection[str]) -> dict[int, DocumentStatus]:
        """Return the statuses that have one of these states. Omit outdated entries."""
        query = (
            "SELECT id, state, explanation FROM documents "
            "WHERE is_outdated = 0 AND state = ? AND id <= ?"
        )
        last_id = records.head().seq
        return {
            row_id: DocumentStatus(*entry)
            for state in states
            for row_id, *entry in self._cache.execute(query, (state, last_id))
        }

    def store(self, records: Records, derived: Collection[DerivedStatus]) -> None:
        """Store statuses that were derived from this snapshot, after `advance` to the snapshot."""
        # If another process has advanced further, its new records must be matched to these too.
        if self._cache.position > records.head().seq:
            self._cache.move_to(records)
        watch_ids = self._watch_ids()
        for row, status, dependencies in derived:
            explanation = status.explanation and str.__str__(status.explanation)
            self._cache.execute(
                "REPLACE INTO documents VALUES (?, 0, ?, ?)", (row.id, status.state, explanation)
            )
            for watch in {dependency.watch for dependency in dependencies} - watch_ids.keys():
                watch_ids[watch] = len(watch_ids)
                self._cache.execute(
                    "INSERT INTO watches VALUES (?, ?, ?, ?, ?)", (watch_ids[watch], *watch)
                )
            new = {
                (watch_ids[watch], value, high, low, row.id)
                for watch, value, low, high in dependencies
            }
            old = set(
                self._cache.execute("SELECT * FROM dependencies WHERE document = ?", (row.id,))
            )
            self._cache.executemany(
                "DELETE FROM dependencies "
                "WHERE (watch, value, high, low, document) = (?, ?, ?, ?, ?)",
                old - new,
            )
            self._cache.executemany("INSERT INTO dependencies VALUES (?, ?, ?, ?, ?)", new - old)

    def _count(self) -> int:
        return int(self._cache.execute("SELECT count(*) FROM documents").fetchone()[0])

    def _watch_ids(self) -> dict[Watch, int]:
        rows = self._cache.execute("SELECT * FROM watches")
        return {Watch(*fields): watch_id for watch_id, *fields in rows}

    def _new_documents(self, records: Records, limit: int | None = None) -> list[int]:
        tables = (register.table for register in self._registers)
        queries = (
            select(table.id).where(table.id > self._cache.position).order_by(table.id).limit(limit)
            for table in tables
        )
        return [row_id for query in queries for row_id in records.values(query)]

    def _matches(self, records: Records) -> Iterator[Iterator[tuple[int, int]]]:
        """For each watch, yield the pairs of a new record's ID and a document that it matches."""
        for watch, watch_id in self._watch_ids().items():
            yield self._matches_of(records, watch, watch_id)

    def _matches_of(
        self, records: Records, watch: Watch, watch_id: int
    ) -> Iterator[tuple[int, int]]:
        seen = set()
        for record_id, value, position in records.watched_values(watch, self._cache.position):
            if (key := (value, position)) not in seen:
                seen.add(key)
                for (row_id,) in self._cache.execute(_MATCHING_DOCUMENTS, (watch_id, *key)):
                    yield record_id, row_id
