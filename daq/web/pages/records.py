"""The Records pages: the audit trail, exports, verification, the self-test and backups."""

from collections.abc import Callable
from datetime import UTC, datetime

from fastapi import APIRouter
from starlette.responses import Response

from daq import __version__
from daq.accounts import accounts
from daq.accounts.accounts import Role
from daq.audit.backup import back_up
from daq.audit.own_documents import check_own_document
from daq.audit.schedule import scheduled_folder
from daq.audit.selftest import describe_wal_workaround, run_checks
from daq.audit.verify import Verification, verify_lab
from daq.documents.certificates.register import CERTIFICATES
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.folder import Lab
from daq.lab.folder_warnings import backup_warning, storage_warning
from daq.lab.last_backup import last_backup
from daq.lims import audit_trail
from daq.lims.export import HEADERS, Export, ExportFilter
from daq.messages import Message, sentences
from daq.web import links
from daq.web.downloads import stored_download
from daq.web.jobs import Job, Outcome
from daq.web.request_context import Analyst, LoggedInAdministrator, RequestContext
from db.records import MAX_RECORD_ID

router = APIRouter()

_ENTRIES_PER_PAGE = 50
_FORMATS = {"xlsx": "Excel", "csv": "CSV", "json": "JSON"}
_SHORT_JOB_S = 0.7  # the page waits this long, so a short job shows no progress bar


@router.get("/records")
def records_page(context: Analyst) -> Response:
    """Show the Records page, with the state of the backups and the user's recent jobs."""
    lab = context.lab
    with lab.reading() as records:
        backup_problem = backup_warning(lab, records)
    return context.page(
        "records.html",
        warnings=list(filter(None, [backup_problem, storage_warning(lab)])),
        is_scheduled=scheduled_folder(lab, lab.settings.backups) is not None,
        formats=_FORMATS,
        jobs=context.app_state.jobs.for_operator(context.lab.operator),
        schedule=context.lab.settings.backups,
        last=last_backup(context.lab.folder),
    )


@router.get("/records/trail")
def audit_trail_page(context: Analyst) -> Response:
    """Show one page of the audit trail, newest first."""
    with context.lab.reading() as records:
        entries = audit_trail.list_entries(
            records,
            context["subject"] or next(iter(audit_trail.SUBJECTS)),
            _ENTRIES_PER_PAGE + 1,
            before=context.integer("before", "The record")
            if context.optional("before")
            else MAX_RECORD_ID,
            operator=context.optional("operator"),
            until=context.date_field("until", "The last day"),
        )
    earlier = [
        links.to("/records/trail", **context.fields | {"before": str(last.seq + 1)})
        for last in entries[_ENTRIES_PER_PAGE:]
    ]
    return context.page(
        "trail.html",
        entries=entries[:_ENTRIES_PER_PAGE],
        earlier=earlier,
        subjects=list(audit_trail.SUBJECTS),
    )


def _start_job(
    context: RequestContext, title: str, prepare: Callable[[], Callable[[Job], Outcome]]
) -> Response:
    """Start a background job. `prepare` reads the form, so that the form shows any error."""
    job = Job(title, context.lab.operator, "/records")
    return context.submit(
        lambda: context.app_state.jobs.start(job, prepare()), lambda: records_page(context), None
    )


@router.post("/records/export")
def start_export_job(context: Analyst) -> Response:
    """Start a job that exports the selected records to a file."""

    def prepare() -> Callable[[Job], Outcome]:
        subject, suffix = context["subject"], context["format"]
        if subject not in HEADERS or suffix not in _FORMATS:
            raise Refused("Select the records to export, and the file format, from the lists.")
        days = (
            context.date_field("since", "The first day"),
            context.date_field("until", "The last day"),
        )
        selection = ExportFilter(context.optional("sample"), context.optional("pycnometer"), *days)

        def work(job: Job) -> Outcome:
            path = job.folder() / f"{subject}-{text.today()}.{suffix}"
            with context.lab.reading() as records:
                export_file = Export(records, subject, selection, job.advance)
                export_file.write(path)
            return Outcome(
                True,
                Message("The file is ready. Number of rows: {count}.", count=export_file.count),
                file=path,
            )

        return work

    return _start_job(context, "Export", prepare)


def _verification_outcome(verification: Verification) -> Outcome:
    if not verification.ok:
        summary = (
            "Verification failed. Do not change the lab folder. Compare the lab folder "
            "with a backup."
        )
        return Outcome(False, summary, [str(problem) for problem in verification.problems])
    if verification.missing_files:
        return Outcome(
            False, "The records were verified, but files are missing.", verification.missing_files
        )
    return Outcome(
        True,
        f"Verified: all {verification.head.seq} records are unchanged.",
        [
            *verification.external_files,
            f"Runs recalculated from their raw readings: {verification.runs}.",
            f"Certificates checked: {verification.certificates}.",
            f"Checksum of the last record: {verification.head.hash}.",
        ],
    )


@router.post("/records/verify")
def start_verification_job(context: Analyst) -> Response:
    """Start a job that verifies the laboratory database."""

    def work(job: Job) -> Outcome:
        return _verification_outcome(verify_lab(context.lab, job.advance))

    return _start_job(context, "Verification of the records", lambda: work)


@router.post("/records/verify-pdf")
def start_pdf_verification_job(context: Analyst) -> Response:
    """Start a job that verifies an uploaded PDF, or an issued certificate by its number."""

    def work(job: Job) -> Outcome:
        with context.lab.reading() as records:
            if context.upload:
                pdf = context.upload.content
            else:
                pdf = CERTIFICATES.pdf_of(records, CERTIFICATES.find(records, context["number"]))
        return _document_outcome(context.lab, pdf, job)

    return _start_job(context, "Verification of a PDF", lambda: work)


def _document_outcome(lab: Lab, pdf: bytes, job: Job) -> Outcome:
    check = check_own_document(lab, pdf)
    if not check.problems:
        return Outcome(True, sentences("Verified:", check.confirmation))
    first, *others = check.problems
    if original := check.verification.original:
        path = job.folder() / "original.pdf"
        path.write_bytes(original)
        return Outcome(
            False, first, [*others, "You can download the original document below."], path
        )
    return Outcome(False, first, [*others, *filter(None, [check.confirmation])])


@router.post("/records/selftest")
def start_selftest_job(context: Analyst) -> Response:
    """Start a job that runs the self-test."""

    def work(_: Job) -> Outcome:
        checks = run_checks()
        passed = sum(check.passed for check in checks)
        lines = [
            f"{'Passed' if check.passed else 'FAILED'}. {check.subject}, {check.quantity}: "
            f"expected {check.expected}, found {check.found}."
            for check in checks
        ]
        summary = f"pycnolab {__version__} passed {passed} of {len(checks)} checks."
        return Outcome(passed == len(checks), summary, [describe_wal_workaround(), *lines])

    return _start_job(context, "Self-test", lambda: work)


@router.post("/records/backup")
def start_backup_job(context: LoggedInAdministrator) -> Response:
    """Start a job that makes a backup for download."""

    def work(job: Job) -> Outcome:
        path = job.folder() / f"pycnolab-{datetime.now(UTC).astimezone():%Y-%m-%d-%H%M}.zip"
        outcome = _verification_outcome(back_up(context.lab.folder, path, job.advance))
        reminder = (
            "Download the backup now. The file contains the signing key, so keep the file in a "
            "safe place, on another disk."
        )
        return Outcome(outcome.succeeded, sentences(outcome.summary, reminder), outcome.lines, path)

    def prepare() -> Callable[[Job], Outcome]:
        if by := context.reviewer(context["password"]):  # the file contains the signing key
            with context.signing():
                accounts.authenticate(context.lab, by, Role.ADMINISTRATOR)
        return work

    return _start_job(context, "Backup", prepare)


@router.get("/jobs/{key}")
def job_page(context: Analyst, key: str) -> Response:
    """Show a job's progress, or its outcome once the job has finished."""
    job = context.app_state.jobs.find(key, context.lab.operator)
    finished = job.finished.wait(_SHORT_JOB_S)
    response = context.page("job.html", job=job, outcome=job.outcome if finished else None)
    if not finished:
        response.headers["Refresh"] = "1"
    return response


@router.get("/jobs/{key}/file")
def download_job_file(context: Analyst, key: str) -> Response:
    """Download the file that a job created."""
    outcome = context.app_state.jobs.find(key, context.lab.operator).outcome
    if not (outcome and outcome.file):
        raise NotFound(
            "This background task did not create a file, so there is nothing to download."
        )
    return stored_download(outcome.file)
