"""The tables of an index of derived values: each entry, and the records that the entry depends on.

An entry is either outdated, or correct for a snapshot at or after the cache's position. To advance
the position, the new records are matched to the dependencies, and the matching entries become
outdated. No rule has to state separately which entries a record affects.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import select

from daq.lab.cache import CacheConnection
from db.dependencies import Dependency, Watch
from db.records import Records
from db.rows import Row

SCHEMA = (
    # `state` is null until the value is first derived.
    "CREATE TABLE entries (id INTEGER PRIMARY KEY, is_outdated INTEGER, state, text)",
    "CREATE INDEX entries_by_state ON entries (is_outdated, state, id)",
    "CREATE TABLE watches (id INTEGER PRIMARY KEY, table_name, column, range_column, normaliser)",
    # Most new records are at the end of their range, so `high` selects few dependencies.
    """CREATE TABLE dependencies (
        watch INTEGER, value, high, low, entry INTEGER,
        PRIMARY KEY (watch, value, high, low, entry)
    ) WITHOUT ROWID""",
    "CREATE INDEX dependencies_by_entry ON dependencies (entry)",
)
_MATCHING_ENTRIES = (
    "SELECT entry FROM dependencies WHERE watch = ?1 AND value = ?2 AND ?3 BETWEEN low AND high"
)
# Matching this many records takes about as long as deriving one entry.
_RECORDS_PER_ENTRY = 500


class IndexValue(NamedTuple):
    """The value of an entry. Entries can be selected by `state`."""

    state: str
    text: str | None


class IndexEntry(NamedTuple):
    """A freshly derived value, with its dependencies."""

    id: int
    value: IndexValue
    dependencies: set[Dependency]


class IndexTable:
    """Operations on an index, within one transaction of its cache.

    Every row of the `tables` gets an entry with the row's ID. Other entries exist once stored.
    """

    def __init__(self, cache: CacheConnection, tables: Sequence[type[Row]] = ()) -> None:
        self._cache, self._tables = cache, tables

    def advance(self, records: Records) -> None:
        """Add entries for the new rows, and mark the entries that the new records may change."""
        cache, new_count = self._cache, records.head().seq - self._cache.position
        if new_count <= 0:
            return
        if new_count > _RECORDS_PER_ENTRY and new_count > _RECORDS_PER_ENTRY * self._count():
            affected = [entry_id for (entry_id,) in cache.execute("SELECT id FROM entries")]
        else:
            affected = list(self.affected_entries(records))
        affected += self._new_row_ids(records)
        # If nothing is affected, matching a few records again is quicker than a write.
        if affected or new_count > _RECORDS_PER_ENTRY / 10:
            cache.executemany(
                "INSERT INTO entries (id, is_outdated) VALUES (?, 1) "
                "ON CONFLICT (id) DO UPDATE SET is_outdated = 1",
                ((entry_id,) for entry_id in affected),
            )
            cache.move_to(records)

    def affected_entries(self, records: Records) -> set[int]:
        """Return the IDs of the entries that the new records may change. Nothing is marked."""
        return {entry_id for matches in self._matches(records) for _, entry_id in matches}

    def first_affecting_record(self, records: Records) -> int | None:
        """Return the ID of the first new record that gets an entry, or may change an entry."""
        firsts = (next(matches, None) for matches in self._matches(records))
        record_ids = (first[0] for first in firsts if first)
        return min([*record_ids, *self._new_row_ids(records, limit=1)], default=None)

    def outdated(self, records: Records) -> list[int]:
        """Return the IDs of the outdated entries in this snapshot, oldest first."""
        query = "SELECT id FROM entries WHERE is_outdated = 1 AND id <= ? ORDER BY id"
        return [entry_id for (entry_id,) in self._cache.execute(query, (records.head().seq,))]

    def values(self, entry_ids: Collection[int]) -> dict[int, IndexValue]:
        """Return the values of these entries. Omit outdated entries."""
        query = "SELECT state, text FROM entries WHERE id = ? AND is_outdated = 0"
        return {
            entry_id: IndexValue(*entry)
            for entry_id in entry_ids
            for entry in self._cache.execute(query, (entry_id,))
        }

    def missing(self, entry_ids: Iterable[int]) -> list[int]:
        """Return those of the IDs whose entries are outdated or do not exist."""
        rows = self._cache.execute("SELECT id FROM entries WHERE is_outdated = 0")
        current = {entry_id for (entry_id,) in rows}
        return [entry_id for entry_id in entry_ids if entry_id not in current]

    def with_states(self, records: Records, states: Collection[str]) -> dict[int, IndexValue]:
        """Return the values that have one of these states. Omit outdated entries."""
        query = (
            "SELECT id, state, text FROM entries WHERE is_outdated = 0 AND state = ? AND id <= ?"
        )
        last_id = records.head().seq
        return {
            entry_id: IndexValue(*entry)
            for state in states
            for entry_id, *entry in self._cache.execute(query, (state, last_id))
        }

    def store(self, records: Records, entries: Collection[IndexEntry]) -> None:
        """Store entries that were derived from this snapshot, after `advance` to the snapshot."""
        # If another process has advanced further, its new records must be matched to these too.
        if self._cache.position > records.head().seq:
            self._cache.move_to(records)
        watch_ids = self._watch_ids()
        for entry_id, (state, text), dependencies in entries:
            self._cache.execute("REPLACE INTO entries VALUES (?, 0, ?, ?)", (entry_id, state, text))
            for watch in {dependency.watch for dependency in dependencies} - watch_ids.keys():
                watch_ids[watch] = len(watch_ids)
                self._cache.execute(
                    "INSERT INTO watches VALUES (?, ?, ?, ?, ?)", (watch_ids[watch], *watch)
                )
            new = {
                (watch_ids[watch], value, high, low, entry_id)
                for watch, value, low, high in dependencies
            }
            old = set(
                self._cache.execute("SELECT * FROM dependencies WHERE entry = ?", (entry_id,))
            )
            self._cache.executemany(
                "DELETE FROM dependencies WHERE (watch, value, high, low, entry) = (?, ?, ?, ?, ?)",
                old - new,
            )
            self._cache.executemany("INSERT INTO dependencies VALUES (?, ?, ?, ?, ?)", new - old)

    def _count(self) -> int:
        return int(self._cache.execute("SELECT count(*) FROM entries").fetchone()[0])

    def _watch_ids(self) -> dict[Watch, int]:
        rows = self._cache.execute("SELECT * FROM watches")
        return {Watch(*fields): watch_id for watch_id, *fields in rows}

    def _new_row_ids(self, records: Records, limit: int | None = None) -> list[int]:
        queries = (
            select(table.id).where(table.id > self._cache.position).order_by(table.id).limit(limit)
            for table in self._tables
        )
        return [entry_id for query in queries for entry_id in records.values(query)]

    def _matches(self, records: Records) -> Iterator[Iterator[tuple[int, int]]]:
        """For each watch, yield the pairs of a new record's ID and an entry that it matches."""
        for watch, watch_id in self._watch_ids().items():
            yield self._matches_of(records, watch, watch_id)

    def _matches_of(
        self, records: Records, watch: Watch, watch_id: int
    ) -> Iterator[tuple[int, int]]:
        seen = set()
        for record_id, value, position in records.watched_values(watch, self._cache.position):
            if (key := (value, position)) not in seen:
                seen.add(key)
                for (entry_id,) in self._cache.execute(_MATCHING_ENTRIES, (watch_id, *key)):
                    yield record_id, entry_id
