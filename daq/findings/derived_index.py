"""An index of values that are derived from the records, such as the statuses of documents."""

from collections.abc import Callable, Sequence
from math import inf
from time import monotonic

from daq.findings.index_table import SCHEMA, IndexEntry, IndexTable, IndexValue
from daq.lab.cache import CacheConnection, CacheFile, T
from daq.lab.folder import Lab
from db.records import Records
from db.rows import Row
from db.tracking import TrackedRecords

Progress = Callable[[int, int], None]  # takes the number done and the total

_BATCH_S = 0.25  # at most this much work is lost if the process is stopped


class DerivedIndex:
    """A cache of the results of `derive_entry`, which must depend only on the records.

    Every method takes a snapshot of the stored records, never a write transaction. No lock is held
    while an entry is derived.
    """

    def __init__(
        self,
        lab: Lab,
        name: str,
        derive_entry: Callable[[TrackedRecords, int], IndexEntry],
        tables: Sequence[type[Row]] = (),
    ) -> None:
        self._file = CacheFile(lab, name, SCHEMA)
        self._derive_entry, self._tables = derive_entry, tables

    def values(
        self,
        records: Records,
        entry_ids: Sequence[int],
        limit_s: float = inf,
        progress: Progress | None = None,
    ) -> dict[int, IndexValue]:
        """Return these entries' values. Derive the missing values, as far as `limit_s` allows."""
        known = self.read(records, lambda table: table.values(entry_ids)) if entry_ids else {}
        missing = [entry_id for entry_id in entry_ids if entry_id not in known]
        return known | self.derive(records, missing, limit_s, progress)

    def derive(
        self,
        records: Records,
        entry_ids: Sequence[int],
        limit_s: float = inf,
        progress: Progress | None = None,
    ) -> dict[int, IndexValue]:
        """Derive and store these entries, in order, until the time limit."""
        tracked, values = TrackedRecords(records), {}
        batch: list[IndexEntry] = []
        deadline, batch_end = monotonic() + limit_s, monotonic() + _BATCH_S
        for entry_id in entry_ids:
            if monotonic() >= deadline:
                break
            batch.append(entry := self._derive_entry(tracked, entry_id))
            values[entry_id] = entry.value
            if monotonic() > batch_end:
                self._store(records, batch)
                batch, batch_end = [], monotonic() + _BATCH_S
                if progress:
                    progress(len(values), len(entry_ids))
        self._store(records, batch)
        return values

    def read(self, records: Records, work: Callable[[IndexTable], T]) -> T:
        """Mark the entries that new records make outdated. Then call `work` in that transaction."""

        def advance_and_work(cache: CacheConnection) -> T:
            table = IndexTable(cache, self._tables)
            table.advance(records)
            return work(table)

        return self._file.transact(records, advance_and_work)

    def _store(self, records: Records, batch: Sequence[IndexEntry]) -> None:
        if batch:
            self.read(records, lambda table: table.store(records, batch))
