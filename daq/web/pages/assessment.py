"""The Quality pages for proficiency tests, drift, method verification and the assessment pack."""

from collections.abc import Callable

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit.assessment_pack import SUMMARY_FILE_NAME, write_pack
from daq.audit.nonconforming_work import PeriodRequest, nonconforming_work
from daq.documents.verifications import issuing, register, wording
from daq.documents.verifications.drafts import VerificationRequest, draft_verification
from daq.documents.verifications.register import VERIFICATIONS
from daq.lab.findings import Severity, finding_views
from daq.messages import Message
from daq.procedures import METHODS
from daq.quality import proficiency
from daq.quality.charts import known_densities_by_sample
from daq.quality.drift import DriftRequest, drift_views
from daq.quality.evidence_plots import drift_plot, score_plots, verification_plots
from daq.web.api.assessment import method_verification_pdf
from daq.web.jobs import Job, Outcome
from daq.web.request_context import Analyst, RequestContext, Reviewer
from db.ledger import Ledger
from db.schema import SampleRow

router = APIRouter(prefix="/quality")

_MOST_REPORTS = 100


@router.get("/proficiency")
def proficiency_page(context: Analyst) -> Response:
    """Show the proficiency tests with their score charts, and the forms that record them."""
    with context.lab.reading() as records:
        tests = proficiency.list_tests(records)
    return context.page("proficiency.html", tests=tests[::-1], plots=score_plots(tests))


def _submit_proficiency(
    context: RequestContext, record: Callable[[Ledger], object], saved: str
) -> Response:
    def store() -> str:
        with context.lab.writing() as ledger:
            record(ledger)
        return "/quality/proficiency"

    return context.submit(store, lambda: proficiency_page(context), saved)


@router.post("/proficiency")
def submit_proficiency_test(context: Analyst) -> Response:
    """Score a sample's result, and record the test."""
    return _submit_proficiency(
        context,
        lambda ledger: proficiency.record_test(
            ledger, context.form(proficiency.ProficiencyRequest)
        ),
        "The proficiency test was saved.",
    )


@router.post("/proficiency/action")
def submit_corrective_action(context: Analyst) -> Response:
    """Record the cause of a poor score and the corrective action."""
    return _submit_proficiency(
        context,
        lambda ledger: proficiency.record_action(
            ledger, context["number"], context.form(proficiency.CorrectiveActionRequest)
        ),
        "The corrective action was saved.",
    )


@router.post("/proficiency/retract")
def submit_proficiency_retraction(context: Analyst) -> Response:
    """Mark a proficiency test as entered in error."""
    return _submit_proficiency(
        context,
        lambda ledger: proficiency.retract_test(ledger, context["number"], context["reason"]),
        "The proficiency test was marked as “entered in error”.",
    )


@router.get("/drift")
def drift_page(context: Analyst) -> Response:
    """Show the advice on each item's calibration interval, and the charts of the selected item."""
    settings, selected = context.lab.settings.procedure, None
    with context.lab.reading() as records:
        drifts = drift_views(records, settings, DriftRequest())
        if name := context.optional("name"):
            (selected,) = drift_views(records, settings, DriftRequest.parse(name=name))
            with context.catching():
                (selected,) = drift_views(records, settings, context.form(DriftRequest))
    return context.page("drift.html", drifts=drifts, selected=selected, drift_plot=drift_plot)


@router.get("/verification")
def verifications_page(context: Analyst) -> Response:
    """Show the method verification reports, and the form that selects results for a new report."""
    with context.lab.reading() as records:
        reports = register.find_verifications(context.lab, records, "", _MOST_REPORTS)
        liquids = [records.get(SampleRow, key).name for key in known_densities_by_sample(records)]
    methods = [method.kind for method in METHODS]
    return context.page(
        "verifications.html", verifications=reports, liquids=liquids, methods=methods
    )


@router.get("/verification/draft")
def verification_draft_page(context: Analyst) -> Response:
    """Show what a new report would state, and the form that signs the report."""
    with context.catching(), context.lab.reading() as records:
        request = context.form(VerificationRequest)
        draft = draft_verification(records, request)
        content = draft.content({})
        return context.page(
            "verification.html",
            report=None,
            content=content,
            wording=wording,
            plots=verification_plots(content),
            findings=finding_views(draft.warnings),
            is_blocked=any(warning.severity is Severity.STOP for warning in draft.warnings),
            hidden={**request.model_dump(exclude_none=True), "digest": draft.digest},
        )
    return verifications_page(context)


@router.post("/verification/issue")
def submit_verification(context: Reviewer) -> Response:
    """Sign the report that the reviewer saw."""

    def issue() -> str:
        request = context.form(issuing.IssueVerificationRequest, answers=context.justifications())
        with context.signing():
            by = context.reviewer(context["password"])
            row = issuing.issue_verification(context.lab, request, by, is_interactive=True)
        return f"/quality/verification/{VERIFICATIONS.name_of(row)}"

    return context.submit(issue, lambda: verification_draft_page(context), "The report was issued.")


@router.get("/verification/{number}")
def verification_page(context: Analyst, number: str) -> Response:
    """Show an issued report and its status."""
    with context.lab.reading() as records:
        row = VERIFICATIONS.find(records, number)
        content = VERIFICATIONS.attachment_of(records, row).content
        return context.page(
            "verification.html",
            report=register.summarise(records, row),
            content=content,
            wording=wording,
            plots=verification_plots(content),
        )


@router.get("/verification/{number}/pdf")
def download_verification(context: Analyst, number: str) -> Response:
    """Download a report's signed PDF."""
    return method_verification_pdf(context, number)


@router.post("/verification/{number}/withdraw")
def submit_verification_withdrawal(context: Reviewer, number: str) -> Response:
    """Withdraw a report."""

    def withdraw() -> str:
        with context.signing():
            by = context.reviewer(context["password"])
            row = issuing.withdraw_verification(context.lab, number, context["reason"], by)
        return f"/quality/verification/{VERIFICATIONS.name_of(row)}"

    saved = "The report was withdrawn."
    return context.submit(withdraw, lambda: verification_page(context, number), saved)


@router.get("/assessment")
def assessment_page(context: Analyst) -> Response:
    """Show a period's nonconforming work, and the button that makes the period's pack."""
    with context.lab.reading() as records:
        (since, until), items = PeriodRequest().period(records), None
        with context.catching():
            since, until = context.form(PeriodRequest).period(records)
            items = nonconforming_work(context.lab, records, since, until)[::-1]
            items.sort(key=lambda item: item["resolution"] is not None)  # open items first
    shown, pages = context.paged(lambda limit, offset: (items or [])[offset : offset + limit])
    return context.page(
        "assessment.html", since=since, until=until, items=items, shown=shown, pages=pages
    )


@router.post("/assessment/pack")
def start_pack_job(context: Analyst) -> Response:
    """Start a job that makes the assessment pack of a period."""

    def start() -> str:
        request = context.form(PeriodRequest)
        with context.lab.reading() as records:
            since, until = request.period(records)

        def work(job: Job) -> Outcome:
            path = job.folder() / f"assessment-pack-{since}-to-{until}.zip"
            pack = write_pack(context.lab, request, path, job.advance)
            summary = Message(
                "The assessment pack is ready. Download the ZIP file, extract its files, and open "
                "{name}.",
                name=SUMMARY_FILE_NAME,
            )
            problems = pack["problems"] + ["The self-test failed."] * (not pack["selftest_passed"])
            return Outcome(not problems, summary, problems, file=path)

        job = Job("Assessment pack", context.lab.operator, "/quality/assessment")
        return context.app_state.jobs.start(job, work)

    return context.submit(start, lambda: assessment_page(context), None)
