"""API routes for proficiency tests, drift, method verification and assessments."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends
from starlette.responses import Response
from typing_extensions import TypedDict

from daq.audit.assessment_pack import write_pack
from daq.audit.impact import ChangeResult, preview_withdrawal
from daq.audit.nonconforming_work import Nonconformity, PeriodRequest, nonconforming_work
from daq.documents.verifications import issuing, register
from daq.documents.verifications.drafts import VerificationRequest, draft_verification
from daq.documents.verifications.register import VERIFICATIONS, VerificationSummary
from daq.lab.findings import FindingView, finding_views
from daq.lab.requests import ChangeRequest, Day, Name, Number, PasswordRequest, ReasonRequest
from daq.quality import proficiency
from daq.quality.drift import DriftRequest, EquipmentDrift, drift_views
from daq.quality.proficiency import ProficiencyTest
from daq.web.api import responses
from daq.web.api.responses import Page
from daq.web.downloads import download, generated_download
from daq.web.request_context import Analyst, Reviewer

router = responses.strict_router()


def _period(since: Day | None = None, until: Day | None = None) -> PeriodRequest:
    return PeriodRequest.parse(since=since, until=until)


_Period = Annotated[PeriodRequest, Depends(_period)]


class ProficiencyTests(TypedDict):
    """A list of proficiency tests."""

    tests: list[ProficiencyTest]


class Drifts(TypedDict):
    """A list of equipment, each item with its drift."""

    equipment: list[EquipmentDrift]


class Verifications(TypedDict):
    """One page of method verification reports. `more` is true if another page follows."""

    reports: list[VerificationSummary]
    more: bool


class VerificationPreview(TypedDict):
    """What a method verification report would state, and the warnings that it would print."""

    content: dict[str, Any]
    findings: list[FindingView]
    digest: str


class NonconformingWork(TypedDict):
    """The nonconforming work of a period."""

    since: date
    until: date
    items: list[Nonconformity]


class IssueVerificationBody(issuing.IssueVerificationRequest, PasswordRequest):
    """The results for a method verification report, and the reviewer's password."""


class WithdrawVerificationBody(ChangeRequest, PasswordRequest):
    """The reason to withdraw a method verification report, and the reviewer's password."""


@router.get("/proficiency-tests")
def list_proficiency_tests(context: Analyst) -> ProficiencyTests:
    """List the proficiency tests with their scores, oldest first."""
    with context.lab.reading() as records:
        return {"tests": proficiency.list_tests(records)}


@router.post("/proficiency-tests", status_code=201)
def record_proficiency_test(
    context: Analyst, body: proficiency.ProficiencyRequest
) -> ProficiencyTest:
    """Score a sample's result. The entry replaces an entry for the same sample and scheme."""
    with context.lab.writing() as ledger:
        return proficiency.scored_view(ledger, proficiency.record_test(ledger, body))


@router.post("/proficiency-tests/{number}/action")
def record_corrective_action(
    context: Analyst, number: Name, body: proficiency.CorrectiveActionRequest
) -> ProficiencyTest:
    """Record the cause of a poor score and the corrective action."""
    with context.lab.writing() as ledger:
        return proficiency.scored_view(ledger, proficiency.record_action(ledger, number, body))


@router.post("/proficiency-tests/{number}/retract")
def retract_proficiency_test(
    context: Analyst, number: Name, body: ReasonRequest
) -> ProficiencyTest:
    """Mark a proficiency test as entered in error."""
    with context.lab.writing() as ledger:
        row = proficiency.retract_test(ledger, number, body.reason)
        return proficiency.scored_view(ledger, row)


@router.get("/drift")
def list_drift(
    context: Analyst,
    name: Name | None = None,
    allowed: Number | None = None,
    since: Day | None = None,
) -> Drifts:
    """List the drift of all equipment or of one item, with advice on the calibration interval.

    `allowed` is the largest acceptable change between two calibrations of the named item.
    Calibrations before the date `since` are ignored. Use `since` after an adjustment.
    """
    query = DriftRequest.parse(name=name, allowed=allowed, since=since)
    with context.lab.reading() as records:
        return {"equipment": drift_views(records, context.lab.settings.procedure, query)}


@router.get("/method-verifications")
def list_method_verifications(context: Analyst, page: Page, q: str = "") -> Verifications:
    """List the method verification reports, newest first. `q` is a search text."""
    with context.lab.reading() as records:
        reports, more = page.of(partial(register.find_verifications, context.lab, records, q))
    return {"reports": reports, "more": more}


@router.post("/method-verifications/preview")
def preview_method_verification(context: Analyst, body: VerificationRequest) -> VerificationPreview:
    """Calculate a method verification report. Nothing is signed or stored."""
    with context.lab.reading() as records:
        draft = draft_verification(records, body)
    findings = finding_views(draft.warnings)
    return {"content": draft.content({}), "findings": findings, "digest": draft.digest}


@router.post("/method-verifications", status_code=201)
def issue_method_verification(
    context: Reviewer, body: IssueVerificationBody
) -> VerificationSummary:
    """Issue a signed method verification report. The report prints any unjustified warning."""
    with context.signing():
        by = context.reviewer(body.password)
        row = issuing.issue_verification(context.lab, body, by, is_interactive=False)
    with context.lab.reading() as records:
        return register.summarise(records, row)


@router.get(
    "/method-verifications/{number}/pdf",
    response_class=Response,
    responses=responses.file_responses(".pdf"),
)
def method_verification_pdf(context: Analyst, number: Name) -> Response:
    """Download a method verification report, exactly as it was signed."""
    with context.lab.reading() as records:
        row = VERIFICATIONS.find(records, number)
        return download(f"{VERIFICATIONS.name_of(row)}.pdf", VERIFICATIONS.pdf_of(records, row))


@router.post("/method-verifications/{number}/withdraw")
def withdraw_method_verification(
    context: Reviewer, number: Name, body: WithdrawVerificationBody
) -> VerificationSummary | ChangeResult:
    """Withdraw a method verification report. This cannot be undone."""
    if body.dry_run:
        return preview_withdrawal(context.lab, register.VERIFICATIONS, number, body.reason)
    with context.signing():
        by = context.reviewer(body.password)
        row = issuing.withdraw_verification(context.lab, number, body.reason, by)
    with context.lab.reading() as records:
        return register.summarise(records, row)


@router.get("/nonconforming-work")
def list_nonconforming_work(context: Analyst, period: _Period) -> NonconformingWork:
    """List the nonconforming work of a period, and how each item was resolved."""
    with context.lab.reading() as records:
        since, until = period.period(records)
        items = nonconforming_work(context.lab, records, since, until)
    return {"since": since, "until": until, "items": items}


@router.get("/assessment-pack", response_class=Response, responses=responses.file_responses(".zip"))
def assessment_pack(context: Analyst, period: _Period) -> Response:
    """Download a period's evidence for an assessor. A large laboratory needs several minutes."""

    def write(path: Path) -> None:
        write_pack(context.lab, period, path)

    return generated_download("assessment-pack.zip", write)
