"""An in-memory summary of every sample, and the work queues that follow from it.

Each update reads only the records that were added since the previous update. A server can therefore
list and count the waiting work in a time that does not grow with the database.
"""

import threading
from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from itertools import chain, islice
from typing import Any

from sqlalchemy import select

from daq.lab.sample_fields import DATE_FIELD_NAMES, SEARCHABLE_FIELD_NAMES
from daq.samples.details import Details
from daq.samples.handovers import Assignee
from db import schema
from db.records import Records
from db.rows import Row
from db.schema import CertificateRow, CheckLiquidRow, HandoverRow, RunRow, SampleRow


class WorkQueue(Enum):
    """A list of samples that wait for the same kind of work."""

    SENT_BACK = "sent-back"
    TO_MEASURE = "to-measure"  # not measured yet, or measured only once
    TO_REVIEW = "to-review"


_INDEXED_FIELDS = ("product", *SEARCHABLE_FIELD_NAMES, *DATE_FIELD_NAMES)
_NO_DETAILS = Details()


@dataclass(slots=True)
class LinkedRecord:
    """A run, test certificate, handover or known density that belongs to a sample."""

    id: int
    kind: type[Row]
    sample_id: int
    values: dict[str, Any]
    ended_by_id: int = 0  # the id of a run's last result, or of a certificate's withdrawal


@dataclass(slots=True)
class SampleSummary:
    """What the work queues and the search index need to know about one sample."""

    id: int
    name: str
    last_change_id: int  # the ID of the latest record that changed the sample
    details: Details = _NO_DETAILS  # only the product, the dates and the searchable fields
    linked_records: list[LinkedRecord] = field(default_factory=list)
    is_vacated: bool = False  # all its records were moved to another sample ID

    def records_in(self, kind: type[Row]) -> list[LinkedRecord]:
        """Return the sample's records from one table, oldest first."""
        return [linked for linked in self.linked_records if linked.kind is kind]

    def queues(self) -> list[WorkQueue]:
        """Return the work queues that the sample is in."""
        if self.is_vacated or self.records_in(CheckLiquidRow):
            return []
        results = [run for run in self.records_in(RunRow) if run.ended_by_id]
        certificates = self.records_in(CertificateRow)[-1:]
        last_outcome_id = max(
            [0, *(run.ended_by_id for run in results), *(row.id for row in certificates)]
        )
        for handover in self.records_in(HandoverRow)[-1:]:
            if handover.id > last_outcome_id:
                return _QUEUES_BY_ASSIGNEE[handover.values["desk"]]
        if certificates and not certificates[0].ended_by_id:
            return []
        if not results:
            return [WorkQueue.TO_MEASURE]
        needs_duplicate = len(results) == 1 and results[0].values["import_id"] is None
        return [WorkQueue.TO_REVIEW, *[WorkQueue.TO_MEASURE] * needs_duplicate]


_QUEUES_BY_ASSIGNEE = {
    Assignee.BENCH: [WorkQueue.SENT_BACK],
    Assignee.REVIEW: [WorkQueue.TO_REVIEW],
    Assignee.NOBODY: [],
}
_COLUMNS_BY_TABLE: dict[type[Row], tuple[str, ...]] = {
    RunRow: ("started_on", "product", "import_id"),
    CertificateRow: ("number", "recorded_at"),
    HandoverRow: ("desk",),
    CheckLiquidRow: (),
}
_ENDING_LINKS = {
    schema.DeterminationRow: "run_id",
    schema.CertificateWithdrawalRow: "certificate_id",
}


class SampleCatalogue:
    """The summaries of all samples. It is safe to share between threads."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.is_complete = True
        self._reset()

    def _reset(self) -> None:
        self._seq = 0
        self._summaries: dict[int, SampleSummary] = {}  # in the order of their last change
        self._linked_records: dict[int, LinkedRecord] = {}
        self._queues: dict[WorkQueue, dict[int, SampleSummary]] = {queue: {} for queue in WorkQueue}

    @classmethod
    def of_latest_samples(cls, records: Records, samples: int) -> "SampleCatalogue":
        """Return a catalogue of only the latest samples, for a command that must be quick."""
        catalogue, ids = cls(), select(SampleRow.id).order_by(SampleRow.id.desc())
        catalogue._seq = max(records.values(ids.offset(samples).limit(1)), default=0)
        catalogue.is_complete = not catalogue._seq
        return catalogue

    def list_queue(
        self,
        records: Records,
        queue: WorkQueue,
        limit: int,
        offset: int = 0,
        *,
        newest: bool = True,
    ) -> tuple[list[str], int]:
        """Return one page of a queue's sample IDs, by last change, and the queue's length."""
        with self.lock:
            self.refresh(records)
            summaries, last_id = self._queues[queue].values(), records.head().seq
            ordered = reversed(summaries) if newest else iter(summaries)
            names = (summary.name for summary in ordered if summary.id <= last_id)
            return list(islice(names, offset, offset + limit)), len(summaries)

    def queues_of(self, records: Records, sample: SampleRow) -> list[WorkQueue]:
        """Return the work queues that a sample is in."""
        with self.lock:
            self.refresh(records)
            return [queue for queue, summaries in self._queues.items() if sample.id in summaries]

    def changed_after(self, seq: int) -> Iterator[SampleSummary]:
        """Yield the samples changed after a record, latest first. The caller holds the lock."""
        for summary in reversed(self._summaries.values()):
            if summary.last_change_id <= seq:
                return
            yield summary

    def refresh(self, records: Records) -> int:
        """Read the new records, and return the ID of the last record that has been read.

        That ID can be beyond the end of `records`, if `records` is an older snapshot.
        """
        with self.lock:
            if (head := records.head().seq) > self._seq:
                try:
                    summaries = chain(
                        self._read_samples(records), self._read_linked_records(records)
                    )
                    changed = {summary.id: summary for summary in summaries}
                except BaseException:
                    self._reset()  # a partial update cannot be applied again
                    raise
                for summary in sorted(changed.values(), key=lambda summary: summary.last_change_id):
                    self._update_queues(summary)
                self._seq = head
            return self._seq

    def _update_queues(self, summary: SampleSummary) -> None:
        for summaries in (self._summaries, *self._queues.values()):
            summaries.pop(summary.id, None)
        for summaries in (self._summaries, *(self._queues[queue] for queue in summary.queues())):
            summaries[summary.id] = summary

    def _new_rows(
        self, records: Records, kind: type[Row], *names: str
    ) -> Iterator[tuple[Any, ...]]:
        query = select(kind.id, *(kind.table.c[name] for name in names))
        return records.stream(query.where(kind.id > self._seq).order_by(kind.id))

    def _read_samples(self, records: Records) -> Iterator[SampleSummary]:
        for record_id, name in self._new_rows(records, SampleRow, "name"):
            yield self._summaries.setdefault(record_id, SampleSummary(record_id, name, record_id))
        details = self._new_rows(records, schema.SampleDetailsRow, "sample_id", *_INDEXED_FIELDS)
        for record_id, sample_id, *values in details:
            for summary in self._mark_changed(sample_id, record_id):
                was_described = summary.details != _NO_DETAILS
                summary.details = Details(**dict(zip(_INDEXED_FIELDS, values, strict=True)))
                summary.is_vacated = was_described and not (any(values) or summary.linked_records)
                yield summary

    def _read_linked_records(self, records: Records) -> Iterator[SampleSummary]:
        for kind, names in _COLUMNS_BY_TABLE.items():
            for record_id, sample_id, *facts in self._new_rows(records, kind, "sample_id", *names):
                self._linked_records[record_id] = LinkedRecord(
                    record_id, kind, sample_id, dict(zip(names, facts, strict=True))
                )
                yield from self._attach(self._linked_records[record_id], record_id)
        for kind, name in _ENDING_LINKS.items():
            for record_id, linked_id in self._new_rows(records, kind, name):
                if linked := self._linked_records.get(linked_id):
                    linked.ended_by_id = record_id
                    yield from self._mark_changed(linked.sample_id, record_id)
        revisions = self._new_rows(records, schema.RevisionRow, "record_id", "column_name", "new")
        for record_id, linked_id, column, new in revisions:
            linked = self._linked_records.get(linked_id)
            if linked and column in ("sample_id", "product"):
                yield from self._apply_revision(linked, column, new, record_id)
        yield from self._read_retractions(records)

    def _read_retractions(self, records: Records) -> Iterator[SampleSummary]:
        for record_id, linked_id in self._new_rows(records, schema.RetractionRow, "record_id"):
            # Retracting its known densities makes a check liquid an ordinary sample again.
            if linked := self._linked_records.pop(linked_id, None):
                for summary in self._mark_changed(linked.sample_id, record_id):
                    summary.linked_records.remove(linked)
                    yield summary

    def _apply_revision(
        self, linked: LinkedRecord, column: str, new: str, record_id: int
    ) -> Iterator[SampleSummary]:
        for summary in self._mark_changed(linked.sample_id, record_id):
            summary.linked_records.remove(linked)
            summary.is_vacated = not summary.linked_records and summary.details == _NO_DETAILS
            yield summary
        if column == "sample_id":
            linked.sample_id = int(new)
        else:
            linked.values[column] = new
        yield from self._attach(linked, record_id)

    def _attach(self, linked: LinkedRecord, record_id: int) -> Iterator[SampleSummary]:
        for summary in self._mark_changed(linked.sample_id, record_id):
            insort(summary.linked_records, linked, key=lambda record: record.id)
            summary.is_vacated = False
            yield summary

    def _mark_changed(self, sample_id: int, record_id: int) -> Iterator[SampleSummary]:
        """Mark a sample as changed, and yield it. Yield nothing if it is not in this catalogue."""
        if summary := self._summaries.get(sample_id):
            summary.last_change_id = max(summary.last_change_id, record_id)
            yield summary
