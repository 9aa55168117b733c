"""Every sample in brief, and whose desk it lies on.

This is in memory, and catches up by reading only the records added since it was last asked. So
a server lists and counts the waiting work in a time that does not grow with the lab.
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
    SENT_BACK = "sent-back"
    TO_MEASURE = "to-measure"  # not yet, or only once
    TO_REVIEW = "to-review"


_INDEXED_FIELDS = ("product", *SEARCHABLE_FIELD_NAMES, *DATE_FIELD_NAMES)
_NO_DETAILS = Details()


@dataclass(slots=True)
class Part:
    """A run, certificate, handover or known density of a sample."""

    id: int
    kind: type[Row]
    sample_id: int
    facts: dict[str, Any]
    ended_at: int = 0  # the id of a run's last result, or of a certificate's withdrawal


@dataclass(slots=True)
class Brief:
    id: int
    name: str
    touched_at: int
    described: Details = _NO_DETAILS  # only the product, the dates and the searchable fields
    parts: list[Part] = field(default_factory=list)
    vacated: bool = False  # all that it had went to another name

    def of(self, kind: type[Row]) -> list[Part]:
        return [part for part in self.parts if part.kind is kind]

    def piles(self) -> list[Pile]:
        if self.vacated or self.of(CheckLiquidRow):
            return []
        results = [run for run in self.of(RunRow) if run.ended_at]
        certificates = self.of(CertificateRow)[-1:]
        done_at = max([0, *(run.ended_at for run in results), *(row.id for row in certificates)])
        for handover in self.of(HandoverRow)[-1:]:
            if handover.id > done_at:
                return _PILES[handover.facts["desk"]]
        if certificates and not certificates[0].ended_at:
            return []
        if not results:
            return [Pile.TO_MEASURE]
        once = len(results) == 1 and results[0].facts["import_id"] is None
        return [Pile.TO_REVIEW, *[Pile.TO_MEASURE] * once]


_PILES = {Desk.BENCH: [Pile.SENT_BACK], Desk.REVIEW: [Pile.TO_REVIEW], Desk.NOBODY: []}
_PARTS: dict[type[Row], tuple[str, ...]] = {
    RunRow: ("started_on", "product", "import_id"),
    CertificateRow: ("number", "recorded_at"),
    HandoverRow: ("desk",),
    CheckLiquidRow: (),
}
_ENDINGS = {schema.DeterminationRow: "run_id", schema.CertificateWithdrawalRow: "certificate_id"}


class Catalogue:
    """Safe to share between threads."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.is_whole = True
        self._forget()

    def _forget(self) -> None:
        self._seq = 0
        self._briefs: dict[int, Brief] = {}  # the last touched last
        self._parts: dict[int, Part] = {}
        self._piles: dict[Pile, dict[int, Brief]] = {pile: {} for pile in Pile}

    @classmethod
    def of_the_latest(cls, records: Records, samples: int) -> "Catalogue":
        """For a command that asks once, and cannot wait for a large lab to be read."""
        catalogue, ids = cls(), select(SampleRow.id).order_by(SampleRow.id.desc())
        catalogue._seq = max(records.values(ids.offset(samples).limit(1)), default=0)
        catalogue.is_whole = not catalogue._seq
        return catalogue

    def pile(
        self, records: Records, pile: Pile, limit: int, offset: int = 0, *, newest: bool = True
    ) -> tuple[list[str], int]:
        """The names of some of its samples, by when they were last touched; and how many it has."""
        with self.lock:
            self.catch_up(records)
            briefs, last = self._piles[pile].values(), records.head().seq
            known = (each for each in (reversed if newest else iter)(briefs) if each.id <= last)
            return [each.name for each in islice(known, offset, offset + limit)], len(briefs)

    def piles_of(self, records: Records, sample: SampleRow) -> list[Pile]:
        with self.lock:
            self.catch_up(records)
            return [pile for pile, briefs in self._piles.items() if sample.id in briefs]

    def touched_after(self, seq: int) -> Iterator[Brief]:
        """Ask with the lock held."""
        for brief in reversed(self._briefs.values()):
            if brief.touched_at <= seq:
                return
            yield brief

    def catch_up(self, records: Records) -> int:
        """Gives the last record that it knows, which may be beyond those of an older snapshot."""
        with self.lock:
            if (head := records.head().seq) > self._seq:
                try:
                    read = chain(self._read_samples(records), self._read_parts(records))
                    touched = {brief.id: brief for brief in read}
                except BaseException:
                    self._forget()  # half of them cannot be read twice
                    raise
                for brief in sorted(touched.values(), key=lambda brief: brief.touched_at):
                    self._file(brief)
                self._seq = head
            return self._seq

    def _file(self, brief: Brief) -> None:
        for briefs in (self._briefs, *self._piles.values()):
            briefs.pop(brief.id, None)
        for briefs in (self._briefs, *(self._piles[pile] for pile in brief.piles())):
            briefs[brief.id] = brief

    def _added(self, records: Records, kind: type[Row], *names: str) -> Iterator[tuple[Any, ...]]:
        query = select(kind.id, *(kind.table.c[name] for name in names))
        return records.stream(query.where(kind.id > self._seq).order_by(kind.id))

    def _read_samples(self, records: Records) -> Iterator[Brief]:
        for at, name in self._added(records, SampleRow, "name"):
            yield self._briefs.setdefault(at, Brief(at, name, at))
        details = self._added(records, schema.SampleDetailsRow, "sample_id", *_INDEXED_FIELDS)
        for at, sample_id, *facts in details:
            for brief in self._touch(sample_id, at):
                was_described = brief.described != _NO_DETAILS
                brief.described = Details(**dict(zip(_INDEXED_FIELDS, facts, strict=True)))
                brief.vacated = was_described and not (any(facts) or brief.parts)
                yield brief

    def _read_parts(self, records: Records) -> Iterator[Brief]:
        for kind, names in _PARTS.items():
            for at, sample_id, *facts in self._added(records, kind, "sample_id", *names):
                self._parts[at] = Part(at, kind, sample_id, dict(zip(names, facts, strict=True)))
                yield from self._attach(self._parts[at], at)
        for kind, name in _ENDINGS.items():
            for at, part_id in self._added(records, kind, name):
                if part := self._parts.get(part_id):
                    part.ended_at = at
                    yield from self._touch(part.sample_id, at)
        revisions = self._added(records, schema.RevisionRow, "record_id", "column_name", "new")
        for at, part_id, column, new in revisions:
            if (part := self._parts.get(part_id)) and column in ("sample_id", "product"):
                yield from self._revise(part, column, new, at)
        yield from self._read_retractions(records)

    def _read_retractions(self, records: Records) -> Iterator[Brief]:
        for at, part_id in self._added(records, schema.RetractionRow, "record_id"):
            if part := self._parts.pop(part_id, None):  # a check liquid is a sample again
                for brief in self._touch(part.sample_id, at):
                    brief.parts.remove(part)
                    yield brief

    def _revise(self, part: Part, column: str, new: str, at: int) -> Iterator[Brief]:
        for brief in self._touch(part.sample_id, at):
            brief.parts.remove(part)
            brief.vacated = not brief.parts and brief.described == _NO_DETAILS
            yield brief
        if column == "sample_id":
            part.sample_id = int(new)
        else:
            part.facts[column] = new
        yield from self._attach(part, at)

    def _attach(self, part: Part, at: int) -> Iterator[Brief]:
        for brief in self._touch(part.sample_id, at):
            insort(brief.parts, part, key=lambda each: each.id)
            brief.vacated = False
            yield brief

    def _touch(self, sample_id: int, at: int) -> Iterator[Brief]:
        """None for a run of no sample, or for a sample from before this catalogue's start."""
        if brief := self._briefs.get(sample_id):
            brief.touched_at = max(brief.touched_at, at)
            yield brief
