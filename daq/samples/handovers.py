"""Handing a sample on, with a comment: back to the bench, up for review, or off the lists."""

from enum import StrEnum

from daq.lab import text
from daq.samples.result import Sample, load_sample
from db.ledger import Ledger
from db.records import Records
from db.rows import Row
from db.schema import CertificateRow, HandoverRow, SampleRow


class Desk(StrEnum):
    BENCH = "bench"
    REVIEW = "review"
    NOBODY = "nobody"  # it needs no more work, and no certificate


def hand_over(ledger: Ledger, name: str, desk: Desk, comment: str) -> None:
    comment = text.line(" ".join(comment.split()), "The comment")
    sample = load_sample(ledger, name)
    last = pending(ledger, sample)
    if not last or (last.desk, last.comment) != (desk, comment):
        ledger.add(HandoverRow(sample_id=sample.record.id, desk=desk.value, comment=comment))


def handovers_of(records: Records, sample: SampleRow) -> list[HandoverRow]:
    return records.where(HandoverRow.sample_id, sample.id)


def pending(records: Records, sample: Sample) -> HandoverRow | None:
    """The last one, unless a result or a certificate has come since."""
    last = records.latest(HandoverRow.sample_id, sample.record.id)
    since: list[Row] = [result for run in sample.runs for result in run.results]
    since += records.where(CertificateRow.sample_id, sample.record.id)
    return last if last and all(row.id < last.id for row in since) else None
