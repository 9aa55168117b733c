"""Sign, store and withdraw method verification reports."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from daq import __version__
from daq.accounts import accounts
from daq.accounts.accounts import Account, Credentials
from daq.documents import audit_records, copies, life_cycle, run_content
from daq.documents.certificates.second_review import is_among
from daq.documents.justifications import ReviewRequest, justified_warnings
from daq.documents.run_evidence import describe_runs
from daq.documents.verifications.drafts import (
    VerificationDraft,
    VerificationRequest,
    draft_verification,
)
from daq.documents.verifications.layout import verification_layout, verification_pictures
from daq.documents.verifications.register import VERIFICATIONS
from daq.lab.errors import Conflict
from daq.lab.findings import Severity, UnresolvedFindings
from daq.lab.folder import Lab
from daq.methods.method_verification import METHOD
from daq.verification.evidence import MethodVerificationInputs
from db.ledger import Ledger
from db.records import Records
from db.schema import MethodVerificationRow, MethodVerificationSourceRow

METHOD_VERIFICATION = life_cycle.DocumentType(
    VERIFICATIONS.document_type, verification_layout, verification_pictures
)


class IssueVerificationRequest(ReviewRequest, VerificationRequest):
    """The results for a method verification report, and what the reviewer saw and justified."""


@dataclass
class _VerificationIssuer(life_cycle.DocumentIssuer[MethodVerificationRow]):
    """Checks, drafts and stores one report for `life_cycle.issue`."""

    lab: Lab
    request: IssueVerificationRequest
    reviewer: Account | None  # None only if the laboratory has no accounts
    is_interactive: bool  # a person saw the warnings, and must therefore justify them
    register = VERIFICATIONS
    _reviewed: VerificationDraft = field(init=False)  # set by the latest call of `draft`

    def draft(self, records: Records) -> life_cycle.Draft:
        accounts.require_authority(records, self.reviewer)
        self._reviewed = draft = draft_verification(records, self.request)
        if self.request.digest not in (None, draft.digest):
            raise Conflict(
                "The results or the warnings have changed since they were shown, so nothing was "
                "issued. Check the report again, and then sign the report."
            )
        if any(warning.severity is Severity.STOP for warning in draft.warnings):
            raise UnresolvedFindings(draft.warnings)
        instruction = "To sign this report, enter a justification for each warning."
        justified = justified_warnings(
            draft.findings, self.request.answers, instruction if self.is_interactive else None
        )
        runs, signer = draft.results.runs, accounts.lab_used_by(self.lab, self.reviewer).operator
        content = draft.content(justified) | {
            "authorised": {
                "name": accounts.full_names(records, [signer]).get(signer, signer),
                "second_review": bool(self.reviewer)
                and not is_among(signer, run_content.analysts_of(runs)),
            }
        }
        return life_cycle.Draft(
            type=METHOD_VERIFICATION,
            content=content,
            method=METHOD,
            inputs=MethodVerificationInputs(
                series=[[run.finished_result.id for run in group] for group in draft.series],
                known_g_ml=draft.results.liquid.density_20c_g_ml,
                known_uncertainty_g_ml=draft.known_uncertainty_g_ml,
            ),
            signed_by=signer,
            meaning="Reviewed and authorised",
            runs=describe_runs(records, runs),
            findings=run_content.printed_findings(draft.findings, content),
            records=audit_records.collect_linked_rows(records, [run.record for run in runs]),
        )

    def writing(self) -> AbstractContextManager[Ledger]:
        return accounts.authorised_transaction(self.lab, self.reviewer)

    def store(self, ledger: Ledger, document: life_cycle.SignedDocument) -> MethodVerificationRow:
        row = MethodVerificationRow(
            number=document.number,
            sample_id=self._reviewed.results.liquid.sample_id,
            procedure=document.content["method"],
            verdict=document.content["verdict"],
            file_id=document.file_id,
            method=METHOD,
            software=__version__,
        )
        row = ledger.add(row)
        for run in (run for group in self._reviewed.series for run in group):
            result_id = run.finished_result.id
            ledger.add(
                MethodVerificationSourceRow(verification_id=row.id, determination_id=result_id)
            )
        return row


def issue_verification(
    lab: Lab, request: IssueVerificationRequest, by: Credentials | None, *, is_interactive: bool
) -> MethodVerificationRow:
    """Issue a report. If a script leaves a warning unjustified, the report prints that warning."""
    reviewer = accounts.authenticate_reviewer(lab, by)
    row = life_cycle.issue(lab, _VerificationIssuer(lab, request, reviewer, is_interactive))
    with lab.reading() as records:
        copies.write_if_missing(lab, records, VERIFICATIONS, row)
    return row


def withdraw_verification(
    lab: Lab, number: str, reason: str, by: Credentials | None
) -> MethodVerificationRow:
    """Withdraw a report. If the laboratory has accounts, only a reviewer may do this."""
    with accounts.authorised_transaction(lab, accounts.authenticate_reviewer(lab, by)) as ledger:
        return VERIFICATIONS.withdraw(ledger, number, reason)
