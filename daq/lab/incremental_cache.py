"""A cache whose entries are derived again when a new record affects them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from math import inf
from time import monotonic
from typing import Generic, NamedTuple, TypeVar

from daq.lab.cache import CacheConnection, CacheFile, T
from daq.lab.folder import Lab
from db.records import Records

Entry = TypeVar("Entry")

BATCH_RECORDS = 2000
# Every record up to `progress` has been examined. The cache's position can be later, because it is
# the newest snapshot from which an entry was derived.
_SCHEMA = ("CREATE TABLE progress (seq INTEGER NOT NULL)", "INSERT INTO progress VALUES (0)")


class _Batch(NamedTuple, Generic[Entry]):
    after: int
    until: int
    entries: dict[int, Entry]


class IncrementalCache(ABC, Generic[Entry]):
    """A cache that examines new records in batches, and is locked only to store a batch.

    Every method takes a snapshot of the stored records, never a write transaction. The cache can
    be newer than the snapshot, so a query must exclude the keys that the snapshot does not have.
    """

    def __init__(self, lab: Lab, name: str, schema: tuple[str, ...]) -> None:
        self._file = CacheFile(lab, name, (*_SCHEMA, *schema))

    @abstractmethod
    def _derive(self, records: Records, after: int, until: int) -> dict[int, Entry]:
        """Return the current entry of each key that a record in this range of IDs affects."""

    @abstractmethod
    def _store(self, cache: CacheConnection, entries: dict[int, Entry]) -> None:
        """Add or replace these entries."""

    def update(self, records: Records, limit_s: float = inf) -> bool:
        """Examine new records for about `limit_s` at most. Return whether none remains."""
        return bool(self._update_and_query(records, lambda _: None, monotonic() + limit_s))

    def _read(self, records: Records, query: Callable[[CacheConnection], T]) -> T:
        """Bring the cache up to date, and return the result of the query."""
        return self._update_and_query(records, query, inf)[0]

    def _update_and_query(
        self, records: Records, query: Callable[[CacheConnection], T], deadline: float
    ) -> list[T]:
        """Return a list of the query's result, or an empty list if the deadline came first."""
        head = records.head().seq

        def store_and_query(
            batch: _Batch[Entry] | None, cache: CacheConnection
        ) -> tuple[int, list[T]]:
            (progress,) = cache.execute("SELECT seq FROM progress").fetchone()
            if batch and batch.after == progress:  # otherwise another process was faster
                progress = self._store_batch(cache, records, batch)
            elif batch and batch.after > progress:
                # The earlier batches were lost. A cache in memory would lose them every time.
                while progress < head:
                    progress = self._store_batch(cache, records, next_batch(progress))
            return progress, [query(cache)] if progress >= head else []

        def next_batch(after: int) -> _Batch[Entry]:
            until = min(after + BATCH_RECORDS, head)
            return _Batch(after, until, self._derive(records, after, until))

        batch = None
        while True:
            progress, results = self._file.transact(records, partial(store_and_query, batch))
            if results or (batch and monotonic() >= deadline):
                return results
            batch = next_batch(progress)

    def _store_batch(self, cache: CacheConnection, records: Records, batch: _Batch[Entry]) -> int:
        self._store(cache, batch.entries)
        cache.execute("UPDATE progress SET seq = ?", (batch.until,))
        if records.head().seq > cache.position:
            cache.move_to(records)
        return batch.until
