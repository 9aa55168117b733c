"""Issue, amend and withdraw test certificates."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from decimal import Decimal

from pydantic import Field

from daq import __version__
from daq.accounts import accounts
from daq.accounts.accounts import Account, Credentials
from daq.documents import audit_records, copies, life_cycle, run_content
from daq.documents.certificates import drafts, register
from daq.documents.certificates.drafts import CertificateDraft
from daq.documents.certificates.layout import certificate_layout, certificate_pictures
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.schema import Authorisation, Replacement
from daq.documents.run_evidence import default_uncertainties, describe_runs
from daq.lab import text
from daq.lab.errors import Conflict, NotAllowed, Refused
from daq.lab.findings import Finding, Severity, UnresolvedFindings, merge_findings, without_advice
from daq.lab.folder import Lab
from daq.lab.requests import Name, ReasonRequest, RequestModel
from daq.lab.settings import Settings
from daq.messages import Action, Message, Operation, edit_setting, sentences, suggest
from daq.methods.document_values import CERTIFICATE_METHOD
from daq.samples.conformity import specification_of
from daq.verification import evidence
from db.errors import StoreError
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, CertificateSourceRow, JustificationRow, SampleRow

CERTIFICATE = life_cycle.DocumentType("certificate", certificate_layout, certificate_pictures)


class _SigningRequest(RequestModel):
    answers: dict[str, str] = Field(
        {},
        title="Justifications",
        description="The justification of each warning, listed by the warning's code. The "
        "warning and the justification are printed on the certificate",
    )


class IssueCertificateRequest(_SigningRequest):
    """A request to issue a sample's test certificate."""

    sample: Name = Field(title="Sample ID", description="The sample to issue a certificate for")


class AmendCertificateRequest(_SigningRequest, ReasonRequest):
    """A request to replace a test certificate with a new certificate from the current records."""


class WithdrawCertificateRequest(ReasonRequest):
    """A request to declare a test certificate invalid."""


@dataclass(frozen=True)
class Review:
    """Who authorises a request, and what the interface knows about the review."""

    credentials: Credentials | None = None  # required if the laboratory has accounts
    digest: str | None = None  # of the preview that the reviewer saw
    may_be_resent: bool = False  # a program repeats a request if it did not receive the response


@dataclass
class _CertificateIssuer(life_cycle.DocumentIssuer[CertificateRow]):
    """Checks, drafts and stores one test certificate for `life_cycle.issue`."""

    lab: Lab
    sample: str
    justifications: Mapping[str, str]
    review: Review
    reviewer: Account | None
    amends: CertificateRow | None = None
    reason: str | None = None
    register = CERTIFICATES
    _reviewed: CertificateDraft = field(init=False)  # set by the latest call of `draft`

    def draft(self, records: Records) -> life_cycle.Draft:
        accounts.require_authority(records, self.reviewer)
        self._reviewed = _checked_draft(records, self)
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
    return _issue_certificate(
        _CertificateIssuer(lab, request.sample, request.answers, review, reviewer)
    )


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
        _CertificateIssuer(lab, sample, request.answers, review, reviewer, amended, reason)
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
            "certificates/ ({error}). Correct that problem, and then open the certificate.",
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
    if blocking_errors := draft.with_severity(Severity.STOP):
        # A warning may name the cause of a blocking error.
        raise UnresolvedFindings([*blocking_errors, *draft.with_severity(Severity.ASK)])
    if issuer.review.digest not in (None, draft.digest):
        raise Conflict(
            "Sample {sample} has changed since it was reviewed. Review the sample again.",
            sample=issuer.sample,
        )
    if draft.withdrawal and issuer.review.may_be_resent and not issuer.amends:
        _reject_resent_request(records, draft, issuer.signer_name)
    _justified_warnings(draft, issuer.justifications)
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
            "{number} was withdrawn ({reason}), and a new certificate would have the same content. "
            "Correct the records first. To issue the same content again, amend {number}.",
            suggest(Operation.AMEND_CERTIFICATE, number),
            number=number,
            reason=not_none(draft.withdrawal).reason,
        )


def _justified_warnings(
    draft: CertificateDraft, justifications: Mapping[str, str]
) -> dict[Finding, str]:
    """Return each warning's justification. Raises Refused if one is missing or has no finding."""
    warnings = draft.with_severity(Severity.ASK)
    if unknown := justifications.keys() - {finding.code for finding in draft.findings}:
        raise Refused(
            "There is no finding {code!r} to justify. Remove that justification, or correct its "
            "code. Warnings that need a justification: {codes}.",
            code=min(unknown),
            codes=", ".join(dict.fromkeys(warning.code for warning in warnings)) or "none",
        )
    justified = {code for code, justification in justifications.items() if justification.strip()}
    if unjustified := [warning for warning in warnings if warning.code not in justified]:
        options = dict.fromkeys(("answer", f"{warning.code}=REASON") for warning in unjustified)
        advice = Message(
            "To issue the certificate, enter a justification for each warning. The "
            "justifications are printed on the certificate.",
            Action(Operation.SET_OPTIONS, options=tuple(options)),
        )
        raise UnresolvedFindings(unjustified, advice)
    return {
        warning: text.parse_line(justifications[warning.code], "A justification")
        for warning in warnings
    }


def _document_draft(
    records: Records, issuer: _CertificateIssuer, draft: CertificateDraft
) -> life_cycle.Draft:
    sample, drafted, justifications = draft.sample, not_none(draft.content), issuer.justifications
    reason = issuer.reason or (draft.withdrawal.reason if draft.withdrawal else None)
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
                "answer": justifications[warning.code].strip(),
            }
            for warning in without_advice(_justified_warnings(draft, justifications))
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
            assumptions=default_uncertainties(),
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
    for warning, justification in _justified_warnings(draft, issuer.justifications).items():
        ledger.add(
            JustificationRow(
                certificate_id=row.id,
                code=warning.code,
                cause=warning.cause,
                finding=warning.fact,
                reason=justification,
            )
        )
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
    second_review = reviewer is not None and not _is_among(reviewer.name, contributors)
    return {
        "name": issuer.signer_name,
        "meaning": "Reviewed and authorised for issue" if second_review else "Authorised for issue",
        "second_review": second_review,
    }


def reviewer_conflict(settings: Settings, reviewer: str, contributors: Iterable[str]) -> str | None:
    """Return why a reviewer may not sign for a sample, or None if the reviewer may sign."""
    if not (settings.certificates.second_review and _is_among(reviewer, contributors)):
        return None
    return Message(
        "{reviewer} worked on this sample, so another reviewer must issue the certificate. "
        "In a laboratory with only one person, an administrator can turn off the second "
        "review.",
        edit_setting("certificates.second_review"),
        reviewer=reviewer,
    )


def _is_among(person: str, names: Iterable[str]) -> bool:
    return any(accounts.same_person(person, name) for name in names)
