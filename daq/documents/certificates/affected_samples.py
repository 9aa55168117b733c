"""Find the samples that a change can affect, without deriving any finding.

A change to a few samples therefore does not wait until the status index is complete.
"""

from collections.abc import Iterator

from sqlalchemy import bindparam, exists, select

from daq.quality.charts import known_densities_by_sample
from daq.runs.sample_lookup import lookalike_samples
from db.records import Records
from db.rows import TABLES, Row, linked_table
from db.schema import (
    EventRow,
    FileRow,
    ImportRow,
    RetractionRow,
    RevisionRow,
    RunRow,
    SampleRow,
    StepRow,
    ledger,
)
from db.staging import StagedTransaction

_READ_BY_NO_RULE = (EventRow, FileRow, ImportRow)
_OWNERS = (RunRow, StepRow, SampleRow)
_TABLE_OF = select(ledger.c.table_name).where(ledger.c.seq == bindparam("seq"))
_UNFINISHED_AT = select(RunRow.id).where(
    RunRow.equipment_id == bindparam("equipment"),
    RunRow.import_id.is_(None),
    RunRow.id < bindparam("last"),
    exists().where(StepRow.run_id == RunRow.id, StepRow.id > bindparam("first")),
)


def samples_affected_by(before: Records, staged: StagedTransaction) -> set[int] | None:
    """Return the record IDs of the samples whose findings the staged rows can change.

    Returns None if any sample may be affected, as by equipment, a calibration or a check liquid.
    """
    subjects: dict[int, RunRow | SampleRow] = {}
    for kind in TABLES.values():
        for row in () if kind in _READ_BY_NO_RULE else staged.staged_rows(kind):
            if (subject := _subject_of(staged, row)) is None:
                return None
            subjects[subject.id] = subject
    sample_ids = set()
    for records in (before, staged):  # a data correction can move a run, or rename a sample
        last_id, liquids = records.head().seq, known_densities_by_sample(records)
        for subject in (one for one in subjects.values() if one.id <= last_id):
            for sample_id in _related_sample_ids(records, records.get(type(subject), subject.id)):
                if sample_id is None or sample_id in liquids:
                    return None
                sample_ids.add(sample_id)
    return sample_ids


def _subject_of(records: Records, row: Row) -> RunRow | SampleRow | None:
    """Return the run or the sample that a record belongs to, or None if it belongs to neither."""
    if isinstance(row, RunRow | SampleRow):
        return row
    if isinstance(row, RevisionRow | RetractionRow):
        tables = records.values(_TABLE_OF, seq=row.record_id)  # none for a staged row
        changed = records.get(TABLES[tables[0]], row.record_id) if tables else None
        return _subject_of(records, changed) if changed else None
    links = {linked_table(column): getattr(row, column.name) for column in row.table.columns}
    owner = next((kind for kind in _OWNERS if links.get(kind)), None)
    return _subject_of(records, records.get(owner, links[owner])) if owner else None


def _related_sample_ids(records: Records, subject: Row) -> Iterator[int | None]:
    """Yield the subject's sample, and the samples that `findings/mix_ups.py` compares it with.

    None represents a calibration or a check.
    """
    sample_id: int | None = subject.id
    if isinstance(subject, RunRow):
        sample_id = subject.sample_id
        if steps := [] if subject.import_id else records.where(StepRow.run_id, subject.id):
            span = {"equipment": subject.equipment_id, "first": steps[0].id, "last": steps[-1].id}
            yield from (run.sample_id for run in records.rows(RunRow, _UNFINISHED_AT, **span))
    yield sample_id
    if sample := records.get_optional(SampleRow, sample_id):
        yield from (other.id for other in lookalike_samples(records, sample))
