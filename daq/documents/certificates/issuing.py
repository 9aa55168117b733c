"""Issue, amend and withdraw test certificates."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from decimal import Decimal

from pydantic import Field

from daq import __version__
from daq.accounts import accounts
from daq.accounts.accounts import Account, Credentials
from daq.documents import audit_records, copies, life_cycle, run_content
from daq.documents.certificates import drafts, register
from daq.documents.certificates.drafts import CertificateDraft
from daq.documents.certificates.justifications import (
    PENDING,
    store_warnings,
)
from daq.documents.certificates.layout import certificate_layout, certificate_pictures
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.schema import Authorisation, Replacement
from daq.documents.certificates.second_review import is_among, reviewer_conflict
from daq.documents.justifications import ReviewRequest, justified_warnings
from daq.documents.run_evidence import describe_runs, stated_assumptions
from daq.findings.withdrawn_certificates import CERTIFICATE_WITHDRAWN
from daq.lab import text
from daq.lab.errors import Conflict, NotAllowed
from daq.lab.findings import Finding, Severity, UnresolvedFindings, merge_findings, without_advice
from daq.lab.folder import Lab
from daq.lab.requests import Name, ReasonRequest
from daq.messages import Message, Operation, sentences, suggest
from daq.methods.document_values import CERTIFICATE_METHOD
from daq.samples.conformity import specification_of
from daq.verification import evidence
from db.errors import StoreError
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, CertificateSourceRow, SampleRow

CERTIFICATE = life_cycle.DocumentType("certificate", certificate_layout, certificate_pictures)


class IssueCertificateRequest(ReviewRequest):
    """A request to issue a sample's test certificate."""

    sample: Name = Field(title="Sample ID", description="The sample to issue a certificate for")


class AmendCertificateRequest(ReviewRequest, ReasonRequest):
    """A request to replace a test certificate with a new certificate from the current records."""


class WithdrawCertificateRequest(ReasonRequest):
    """A request to declare a test certificate invalid."""


@dataclass(frozen=True)
class Review:
    """Who authorises a request, and what the interface knows about the review."""

    credentials: Credentials | None = None  # required if the laboratory has accounts
    may_be_resent: bool = False  # a program repeats a request if it did not receive the response


@dataclass
class _CertificateIssuer(life_cycle.DocumentIssuer[CertificateRow]):
    """Checks, drafts and stores one test certificate for `life_cycle.issue`."""

    lab: Lab
    sample: str
    request: ReviewRequest
    review: Review
    reviewer: Account | None
    amends: CertificateRow | None = None
    reason: str | None = None
    register = CERTIFICATES
    # Both are set by the latest call of `draft`.
    _reviewed: CertificateDraft = field(init=False)
    pending_warnings: dict[Finding, str] = field(init=False)

    def draft(self, records: Records) -> life_cycle.Draft:
        accounts.require_authority(records, self.reviewer)
        draft = _checked_draft(records, self)
        self._reviewed, self.pending_warnings = _for_earlier_script(records, draft, self)
        return _document_draft(records, self, self._reviewed)

    def writing(self) -> AbstractContextManager[Ledger]:
        return accounts.authorised_transaction(self.lab, self.reviewer)

    def store(self, ledger: Ledger, document: life_cycle.SignedDocument) -> CertificateRow:
        return _store_certificate(ledger, self, self._reviewed, document)

    @property
    def signer_name(self) -> str:
        """The reviewer's name, or the operator's name if the laboratory has no accounts."""
        return self.reviewer.name if self.reviewer else self.lab.operator


def issue_certificate(
    lab: Lab, request: IssueCertificateRequest, review: Review | None = None
) -> register.CertificateFileView:
    """Issue a sample's test certificate."""
    review = review or Review()
    reviewer = accounts.authenticate_reviewer(lab, review.credentials)
    return _issue_certificate(_CertificateIssuer(lab, request.sample, request, review, reviewer))


def amend_certificate(
    lab: Lab, number: str, request: AmendCertificateRequest, review: Review
) -> register.CertificateFileView:
    """Issue a new certificate from the current records, which replaces the certificate `number`."""
    reason = text.parse_line(request.reason, "The reason")
    with lab.reading() as records:
        amended = CERTIFICATES.find(records, number)
        sample = records.get(SampleRow, amended.sample_id).name
    reviewer = accounts.authenticate_reviewer(lab, review.credentials)
    return _issue_certificate(
        _CertificateIssuer(lab, sample, request, review, reviewer, amended, reason)
    )


def withdraw_certificate(
    lab: Lab, number: str, request: WithdrawCertificateRequest, by: Credentials | None = None
) -> CertificateRow:
    """Withdraw a certificate in the name of a reviewer."""
    reason = text.parse_line(request.reason, "The reason")
    with accounts.authorised_transaction(lab, accounts.authenticate_reviewer(lab, by)) as ledger:
        return CERTIFICATES.withdraw(ledger, number, reason)


def _issue_certificate(issuer: _CertificateIssuer) -> register.CertificateFileView:
    lab = issuer.lab
    row = life_cycle.issue(lab, issuer)
    number = CERTIFICATES.name_of(row)
    try:
        copies.write_missing(lab, CERTIFICATES)
    except OSError as error:
        message = Message(
            "{number} was issued and stored, but its PDF could not be written to the folder "
            "certificates/ ({error}). Make sure that pycnolab can write to that folder, and then "
            "open the certificate.",
            suggest(Operation.SHOW_CERTIFICATE, number),
            number=number,
            error=error,
        )
        raise StoreError(message) from error
    with lab.reading() as records:
        return {
            **register.full_view(records, row),
            "path": copies.path_for(lab, CERTIFICATES, number),
        }


def _checked_draft(records: Records, issuer: _CertificateIssuer) -> CertificateDraft:
    """Return the sample's draft, or raise Refused if the draft may not be issued."""
    draft = drafts.draft_certificate(records, issuer.sample, issuer.lab.settings)
    if issuer.amends and draft.previous and draft.previous.id != issuer.amends.id:
        latest = CERTIFICATES.name_of(draft.previous)
        raise Conflict(
            "{number} has been superseded. Amend {latest} instead.",
            suggest(Operation.AMEND_CERTIFICATE, latest),
            number=CERTIFICATES.name_of(issuer.amends),
            latest=latest,
        )
    if draft.is_amendment and not issuer.amends:
        raise _already_issued(issuer.sample, draft)
    if issuer.request.digest not in (None, draft.digest):
        changed = Message(
            "Sample {sample} has changed since it was reviewed. Review the sample again.",
            sample=issuer.sample,
        )
        withdrawn = draft.previous and CERTIFICATES.final_status(records, draft.previous)
        raise Conflict(sentences(withdrawn.explanation if withdrawn else None, changed))
    if blocking_errors := draft.with_severity(Severity.STOP):
        # A warning may name the cause of a blocking error.
        raise UnresolvedFindings([*blocking_errors, *draft.with_severity(Severity.ASK)])
    if draft.withdrawal and issuer.review.may_be_resent and not issuer.amends:
        _reject_resent_request(records, draft, issuer.signer_name)
    return draft


def _already_issued(sample: str, draft: CertificateDraft) -> Conflict:
    number = CERTIFICATES.name_of(not_none(draft.previous))
    fact = Message(
        "Sample {sample} already has the certificate {number}.", sample=sample, number=number
    )
    reused_id = [
        finding.text
        for finding in merge_findings(draft.findings)
        if finding.code == "name-used-again"
    ]
    amend = Message(
        "To replace that test certificate, amend the certificate.",
        suggest(Operation.AMEND_CERTIFICATE, number),
    )
    return Conflict(sentences(fact, *(reused_id or [amend])))


def _reject_resent_request(records: Records, draft: CertificateDraft, signer_name: str) -> None:
    """Raise Conflict if this may be a repeat of the request that issued a withdrawn certificate."""
    earlier = records.where(CertificateRow.sample_id, draft.sample.record.id)
    is_same_signer = any(accounts.same_person(row.operator, signer_name) for row in earlier)
    if is_same_signer and not drafts.list_changes(records, draft):
        number = CERTIFICATES.name_of(not_none(draft.previous))
        raise Conflict(
            "{number} was withdrawn ({reason}), and a new certificate would have the same "
            "content. If the sample's records are wrong, correct them first. To issue the same "
            "content again, amend {number}.",
            suggest(Operation.AMEND_CERTIFICATE, number),
            number=number,
            reason=not_none(draft.withdrawal).reason,
        )


def _justified_warnings(draft: CertificateDraft, issuer: _CertificateIssuer) -> dict[Finding, str]:
    """Return each warning's justification. Raises Refused if one is missing or has no finding."""
    instruction = (
        "To issue the certificate, enter a justification for each warning. The justifications "
        "are printed on the certificate."
    )
    return justified_warnings(draft.findings, issuer.request.answers, instruction)


def _for_earlier_script(
    records: Records, draft: CertificateDraft, issuer: _CertificateIssuer
) -> tuple[CertificateDraft, dict[Finding, str]]:
    """Return the draft to sign, and the warnings that remain pending after the issue.

    A script for release 1.1.0 sends no digest, and cannot justify the warning about a withdrawal.
    Its certificate is still issued. If the script gives no reason and the content is the same as
    the withdrawn content, the certificate requires review.
    """
    warnings = [finding for finding in draft.findings if finding.code == CERTIFICATE_WITHDRAWN]
    request = issuer.request
    if not warnings or request.digest is not None or CERTIFICATE_WITHDRAWN in request.answers:
        return draft, {}
    others = [finding for finding in draft.findings if finding not in warnings]
    is_explained = issuer.reason or drafts.list_changes(records, draft)
    return replace(draft, findings=others), {} if is_explained else dict.fromkeys(warnings, PENDING)


def _document_draft(
    records: Records, issuer: _CertificateIssuer, draft: CertificateDraft
) -> life_cycle.Draft:
    sample, drafted = draft.sample, not_none(draft.content)
    warnings = _justified_warnings(draft, issuer)
    reason = issuer.reason or (draft.withdrawal.reason if draft.withdrawal else None)
    if issuer.reason and draft.withdrawal:
        reason = Message(
            "{reason} (The replaced certificate was withdrawn: {withdrawal})",
            reason=issuer.reason,
            withdrawal=draft.withdrawal.reason,
        )
    authorised = _build_authorisation(issuer, sample.contributors(records))
    content = {
        **drafted,
        **run_content.people(records, [*drafted["analysts"], authorised["name"]]),
        "replaces": _describe_replacement(records, draft, reason),
        "authorised": authorised,
        "answers": [
            {
                "code": warning.code,
                "finding": warning.fact,
                "answer": issuer.request.answers[warning.code].strip(),
            }
            for warning in without_advice(warnings)
        ],
    }
    limits = specification_of(records, sample)
    return life_cycle.Draft(
        type=CERTIFICATE,
        content=content,
        method=CERTIFICATE_METHOD,
        inputs=evidence.CertificateInputs(
            determinations=[run.finished_result.id for run in sample.counted],
            excluded=[run.finished_result.id for run in sample.excluded],
            assumptions=stated_assumptions(records, sample.counted),
            specification=limits and evidence.Specification(**vars(limits)),
        ),
        signed_by=authorised["name"],
        meaning=authorised["meaning"],
        runs=describe_runs(records, [*sample.counted, *sample.excluded]),
        findings=run_content.printed_findings(without_advice(draft.findings), content),
        records=audit_records.rows_of_sample(records, sample.record),
    )


def _store_certificate(
    ledger: Ledger,
    issuer: _CertificateIssuer,
    draft: CertificateDraft,
    document: life_cycle.SignedDocument,
) -> CertificateRow:
    sample, content = draft.sample, document.content
    row = CertificateRow(
        number=document.number,
        sample_id=sample.record.id,
        product=sample.product,
        density_20c_g_ml=sample.result.reported_20c_g_ml,
        density_g_ml=sample.reported_g_ml,
        temperature_c=sample.result.temperature_c,
        expanded_uncertainty_g_ml=Decimal(content["expanded_uncertainty_g_ml"]),
        simulated=content["simulated"],
        reviewer_id=issuer.reviewer.id if issuer.reviewer else None,
        supersedes_id=draft.previous.id if draft.previous else None,
        amendment_reason=content["replaces"]["reason"] if content["replaces"] else None,
        head_seq=document.head.seq,
        head_hash=document.head.hash,
        file_id=document.file_id,
        method=content["methods"]["uncertainty"],
        software=__version__,
    )
    row = ledger.add(row)
    for run in sample.counted:
        ledger.add(
            CertificateSourceRow(certificate_id=row.id, determination_id=run.finished_result.id)
        )
    store_warnings(ledger, row, _justified_warnings(draft, issuer) | issuer.pending_warnings)
    return row


def _describe_replacement(
    records: Records, draft: CertificateDraft, reason: str | None
) -> Replacement | None:
    if draft.previous is None:
        return None
    return {
        "number": CERTIFICATES.name_of(draft.previous),
        "reason": reason,
        "changes": drafts.list_changes(records, draft),
    }


def _build_authorisation(issuer: _CertificateIssuer, contributors: set[str]) -> Authorisation:
    """Return the signature's name and meaning (21 CFR 11.50). Its time is the time of issue."""
    reviewer = issuer.reviewer
    if reviewer and (
        problem := reviewer_conflict(issuer.lab.settings, reviewer.name, contributors)
    ):
        raise NotAllowed(problem)
    second_review = reviewer is not None and not is_among(reviewer.name, contributors)
    return {
        "name": issuer.signer_name,
        "meaning": "Reviewed and authorised for issue" if second_review else "Authorised for issue",
        "second_review": second_review,
    }
