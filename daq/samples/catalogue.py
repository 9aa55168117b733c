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
from daq.samples.handovers import Desk
from db import schema
from db.records import Records
from db.rows import Row
from db.schema import CertificateRow, CheckLiquidRow, HandoverRow, RunRow, SampleRow


class Pile(Enum):
    """A list of samples that wait for the same kind of work."""

    SENT_BACK = "sent-back"
    TO_MEASURE = "to-measure"  # not measured yet, or measured only once
    TO_REVIEW = "to-review"


_INDEXED_FIELDS = ("product", *SEARCHABLE_FIELD_NAMES, *DATE_FIELD_NAMES)
_NO_DETAILS = Details()


@dataclass(slots=True)
class Part:
    """A run, test certificate, handover or known density that belongs to a sample."""

    id: int
    kind: type[Row]
    sample_id: int
    facts: dict[str, Any]
    ended_at: int = 0  # the id of a run's last result, or of a certificate's withdrawal


@dataclass(slots=True)
class Brief:
    """What the work queues and the search index need to know about one sample."""

    id: int
    name: str
    touched_at: int  # the ID of the latest record that changed the sample
    described: Details = _NO_DETAILS  # only the product, the dates and the searchable fields
    parts: list[Part] = field(default_factory=list)
    vacated: bool = False  # all its records were moved to another sample ID

    def of(self, kind: type[Row]) -> list[Part]:
        """Return the sample's records from one table, oldest first."""
        return [linked for linked in self.parts if linked.kind is kind]

    def piles(self) -> list[Pile]:
        """Return the work queues that the sample is in."""
        if self.vacated or self.of(CheckLiquidRow):
            return []
        results = [run for run in self.of(RunRow) if run.ended_at]
        certificates = self.of(CertificateRow)[-1:]
        last_outcome_id = max(
            [0, *(run.ended_at for run in results), *(row.id for row in certificates)]
        )
        for handover in self.of(HandoverRow)[-1:]:
            if handover.id > last_outcome_id:
                return _QUEUES_BY_ASSIGNEE[handover.facts["desk"]]
        if certificates and not certificates[0].ended_at:
            return []
        if not results:
            return [Pile.TO_MEASURE]
        needs_duplicate = len(results) == 1 and results[0].facts["import_id"] is None
        return [Pile.TO_REVIEW, *[Pile.TO_MEASURE] * needs_duplicate]


_QUEUES_BY_ASSIGNEE = {Desk.BENCH: [Pile.SENT_BACK], Desk.REVIEW: [Pile.TO_REVIEW], Desk.NOBODY: []}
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


class Catalogue:
    """The summaries of all samples. It is safe to share between threads."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.is_whole = True
        self._reset()

    def _reset(self) -> None:
        self._seq = 0
        self._summaries: dict[int, Brief] = {}  # in the order of their last change
        self._linked_records: dict[int, Part] = {}
        self._queues: dict[Pile, dict[int, Brief]] = {queue: {} for queue in Pile}

    @classmethod
    def of_the_latest(cls, records: Records, samples: int) -> "Catalogue":
        """Return a catalogue of only the latest samples, for a command that must be quick."""
        catalogue, ids = cls(), select(SampleRow.id).order_by(SampleRow.id.desc())
        catalogue._seq = max(records.values(ids.offset(samples).limit(1)), default=0)
        catalogue.is_whole = not catalogue._seq
        return catalogue

    def pile(
        self, records: Records, queue: Pile, limit: int, offset: int = 0, *, newest: bool = True
    ) -> tuple[list[str], int]:
        """Return one page of a queue's sample IDs, by last change, and the queue's length."""
        with self.lock:
            self.catch_up(records)
            summaries, last_id = self._queues[queue].values(), records.head().seq
            ordered = reversed(summaries) if newest else iter(summaries)
            names = (summary.name for summary in ordered if summary.id <= last_id)
            return list(islice(names, offset, offset + limit)), len(summaries)

    def piles_of(self, records: Records, sample: SampleRow) -> list[Pile]:
        """Return the work queues that a sample is in."""
        with self.lock:
            self.catch_up(records)
            return [queue for queue, summaries in self._queues.items() if sample.id in summaries]

    def touched_after(self, seq: int) -> Iterator[Brief]:
        """Yield the samples changed after a record, latest first. The caller holds the lock."""
        for summary in reversed(self._summaries.values()):
            if summary.touched_at <= seq:
                return
            yield summary

    def catch_up(self, records: Records) -> int:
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
                for summary in sorted(changed.values(), key=lambda summary: summary.touched_at):
                    self._update_queues(summary)
                self._seq = head
            return self._seq

    def _update_queues(self, summary: Brief) -> None:
        for summaries in (self._summaries, *self._queues.values()):
            summaries.pop(summary.id, None)
        for summaries in (self._summaries, *(self._queues[queue] for queue in summary.piles())):
            summaries[summary.id] = summary

    def _new_rows(
        self, records: Records, kind: type[Row], *names: str
    ) -> Iterator[tuple[Any, ...]]:
        query = select(kind.id, *(kind.table.c[name] for name in names))
        return records.stream(query.where(kind.id > self._seq).order_by(kind.id))

    def _read_samples(self, records: Records) -> Iterator[Brief]:
        for record_id, name in self._new_rows(records, SampleRow, "name"):
            yield self._summaries.setdefault(record_id, Brief(record_id, name, record_id))
        details = self._new_rows(records, schema.SampleDetailsRow, "sample_id", *_INDEXED_FIELDS)
        for record_id, sample_id, *values in details:
            for summary in self._mark_changed(sample_id, record_id):
                was_described = summary.described != _NO_DETAILS
                summary.described = Details(**dict(zip(_INDEXED_FIELDS, values, strict=True)))
                summary.vacated = was_described and not (any(values) or summary.parts)
                yield summary

    def _read_linked_records(self, records: Records) -> Iterator[Brief]:
        for kind, names in _COLUMNS_BY_TABLE.items():
            for record_id, sample_id, *facts in self._new_rows(records, kind, "sample_id", *names):
                self._linked_records[record_id] = Part(
                    record_id, kind, sample_id, dict(zip(names, facts, strict=True))
                )
                yield from self._attach(self._linked_records[record_id], record_id)
        for kind, name in _ENDING_LINKS.items():
            for record_id, linked_id in self._new_rows(records, kind, name):
                if linked := self._linked_records.get(linked_id):
                    linked.ended_at = record_id
                    yield from self._mark_changed(linked.sample_id, record_id)
        revisions = self._new_rows(records, schema.RevisionRow, "record_id", "column_name", "new")
        for record_id, linked_id, column, new in revisions:
            linked = self._linked_records.get(linked_id)
            if linked and column in ("sample_id", "product"):
                yield from self._apply_revision(linked, column, new, record_id)
        yield from self._read_retractions(records)

    def _read_retractions(self, records: Records) -> Iterator[Brief]:
        for record_id, linked_id in self._new_rows(records, schema.RetractionRow, "record_id"):
            # Retracting its known densities makes a check liquid an ordinary sample again.
            if linked := self._linked_records.pop(linked_id, None):
                for summary in self._mark_changed(linked.sample_id, record_id):
                    summary.parts.remove(linked)
                    yield summary

    def _apply_revision(
        self, linked: Part, column: str, new: str, record_id: int
    ) -> Iterator[Brief]:
        for summary in self._mark_changed(linked.sample_id, record_id):
            summary.parts.remove(linked)
            summary.vacated = not summary.parts and summary.described == _NO_DETAILS
            yield summary
        if column == "sample_id":
            linked.sample_id = int(new)
        else:
            linked.facts[column] = new
        yield from self._attach(linked, record_id)

    def _attach(self, linked: Part, record_id: int) -> Iterator[Brief]:
        for summary in self._mark_changed(linked.sample_id, record_id):
            insort(summary.parts, linked, key=lambda record: record.id)
            summary.vacated = False
            yield summary

    def _mark_changed(self, sample_id: int, record_id: int) -> Iterator[Brief]:
        """Mark a sample as changed, and yield it. Yield nothing if it is not in this catalogue."""
        if summary := self._summaries.get(sample_id):
            summary.touched_at = max(summary.touched_at, record_id)
            yield summary
