"""Return a sample to the analyst, submit it for review or close it, with a comment."""

from enum import StrEnum
from functools import partial
from typing import Annotated, Self

from pydantic import AfterValidator, Field

from daq.lab import text
from daq.lab.requests import Line, RequestModel
from daq.samples.result import Sample, load_sample
from db.ledger import Ledger
from db.records import Records
from db.rows import Row
from db.schema import CertificateRow, HandoverRow, SampleRow


class Assignee(StrEnum):
    """Who works on a sample next."""

    BENCH = "bench"
    REVIEW = "review"
    NOBODY = "nobody"  # the sample needs no more work and no certificate


HANDOVER_TEXTS = {
    Assignee.BENCH: "Returned {sample} to the analyst.",
    Assignee.REVIEW: "Submitted {sample} for review.",
    Assignee.NOBODY: "Closed {sample}.",
}


class HandOverRequest(RequestModel):
    """The next assignee of a sample, and a comment for that person."""

    to: Assignee = Field(
        title="Assignee", description="`nobody` closes the sample and removes it from the queues"
    )
    comment: Annotated[Line, AfterValidator(partial(text.parse_line, what="The comment"))] = Field(
        title="Comment", description="The reason for the handover"
    )

    @classmethod
    def from_text(cls, to: Assignee, comment: str) -> Self:
        """Build a request from a comment that may have several lines, as in a form's text box."""
        return cls(to=to, comment=text.parse_line(" ".join(comment.split()), "The comment"))


def record_handover(ledger: Ledger, name: str, request: HandOverRequest) -> None:
    """Record who works on a sample next. Repeating the pending handover stores nothing."""
    assignee, comment = request.to, " ".join(request.comment.split())
    sample = load_sample(ledger, name)
    previous = pending_handover(ledger, sample)
    if not previous or (previous.desk, previous.comment) != (assignee, comment):
        ledger.add(HandoverRow(sample_id=sample.record.id, desk=assignee.value, comment=comment))


def handovers_of(records: Records, sample: SampleRow) -> list[HandoverRow]:
    """Return a sample's handovers, oldest first."""
    return records.where(HandoverRow.sample_id, sample.id)


def pending_handover(records: Records, sample: Sample) -> HandoverRow | None:
    """Return the latest handover, or None if a result or a certificate was recorded after it."""
    latest = records.latest(HandoverRow.sample_id, sample.record.id)
    outcomes: list[Row] = [result for run in sample.runs for result in run.results]
    outcomes += records.where(CertificateRow.sample_id, sample.record.id)
    return latest if latest and all(row.id < latest.id for row in outcomes) else None
