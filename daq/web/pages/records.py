"""For the assessor: the audit trail, exports, verification and backups."""

from collections.abc import Callable
from datetime import UTC, datetime

from fastapi import APIRouter
from starlette.responses import Response

from daq import __version__
from daq.accounts import accounts
from daq.accounts.accounts import Role
from daq.audit.backup import back_up
from daq.audit.own_papers import judge
from daq.audit.schedule import scheduled_folder
from daq.audit.selftest import run_checks
from daq.audit.verify import Verification, verify_lab
from daq.documents.certificates.register import CERTIFICATES
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.folder import Lab
from daq.lab.folder_warnings import backup_warning, storage_warning
from daq.lab.last_backup import last_backup
from daq.lims import trail
from daq.lims.export import HEADERS, Export, Selection
from daq.messages import sentences
from daq.web import links
from daq.web.downloads import stored
from daq.web.jobs import Job, Outcome
from daq.web.request_context import Analyst, InCharge, RequestContext
from db.records import LAST_ID

router = APIRouter()

_ENTRIES = 50
_FORMATS = {"xlsx": "Excel", "csv": "CSV", "json": "JSON"}
_SHORT_WORK_S = 0.7  # is waited for, so that it shows no progress


@router.get("/records")
def records_page(context: Analyst) -> Response:
    lab = context.lab
    with lab.reading() as records:
        backup_problem = backup_warning(lab, records)
    return context.page(
        "records.html",
        warnings=list(filter(None, [backup_problem, storage_warning(lab)])),
        is_scheduled=scheduled_folder(lab, lab.settings.backups) is not None,
        formats=_FORMATS,
        jobs=context.site.jobs.of(context.lab.operator),
        schedule=context.lab.settings.backups,
        last=last_backup(context.lab.folder),
    )


@router.get("/records/trail")
def audit_trail(context: Analyst) -> Response:
    with context.lab.reading() as records:
        found = trail.entries(
            records,
            context["subject"] or next(iter(trail.SUBJECTS)),
            _ENTRIES + 1,
            before=context.whole("before", "The record") if context.given("before") else LAST_ID,
            operator=context.given("operator"),
            until=context.day("until", "The last day"),
        )
    earlier = [
        links.to("/records/trail", **context.typed | {"before": str(last.seq + 1)})
        for last in found[_ENTRIES:]
    ]
    return context.page(
        "trail.html", entries=found[:_ENTRIES], earlier=earlier, subjects=list(trail.SUBJECTS)
    )


def _start(
    context: RequestContext, title: str, prepare: Callable[[], Callable[[Job], Outcome]]
) -> Response:
    """`prepare` reads the form, so that a mistake in it is shown on it."""
    job = Job(title, context.lab.operator, "/records")
    return context.submit(
        lambda: context.site.jobs.start(job, prepare()), lambda: records_page(context)
    )


@router.post("/records/export")
def export(context: Analyst) -> Response:
    def prepare() -> Callable[[Job], Outcome]:
        subject, suffix = context["subject"], context["format"]
        if subject not in HEADERS or suffix not in _FORMATS:
            raise Refused("Choose what to export, and its format, from the lists.")
        days = context.day("since", "The first day"), context.day("until", "The last day")
        selection = Selection(context.given("sample"), context.given("pycnometer"), *days)

        def work(job: Job) -> Outcome:
            path = job.folder() / f"{subject}-{text.today()}.{suffix}"
            with context.lab.reading() as records:
                chosen = Export(records, subject, selection, job.advance)
                chosen.write(path)
            return Outcome(True, f"The file is ready. Rows in it: {chosen.count}.", file=path)

        return work

    return _start(context, "Export", prepare)


def _verdict(found: Verification) -> Outcome:
    if not found.ok:
        words = "Verification failed. Keep the lab as it is, and compare it with a backup."
        return Outcome(False, words, [str(each) for each in found.problems])
    if found.lacks:
        return Outcome(False, "The records hold, but something is missing.", found.lacks)
    return Outcome(
        True,
        f"Verified: {found.head.seq} records in one chain.",
        [
            *found.elsewhere,
            f"Runs worked out again from their raw readings: {found.runs}.",
            f"Certificates checked: {found.certificates}.",
            f"The chain ends in {found.head.hash}.",
        ],
    )


@router.post("/records/verify")
def verify(context: Analyst) -> Response:
    def work(job: Job) -> Outcome:
        return _verdict(verify_lab(context.lab, job.advance))

    return _start(context, "Verification of the records", lambda: work)


@router.post("/records/verify-pdf")
def verify_pdf(context: Analyst) -> Response:
    """A file that someone has brought, or one of the register's by its number."""

    def work(_: Job) -> Outcome:
        with context.lab.reading() as records:
            if context.upload:
                pdf = context.upload.content
            else:
                pdf = CERTIFICATES.pdf_of(records, CERTIFICATES.find(records, context["number"]))
        return _judged(context.lab, pdf)

    return _start(context, "Verification of a PDF", lambda: work)


def _judged(lab: Lab, pdf: bytes) -> Outcome:
    found = judge(lab, pdf)
    if not found.problems:
        return Outcome(True, sentences("Verified:", found.sound))
    return Outcome(False, found.problems[0], [*found.problems[1:], *filter(None, [found.sound])])


@router.post("/records/selftest")
def selftest(context: Analyst) -> Response:
    def work(_: Job) -> Outcome:
        checks = run_checks()
        passed = sum(each.passed for each in checks)
        lines = [
            f"{'Passed' if each.passed else 'FAILED'}. {each.subject}, {each.quantity}: "
            f"expected {each.expected}, found {each.found}."
            for each in checks
        ]
        words = f"pycnolab {__version__} passed {passed} of {len(checks)} checks."
        return Outcome(passed == len(checks), words, lines)

    return _start(context, "Self-test", lambda: work)


@router.post("/records/backup")
def backup(context: InCharge) -> Response:
    def work(job: Job) -> Outcome:
        path = job.folder() / f"pycnolab-{datetime.now(UTC).astimezone():%Y-%m-%d-%H%M}.zip"
        verdict = _verdict(back_up(context.lab.folder, path, job.advance))
        care = "Download it now. It holds the signing key: keep it safe, and on another disk."
        return Outcome(verdict.good, sentences(verdict.sentence, care), verdict.lines, path)

    def prepare() -> Callable[[Job], Outcome]:
        if by := context.reviewer(context["password"]):  # whoever has the file can sign as the lab
            with context.signing():
                accounts.authenticate(context.lab, by, Role.ADMINISTRATOR)
        return work

    return _start(context, "Backup", prepare)


@router.get("/jobs/{key}")
def job_page(context: Analyst, key: str) -> Response:
    job = context.site.jobs.find(key, context.lab.operator)
    finished = job.finished.wait(_SHORT_WORK_S)
    answer = context.page("job.html", job=job, outcome=job.outcome if finished else None)
    if not finished:
        answer.headers["Refresh"] = "1"
    return answer


@router.get("/jobs/{key}/file")
def job_file(context: Analyst, key: str) -> Response:
    outcome = context.site.jobs.find(key, context.lab.operator).outcome
    if not (outcome and outcome.file):
        raise NotFound("That work has made no file.")
    return stored(outcome.file)
