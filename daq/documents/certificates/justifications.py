"""Store and apply the justifications of a test certificate's warnings.

A stored warning with no justification is pending. It belongs to the certificate until a reviewer
justifies it, even if no rule raises it.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from daq.lab.findings import Finding, Severity, warning_finding
from daq.lab.numbering import CERTIFICATE, format_document_number
from daq.messages import Message, Operation, sentences, suggest
from db.ledger import Ledger
from db.records import Records
from db.schema import CertificateRow, JustificationRow

PENDING = ""  # is stored in place of a justification


def store_warnings(ledger: Ledger, row: CertificateRow, warnings: Mapping[Finding, str]) -> None:
    """Store warnings about a certificate, each with its justification or with PENDING."""
    for warning, justification in warnings.items():
        ledger.add(
            JustificationRow(
                certificate_id=row.id,
                code=warning.code,
                cause=warning.cause,
                finding=warning.fact,
                reason=justification,
            )
        )


def apply_justifications(
    records: Records, row: CertificateRow, derived: Iterable[Finding]
) -> Iterator[tuple[Finding, bool]]:
    """Yield the derived findings and the pending warnings, each with whether it is unresolved."""
    stored = records.where(JustificationRow.certificate_id, row.id)
    justifications = {(entry.code, entry.cause): entry for entry in stored if entry.reason}
    pending = [_pending_warning(row, entry) for entry in stored if entry.reason == PENDING]
    for finding in (*derived, *pending):
        justification = justifications.get((finding.code, finding.cause))
        if not (justification and finding.severity is Severity.ASK):
            yield finding, finding.needs_attention
            continue
        fact = sentences(finding.fact, _describe(row, justification))
        justified = replace(finding, fact=fact, advice="")
        if finding in pending:  # no rule raises it, so it says nothing more about the result
            justified = replace(justified, severity=Severity.TELL, internal=True)
        yield justified, False


def _pending_warning(row: CertificateRow, entry: JustificationRow) -> Finding:
    number = format_document_number(CERTIFICATE, row.number)
    advice = sentences(
        Message(
            "If the certificate is correct, a reviewer must confirm the certificate.",
            suggest(Operation.CONFIRM_CERTIFICATE, number, answer=f"{entry.code}=REASON"),
        ),
        Message(
            "Otherwise, withdraw the certificate.", suggest(Operation.WITHDRAW_CERTIFICATE, number)
        ),
    )
    # The cause is the entry itself, so that its justification applies to no other finding.
    return warning_finding(entry.code, entry.finding, advice, entry.id)


def _describe(row: CertificateRow, justification: JustificationRow) -> Message:
    if justification.recorded_at == row.recorded_at:
        return Message(
            "Justification at issue: {justification}", justification=justification.reason
        )
    return Message(
        "Justification after issue, by {reviewer}: {justification}",
        reviewer=justification.operator,
        justification=justification.reason,
    )
