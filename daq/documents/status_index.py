"""The status index, from which lists read the status of signed documents.

The index is a cache. Signing, and the page of a single document, derive the status afresh.
"""

from collections.abc import Callable, Collection, Sequence
from math import inf
from typing import Any, Generic, NamedTuple, cast

from daq.documents.register import DocumentRow, DocumentState, DocumentStatus, Register
from daq.findings.derived_index import DerivedIndex, Progress
from daq.findings.index_table import IndexEntry, IndexValue
from daq.lab.folder import Lab
from db.dependencies import Dependency
from db.records import Records
from db.rows import Row
from db.tracking import TrackedRecords


class DerivedStatus(NamedTuple):
    """A document's status, freshly derived, with the dependencies of that status."""

    row: Row
    status: DocumentStatus
    dependencies: set[Dependency]

    @property
    def entry(self) -> IndexEntry:
        """The status as an entry of the index."""
        value = IndexValue(self.status.state, self.status.explanation)
        return IndexEntry(self.row.id, value, self.dependencies)


def derive_status(records: TrackedRecords, register: Register[Any], row_id: int) -> DerivedStatus:
    """Derive a document's status from the records."""

    def derive() -> tuple[Row, DocumentStatus]:
        row = records.get(register.table, row_id)
        return row, register.status(records, row)

    (row, status), dependencies = records.track(derive)
    return DerivedStatus(row, status, dependencies)


class StatusesFound(NamedTuple, Generic[DocumentRow]):
    """The documents with the wanted states, newest first, and how many are still unknown."""

    documents: list[tuple[DocumentRow, DocumentStatus]]
    unknown_count: int


class StatusIndex(Generic[DocumentRow]):
    """The statuses of the documents of one type. A status from the index has no findings."""

    def __init__(self, lab: Lab, register: Register[DocumentRow]) -> None:
        self._table: type[DocumentRow] = register.table
        self._index = DerivedIndex(
            lab,
            f"{register.document_type}-status",
            lambda records, row_id: derive_status(records, register, row_id).entry,
            [register.table],
        )

    def statuses(self, records: Records, rows: Sequence[DocumentRow]) -> list[DocumentStatus]:
        """Return the statuses of these documents, in the same order."""
        values = self._index.values(records, [row.id for row in rows])
        return [_status_of(values[row.id]) for row in rows]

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
        found, outdated = self._index.read(
            records, lambda table: (table.with_states(records, states), table.outdated(records))
        )
        derived = self._index.derive(records, outdated[::-1], limit_s, progress)
        found |= {row_id: value for row_id, value in derived.items() if value.state in states}
        documents = [
            (records.get(self._table, row_id), _status_of(found[row_id]))
            for row_id in sorted(found, reverse=True)
        ]
        return StatusesFound(documents, len(outdated) - len(derived))

    def states_affected_by(
        self, records: Records, changed: Records, candidates: Callable[[], Collection[int] | None]
    ) -> dict[int, DocumentState]:
        """Return the state, by record ID, of each document whose status may differ in `changed`.

        `changed` is a transaction that adds to the snapshot `records`, and is not stored yet. Of
        the outdated entries, only the `candidates` are derived, or all if that function gives None.
        """
        outdated = self._index.read(records, lambda table: table.outdated(records))
        wanted: Collection[int] | None = candidates() if outdated else ()
        if wanted is None:
            self.find(records, ())
        row_ids = self._index.read(
            records,
            lambda table: {
                *table.affected_entries(changed),
                *(table.outdated(records) if wanted is None else wanted),
            },
        )
        last_id = records.head().seq
        rows = [records.get(self._table, row_id) for row_id in sorted(row_ids) if row_id <= last_id]
        statuses = self.statuses(records, rows)
        return {row.id: status.state for row, status in zip(rows, statuses, strict=True)}


def _status_of(value: IndexValue) -> DocumentStatus:
    return DocumentStatus(cast(DocumentState, value.state), value.text)
