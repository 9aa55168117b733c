"""The warning about a sample whose test certificate was withdrawn."""

from collections.abc import Iterator

from daq.lab.findings import Finding, warning_finding
from daq.lab.numbering import CERTIFICATE, format_document_number
from daq.messages import Message, Operation, sentences, suggest
from daq.runs.advice import JUSTIFY
from daq.samples.result import Sample
from db.records import Records
from db.schema import CertificateRow, CertificateSourceRow, CertificateWithdrawalRow

CERTIFICATE_WITHDRAWN = "certificate-withdrawn"


def check_withdrawn_certificate(records: Records, sample: Sample) -> Iterator[Finding]:
    """Warn if the sample still counts a result of its withdrawn certificate."""
    row = records.latest(CertificateRow.sample_id, sample.record.id)
    withdrawal = row and records.latest(CertificateWithdrawalRow.certificate_id, row.id)
    if not (row and withdrawal):
        return
    sources = records.where(CertificateSourceRow.certificate_id, row.id)
    certified_ids = {source.determination_id for source in sources}
    if certified_ids.isdisjoint(run.finished_result.id for run in sample.counted):
        return
    fact = Message(
        "The test certificate {number} was withdrawn by {operator} (reason: {reason}). The "
        "sample's result still uses a determination from that certificate.",
        number=format_document_number(CERTIFICATE, row.number),
        operator=withdrawal.operator,
        reason=withdrawal.reason,
    )
    exclude = Message(
        "If the withdrawn result was wrong, exclude its determinations and measure the sample "
        "again.",
        suggest(Operation.EXCLUDE_RUN),
    )
    yield warning_finding(CERTIFICATE_WITHDRAWN, fact, sentences(exclude, JUSTIFY), withdrawal.id)
