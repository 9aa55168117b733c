"""Issuing, amending and withdrawing. A number and its PDF are stored together, or neither is."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from decimal import Decimal

from daq import __version__
from daq.accounts import accounts
from daq.accounts.accounts import Account, Credentials
from daq.documents import audit_records, copies, life_cycle, run_content
from daq.documents.certificates import drafts, register
from daq.documents.certificates.drafts import Draft
from daq.documents.certificates.layout import certificate_layout, certificate_pictures
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.schema import Authorised, Replaces
from daq.documents.run_evidence import default_uncertainties, describe_runs
from daq.lab import text
from daq.lab.errors import Conflict, NotAllowed, Refused
from daq.lab.findings import Finding, Severity, UnresolvedFindings, merged, without_advice
from daq.lab.folder import Lab
from daq.methods.document_values import CERTIFICATE_METHOD
from daq.samples.conformity import specification_of
from daq.verification import evidence
from db.errors import StoreError
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import (
    AnswerRow,
    CertificateRow,
    CertificateSourceRow,
    SampleRow,
)

CERTIFICATE = life_cycle.DocumentType("certificate", certificate_layout, certificate_pictures)


@dataclass(frozen=True)
class Review:
    """What the reviewer brings. `by` is needed once there are accounts."""

    by: Credentials | None = None
    digest: str | None = None  # of the preview that they saw
    answers: Mapping[str, str] = field(default_factory=dict)  # by the code of the finding
    may_be_resent: bool = False  # by a program that never saw the answer


@dataclass
class _CertificateRequest(life_cycle.IssueRequest[CertificateRow]):
    lab: Lab
    sample: str
    review: Review
    reviewer: Account | None
    amends: CertificateRow | None = None
    reason: str | None = None
    register = CERTIFICATES
    _reviewed: Draft = field(init=False)  # by the latest call of `draft`

    def draft(self, records: Records) -> life_cycle.Draft:
        accounts.require_authority(records, self.reviewer)
        self._reviewed = _cleared(self.lab, records, self)
        return _document_draft(records, self, self._reviewed)

    def writing(self) -> AbstractContextManager[Ledger]:
        return accounts.authorised(self.lab, self.reviewer)

    def store(self, ledger: Ledger, document: life_cycle.SignedDocument) -> CertificateRow:
        return _store(ledger, self, self._reviewed, document)


def issue(lab: Lab, sample: str, review: Review | None = None) -> register.FiledView:
    """Issue a sample's test certificate."""
    review = review or Review()
    return _issue(_CertificateRequest(lab, sample, review, accounts.reviewer(lab, review.by)))


def amend(lab: Lab, name: str, reason: str, review: Review) -> register.FiledView:
    """Issue a new certificate, from the records as they are now, in place of this one."""
    reason = text.line(reason, "The reason")
    with lab.reading() as records:
        old = CERTIFICATES.find(records, name)
        sample = records.get(SampleRow, old.sample_id).name
    reviewer = accounts.reviewer(lab, review.by)
    return _issue(_CertificateRequest(lab, sample, review, reviewer, old, reason))


def withdraw(lab: Lab, name: str, reason: str, by: Credentials | None = None) -> CertificateRow:
    """Withdraw a certificate in the name of a reviewer."""
    reason = text.line(reason, "The reason")
    with accounts.authorised(lab, accounts.reviewer(lab, by)) as ledger:
        return CERTIFICATES.withdraw(ledger, name, reason)


def _issue(request: _CertificateRequest) -> register.FiledView:
    lab = request.lab
    row = life_cycle.issue(lab, request)
    name = CERTIFICATES.name_of(row)
    try:
        copies.write_missing(lab, CERTIFICATES)
    except OSError as error:
        raise StoreError(
            f"{name} is issued and on record, but certificates/ could not be written "
            f"({error}). Mend that, then run `pycnolab certificate show {name}`."
        ) from error
    with lab.reading() as records:
        return {**register.view(records, row), "path": copies.path_for(lab, CERTIFICATES, name)}


def _cleared(lab: Lab, records: Records, request: _CertificateRequest) -> Draft:
    found = drafts.draft(records, request.sample, lab.settings)
    if request.amends and found.previous and found.previous.id != request.amends.id:
        raise Conflict(
            f"{CERTIFICATES.name_of(request.amends)} has been replaced. "
            f"Amend {CERTIFICATES.name_of(found.previous)} instead."
        )
    if found.previous and found.is_amendment and not request.amends:
        name = CERTIFICATES.name_of(found.previous)
        reused = (each.text for each in merged(found.findings) if each.code == "name-used-again")
        advice = (
            " ".join(reused) or f"To replace it: `pycnolab certificate amend {name} --reason TEXT`."
        )
        raise Conflict(
            "Sample {sample} already has the certificate {name}. {advice}",
            sample=request.sample,
            name=name,
            advice=advice,
        )
    if stops := found.of_strength(Severity.STOP):
        raise UnresolvedFindings(
            [*stops, *found.of_strength(Severity.ASK)]
        )  # an ask may name the cause
    if request.review.digest not in (None, found.digest):
        raise Conflict(
            "Sample {sample} has changed since it was reviewed. Look again.", sample=request.sample
        )
    if found.withdrawal and request.review.may_be_resent and not request.amends:
        _refuse_a_repeat(records, found, _issuer(lab, request.reviewer))
    _answered(found, request.review.answers)
    return found


def _refuse_a_repeat(records: Records, found: Draft, issuer: str) -> None:
    """The request that issued it may come again, from a program that never saw the answer."""
    earlier = records.where(CertificateRow.sample_id, found.sample.record.id)
    asked_before = any(accounts.same_person(each.operator, issuer) for each in earlier)
    if asked_before and not drafts.changes(records, found):
        name = CERTIFICATES.name_of(not_none(found.previous))
        raise Conflict(
            f"{name} was withdrawn ({not_none(found.withdrawal).reason}), and a new certificate "
            "would say the same. Correct the records first. To issue it as it is: "
            f"`pycnolab certificate amend {name} --reason TEXT`."
        )


def _answered(found: Draft, given: Mapping[str, str]) -> dict[Finding, str]:
    """Each `ask` with its answer, or a refusal."""
    asks = found.of_strength(Severity.ASK)
    if strays := given.keys() - {each.code for each in found.findings}:
        codes = ", ".join(dict.fromkeys(each.code for each in asks)) or "none"
        raise Refused(
            f"There is no finding {min(strays)!r} to answer. Those that ask are: {codes}."
        )
    if unanswered := [each for each in asks if not given.get(each.code, "").strip()]:
        flags = " ".join(dict.fromkeys(f"--answer {each.code}=REASON" for each in unanswered))
        raise UnresolvedFindings(
            unanswered, f"To issue it all the same, with the reasons printed: {flags}"
        )
    return {each: text.line(given[each.code], "An answer") for each in asks}


def _document_draft(
    records: Records, request: _CertificateRequest, found: Draft
) -> life_cycle.Draft:
    sample, drafted, answers = found.sample, not_none(found.statement), request.review.answers
    reason = request.reason or (found.withdrawal.reason if found.withdrawal else None)
    authorised = _authorised(request.lab, request.reviewer, sample.hands(records))
    content = {
        **drafted,
        **run_content.people(records, [*drafted["analysts"], authorised["name"]]),
        "replaces": _replaces(records, found, reason),
        "authorised": authorised,
        "answers": [
            {"code": finding.code, "finding": finding.fact, "answer": answers[finding.code].strip()}
            for finding in without_advice(_answered(found, answers))
        ],
    }
    limits = specification_of(records, sample)
    return life_cycle.Draft(
        type=CERTIFICATE,
        content=content,
        method=CERTIFICATE_METHOD,
        inputs=evidence.CertificateInputs(
            determinations=[run.found.id for run in sample.counted],
            excluded=[run.found.id for run in sample.left_out],
            assumptions=default_uncertainties(),
            specification=limits and evidence.Specification(**vars(limits)),
        ),
        signed_by=authorised["name"],
        meaning=authorised["meaning"],
        runs=describe_runs(records, [*sample.counted, *sample.left_out]),
        findings=run_content.printed_findings(without_advice(found.findings), content),
        records=audit_records.rows_behind(records, sample.record),
    )


def _store(
    ledger: Ledger, request: _CertificateRequest, found: Draft, document: life_cycle.SignedDocument
) -> CertificateRow:
    sample, content = found.sample, document.content
    row = CertificateRow(
        number=document.number,
        sample_id=sample.record.id,
        product=sample.product,
        density_20c_g_ml=sample.result.reported_20c_g_ml,
        density_g_ml=sample.reported_g_ml,
        temperature_c=sample.result.temperature_c,
        expanded_uncertainty_g_ml=Decimal(content["expanded_uncertainty_g_ml"]),
        simulated=content["simulated"],
        reviewer_id=request.reviewer.id if request.reviewer else None,
        supersedes_id=found.previous.id if found.previous else None,
        amendment_reason=content["replaces"]["reason"] if content["replaces"] else None,
        head_seq=document.head.seq,
        head_hash=document.head.hash,
        file_id=document.file_id,
        method=content["methods"]["uncertainty"],
        software=__version__,
    )
    row = ledger.add(row)
    for run in sample.counted:
        ledger.add(CertificateSourceRow(certificate_id=row.id, determination_id=run.found.id))
    for each, answer in _answered(found, request.review.answers).items():
        ledger.add(
            AnswerRow(
                certificate_id=row.id,
                code=each.code,
                cause=each.cause,
                finding=each.fact,
                reason=answer,
            )
        )
    return row


def _replaces(records: Records, found: Draft, reason: str | None) -> Replaces | None:
    if found.previous is None:
        return None
    return {
        "number": CERTIFICATES.name_of(found.previous),
        "reason": reason,
        "changes": drafts.changes(records, found),
    }


def _issuer(lab: Lab, reviewer: Account | None) -> str:
    return reviewer.name if reviewer else lab.operator


def _authorised(lab: Lab, reviewer: Account | None, hands: set[str]) -> Authorised:
    """Name, time and meaning make a signature (21 CFR 11.50); the time is that of issue."""
    second_review = reviewer is not None and not any(
        accounts.same_person(reviewer.name, name) for name in hands
    )
    if reviewer and not second_review and lab.settings.certificates.second_review:
        raise NotAllowed(
            "{reviewer} worked on this sample, so another reviewer must issue it. A lab "
            "of one can set `second_review = false` under [certificates] in lab.toml.",
            reviewer=reviewer.name,
        )
    return {
        "name": _issuer(lab, reviewer),
        "meaning": "Reviewed and authorised for issue" if second_review else "Authorised for issue",
        "second_review": second_review,
    }
