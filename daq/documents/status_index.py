"""The status index, from which lists read the status of signed documents.

The index is a cache. Signing, and the page of a single document, derive the status afresh.
"""

from collections.abc import Callable, Collection, Sequence
from math import inf
from time import monotonic
from typing import Generic, NamedTuple

from daq.documents.register import DocumentRow, DocumentState, DocumentStatus, Register
from daq.documents.status_table import SCHEMA, DerivedStatus, StatusTable, derive_status
from daq.lab.cache import CacheConnection, CacheFile, T
from daq.lab.folder import Lab
from db.records import Records
from db.tracking import TrackedRecords

Progress = Callable[[int, int], None]  # takes the number done and the total

_BATCH_S = 0.25  # so much work is lost if the process is stopped


class StatusesFound(NamedTuple, Generic[DocumentRow]):
    """The documents with the wanted states, newest first, and how many are still unknown."""

    documents: list[tuple[DocumentRow, DocumentStatus]]
    unknown_count: int


class StatusIndex(Generic[DocumentRow]):
    """The statuses of the documents of one type. A status from the index has no findings.

    Every method takes a snapshot of the stored records, never a write transaction. No lock is held
    while a status is derived.
    """

    def __init__(self, lab: Lab, register: Register[DocumentRow]) -> None:
        self._register: Register[DocumentRow] = register
        self._file = CacheFile(lab, f"{register.document_type}-status", SCHEMA)

    def statuses(self, records: Records, rows: Sequence[DocumentRow]) -> list[DocumentStatus]:
        """Return the statuses of these documents, in the same order."""
        row_ids = [row.id for row in rows]
        known = self._use(records, lambda table: table.statuses(row_ids)) if rows else {}
        known |= self._derive(records, [row_id for row_id in row_ids if row_id not in known])
        return [known[row_id] for row_id in row_ids]

    def find(
        self,
        records: Records,
        states: Collection[DocumentState],
        *,
        limit_s: float = inf,
        progress: Progress | None = None,
    ) -> StatusesFound[DocumentRow]:
        """Bring the index up to date, and return the documents that have one of these states.

        The newest documents are derived first. Those not reached within `limit_s` stay unknown.
        """
        found, outdated = self._use(
            records, lambda table: (table.with_states(records, states), table.outdated(records))
        )
        derived = self._derive(records, outdated[::-1], monotonic() + limit_s, progress)
        found |= {row_id: status for row_id, status in derived.items() if status.state in states}
        documents = [
            (records.get(self._register.table, row_id), found[row_id])
            for row_id in sorted(found, reverse=True)
        ]
        return StatusesFound(documents, len(outdated) - len(derived))

    def _derive(
        self,
        records: Records,
        row_ids: Sequence[int],
        deadline: float = inf,
        progress: Progress | None = None,
    ) -> dict[int, DocumentStatus]:
        """Derive and store these statuses, in order, until the deadline."""
        tracked, statuses = TrackedRecords(records), {}
        batch: list[DerivedStatus] = []
        batch_end = monotonic() + _BATCH_S
        for row_id in row_ids:
            if monotonic() >= deadline:
                break
            batch.append(derived := derive_status(tracked, self._register, row_id))
            statuses[row_id] = derived.status._replace(findings=())
            if monotonic() > batch_end:
                self._store(records, batch)
                batch, batch_end = [], monotonic() + _BATCH_S
                if progress:
                    progress(len(statuses), len(row_ids))
        self._store(records, batch)
        return statuses

    def _store(self, records: Records, batch: Sequence[DerivedStatus]) -> None:
        if batch:
            self._use(records, lambda table: table.store(records, batch))

    def _use(self, records: Records, work: Callable[[StatusTable], T]) -> T:
        def advance_and_work(cache: CacheConnection) -> T:
            table = StatusTable(cache, [self._register])
            table.advance(records)
            return work(table)

        return self._file.transact(records, advance_and_work)
