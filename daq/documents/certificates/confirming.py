"""Make a test certificate valid again, with a reviewer's justification of each later warning."""

from daq.accounts import accounts
from daq.accounts.accounts import Credentials
from daq.documents.certificates import register
from daq.documents.certificates.justifications import (
    ReviewRequest,
    store_warnings,
)
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.second_review import reviewer_conflict
from daq.documents.certificates.status_changes import store_staged
from daq.documents.justifications import justified_warnings
from daq.lab.errors import Conflict, NotAllowed
from daq.lab.findings import Finding, Severity, UnresolvedFindings
from daq.lab.folder import Lab
from daq.messages import Message
from daq.samples.result import load_sample
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, SampleRow


class ConfirmCertificateRequest(ReviewRequest):
    """A request to justify the warnings that arose after a test certificate was issued."""


def confirm_certificate(
    lab: Lab, number: str, request: ConfirmCertificateRequest, by: Credentials | None = None
) -> CertificateRow:
    """Store a justification of every unresolved warning. The PDF does not change."""
    reviewer = accounts.authenticate_reviewer(lab, by)

    def confirm(ledger: Ledger) -> CertificateRow:
        accounts.require_authority(ledger, reviewer)
        row = CERTIFICATES.find(ledger, number)
        if request.digest not in (None, register.findings_digest(ledger, row)):
            raise Conflict(
                "The findings of {number} have changed since they were reviewed. Review the "
                "certificate again.",
                number=CERTIFICATES.name_of(row),
            )
        warnings = warnings_to_confirm(ledger, row)
        if reviewer and (problem := confirmation_conflict(lab, ledger, row, reviewer.name)):
            raise NotAllowed(problem)
        instruction = "To confirm the certificate, enter a justification for each warning."
        store_warnings(ledger, row, justified_warnings(warnings, request.answers, instruction))
        return row

    return store_staged(accounts.lab_used_by(lab, reviewer), confirm)[0]


def warnings_to_confirm(records: Records, row: CertificateRow) -> list[Finding]:
    """Return the unresolved warnings, or raise Refused if the certificate cannot be confirmed."""
    number = CERTIFICATES.name_of(row)
    if status := CERTIFICATES.final_status(records, row):
        raise Conflict(not_none(status.explanation))
    unresolved = register.unresolved_findings(records, row)
    if not unresolved:
        raise Conflict("{number} is valid, so there is nothing to confirm.", number=number)
    if errors := [finding for finding in unresolved if finding.severity is Severity.STOP]:
        problem = Message(
            "{number} cannot be confirmed, because it has a blocking error. Only warnings can be "
            "justified.",
            number=number,
        )
        raise UnresolvedFindings(errors, problem)
    return unresolved


def confirmation_conflict(
    lab: Lab, records: Records, row: CertificateRow, reviewer: str
) -> str | None:
    """Return why a reviewer may not confirm a certificate, or None if the reviewer may.

    A reviewer who only invalidated or reinstated a run may confirm its certificate.
    """
    sample = load_sample(records, records.get(SampleRow, row.sample_id).name)
    return reviewer_conflict(lab.settings, reviewer, sample.data_contributors(records), "confirm")
